"""Macroblock MBI5353: 48 sinks, with a frame memory of 32 lines."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import SOME_REXT, Hardware
from scanlight.host.virtual.models.mbi5353.registers import RegisterBanks
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.parts.rows import Selection, unpack_rows
from scanlight.host.virtual.models.parts.shift_chain import (
    Bits,
    Latch,
    PortTiming,
    ShiftChain,
    bits_of,
)
from scanlight.host.virtual.models.parts.spwm import ScanMode
from scanlight.host.virtual.models.parts.spwm_chip import CHANNELS, SpwmChip
from scanlight.host.virtual.models.parts.timing import (
    NEVER,
    NO_PERIODS,
    ClockCheck,
    ClockRatio,
    Periods,
)
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import MS, Trace, Wire

MEMORY_LINES = 32
WAKE_UP = MS


class LeCommand(IntEnum):
    """By the number of clock edges under LE."""

    LATCH = 1
    VSYNC = 2
    LONG_VSYNC = 3
    WRITE = 4
    READ_GLOBAL = 5
    READ_RED = 6
    READ_GREEN = 7
    READ_BLUE = 8
    DETECT_OPEN = 9
    RESET = 10
    ALL_ON = 11
    ALL_OFF = 12
    DETECT_SHORT = 13
    CONFIRM = 14


NEED_CONFIRM = (LeCommand.WRITE, LeCommand.ALL_ON, LeCommand.ALL_OFF)


@dataclass(frozen=True)
class Mbi5353Ratings:
    """What depends on the supply."""

    port: PortTiming
    dclk_mhz: float
    dclk_width_ns: float
    gclk_mhz: float
    multiplied_gclk_mhz: float
    gclk_width_ns: float
    output_ma: float


AT_5V = Mbi5353Ratings(
    PortTiming(
        data_setup=("tSU0", 7),
        data_hold=("tH0", 6),
        clock_to_do=("tPD0", 28),
        lat_to_do=("tPD2", 40),
        lat_rise_setup=("tSU1", 10),
        lat_fall_setup=("tSU3", 50),
        lat_hold=("tH1", 8),
        lat_high=("tw(LE)", 15),
        lat_low=("tCC", 50),
    ),
    dclk_mhz=15,
    dclk_width_ns=24,
    gclk_mhz=33,
    multiplied_gclk_mhz=16.6,
    gclk_width_ns=12,
    output_ma=20,
)
AT_3V3 = Mbi5353Ratings(
    PortTiming(
        data_setup=("tSU0", 9),
        data_hold=("tH0", 8),
        clock_to_do=("tPD0", 33),
        lat_to_do=("tPD2", 50),
        lat_rise_setup=("tSU1", 12),
        lat_fall_setup=("tSU3", 52),
        lat_hold=("tH1", 10),
        lat_high=("tw(LE)", 16),
        lat_low=("tCC", 52),
    ),
    dclk_mhz=12.5,
    dclk_width_ns=26,
    gclk_mhz=20,
    multiplied_gclk_mhz=10,
    gclk_width_ns=13,
    output_ma=10,
)


class Mbi5353Model(SpwmChip):
    """Outputs are in shift order: R15, G15, B15, R14, ... B0.

    `saving` marks the chips in power saving, by data pin and chip. One that leaves it is taken
    to be dark for the whole millisecond that the datasheet allows.
    """

    outputs = 3 * CHANNELS

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        rules = rules or Rules()
        self._limits = limits = AT_5V if hardware.vdd >= 4.5 else AT_3V3
        both_edges = hardware.facts.get("dck_edges", "both") == "both"
        super().__init__(
            hardware,
            rules,
            ShiftChain(rules, limits.port, hardware.pins, hardware.chips, self.outputs, both_edges),
            MEMORY_LINES,
            dead_time=(("tdth", 300), ("tdtl", 1200)),
            sync_rest=(("tH2", 300), ("tSU2", 1200)),
        )
        self.registers = RegisterBanks(hardware)
        self._dclk = ClockCheck(rules, "DCLK", limits.dclk_width_ns)
        self._gclk = ClockCheck(rules, "GCLK", limits.gclk_width_ns)
        self._clock_ratio = ClockRatio(rules, "R(GCLK/DCLK)", 40)
        self._confirmed = False
        self._detecting: str | None = None
        self._detecting_since = NEVER
        self.saving: Bits = np.zeros((hardware.pins, hardware.chips), bool)
        self._awake_at = np.full(self.saving.shape, NEVER)
        self._awake_since = NEVER

    @property
    def mode(self) -> ScanMode:
        return self.registers.mode

    def output_currents(self) -> NDArray[np.float64]:
        by_color = np.moveaxis(self.registers.milliamps(SOME_REXT), 0, -1)
        return np.tile(by_color, CHANNELS)[:, None]

    def feed(self, trace: Trace) -> dict[str, Wire]:
        self._gclk_periods: list[Periods] = [NO_PERIODS]
        answer = super().feed(trace)
        dclk = self._dclk.feed(trace["dck"].edges, self._limits.dclk_mhz, True, trace["lat"].falls)
        gclk = Periods(*map(np.concatenate, zip(*self._gclk_periods, strict=True)))
        self._clock_ratio.feed(gclk, dclk)
        return answer

    def _scan(self, gck: Wire, rows: Selection) -> None:
        multiplier = self.mode.both_edges
        max_mhz = self._limits.multiplied_gclk_mhz if multiplier else self._limits.gclk_mhz
        self._gclk_periods.append(self._gclk.feed(gck.edges, max_mhz, multiplier))
        if len(rows.changes):
            # Detection needs its whole time on one row.
            self._detecting_since = int(rows.changes[-1])
        start = self._awake_since
        for time in np.unique(self._awake_at[self._awake_at > start]).tolist():
            if len(gck.edges) and time <= gck.edges[-1]:
                self._scan_awake(gck.between(start, time), rows.between(start, time))
                self._awake_since = start = time
        self._scan_awake(gck.between(start, -NEVER), rows.between(start, -NEVER))

    def _scan_awake(self, gck: Wire, rows: Selection) -> None:
        self._counter.awake = (self._awake_at <= self._awake_since)[..., None]
        super()._scan(gck, rows)

    def _obey(self, latch: Latch) -> Bits | None:
        command, time = latch.edges, latch.fall
        confirmed, self._confirmed = self._confirmed, command == LeCommand.CONFIRM
        if command == LeCommand.LATCH and not self._detecting:
            self._store(latch)
            return None
        self._scan_until(time)
        if self._detecting:
            kind, self._detecting = self._detecting, None
            self.rules.check("command that ends detection", "exactly", 1, command, time, "edges")
            if command == LeCommand.LATCH:
                return self._detection_result(kind, latch)
        if command in NEED_CONFIRM:
            self.rules.check("confirm command", "min", 1, confirmed, time)
            if not confirmed:
                return None

        match command:
            case LeCommand.VSYNC | LeCommand.LONG_VSYNC:
                self._vsync(time)
            case LeCommand.WRITE:
                self.registers.write(latch.words)
                self._follow_registers(time)
            case (
                LeCommand.READ_GLOBAL
                | LeCommand.READ_RED
                | LeCommand.READ_GREEN
                | LeCommand.READ_BLUE
            ):
                return bits_of(self.registers.banks[command - LeCommand.READ_GLOBAL])
            case LeCommand.DETECT_OPEN | LeCommand.DETECT_SHORT:
                self._detecting = "open" if command == LeCommand.DETECT_OPEN else "short"
                self._detecting_since = time
                unready = (self.saving | (self._awake_at > time)).sum()
                self.rules.check("detection in power saving", "max", 0, unready, time, "chips")
            case LeCommand.RESET:
                self._syncs.append(time)
                self._counter.stop()
                self._latches = 0
            case LeCommand.ALL_ON:
                self._counter.forced = True
                self._check_configuration(time)
                self._check_current(time)
            case LeCommand.ALL_OFF:
                self._counter.forced = False
            case 0:
                self.rules.check("command length", "min", LeCommand.LATCH, command, time, "edges")
            case _:
                self.rules.check("command length", "max", LeCommand.CONFIRM, command, time, "edges")
        return None

    def _check_configuration(self, time: int) -> None:
        registers, check = self.registers, self.rules.check
        check("chips in different modes", "max", 0, registers.chips_in_other_modes, time, "chips")
        check("reserved gain code", "max", 0, registers.chips_with_reserved_gain, time, "chips")

    def _milliamps(self, rext: tuple[float, float, float]) -> tuple[float, float]:
        return self._limits.output_ma, float(self.registers.milliamps(rext).max())

    def _vsync(self, time: int) -> None:
        super()._vsync(time)
        is_black = ~self._shown[:, : self.mode.lines].any(axis=(1, 3))
        saving = self.registers.saves_power & is_black
        self._awake_at[self.saving & ~saving] = time + WAKE_UP
        self.saving = saving

    def _detection_result(self, kind: str, stop: Latch) -> Bits:
        self.rules.lasts("tERR-C", 700, self._detecting_since, stop.rise)
        masks = self._selection.before(np.array([stop.fall]))
        selected = unpack_rows(masks, self.hardware.lines)[0]
        faulty = defective(self.hardware, self.outputs, kind)[:, selected].any(axis=1)
        return np.asarray(faulty == bool(self.hardware.facts.get(f"{kind}_bit", 0)))
