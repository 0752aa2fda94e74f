"""Diodes AL58263: 16 sinks, with no frame memory."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.al58263.command import COUNTING, CommandBit, CommandWords
from scanlight.host.virtual.models.al58263.counter import GreyCounter
from scanlight.host.virtual.models.al58263.power import Power
from scanlight.host.virtual.models.al58263.pulses import DETECTION_CLOCKS, DetectionPulses
from scanlight.host.virtual.models.al58263.visits import CycleBuilder
from scanlight.host.virtual.models.base import SOME_REXT, Hardware, Model
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.parts.rows import Selection, row_driver, unpack_rows
from scanlight.host.virtual.models.parts.shift_chain import (
    Bits,
    Latch,
    PortTiming,
    ShiftChain,
    bits_of,
)
from scanlight.host.virtual.models.parts.spwm import power_up_memory
from scanlight.host.virtual.models.parts.timing import NEVER, NO_TIMES, ClockCheck, Spacing
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Trace, Wire

CHANNELS = 16
WORD_BITS = 16
GCK_MHZ = 16
CLOCK_WIDTH_NS = 20
LAT_MARGIN_NS = 20
TERR1_NS = 100
# Half a period of the 1.5 MHz oscillator.
INTERNAL_COUNT_TIME = 333_333
ONLY_ROW = Selection(NO_TIMES, np.ones(1, np.int64))


class LatCommand(IntEnum):
    """By the number of DCK rises under LAT. Below DETECT, one more means the same."""

    DATA_LATCH = 0
    GLOBAL_LATCH = 2
    READ = 6
    RETURN = 8
    WRITE = 10
    RESET = 12
    DETECT = DETECTION_CLOCKS


class Instruction(IntEnum):
    """By the number of pulses on DI."""

    OPEN = 2
    SHORT = 4
    GROUND = 6
    THERMAL = 8
    SMART = 10
    SLEEP = 12
    REXT = 14


@dataclass(frozen=True)
class Al58263Ratings:
    """What depends on the supply."""

    do_delay_ns: float
    dck_mhz: float
    terr3_ns: float
    output_ma: float

    @property
    def port(self) -> PortTiming:
        return PortTiming(
            data_setup=("tsu(D)", 5),
            data_hold=("th(D)", 5),
            clock_to_do=("tpLH3", self.do_delay_ns),
            lat_to_do=("LAT to DO", self.do_delay_ns),
            lat_rise_setup=("tsu(LAT)", LAT_MARGIN_NS),
            lat_fall_setup=("th(CM)", 20),
            lat_hold=("th(LAT)", LAT_MARGIN_NS),
            lat_high=("tw(LAT)", 50),
        )


AT_5V = Al58263Ratings(do_delay_ns=35, dck_mhz=25, terr3_ns=160, output_ma=55)
AT_3V3 = Al58263Ratings(do_delay_ns=55, dck_mhz=15, terr3_ns=180, output_ma=35)


class Al58263Model(Model):
    """Outputs are in shift order: OUT15 first."""

    outputs = CHANNELS
    takes_any_depth = True
    defects = ("open", "short", "ground", "thermal", "watchdog", "rext")

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        super().__init__(hardware, rules)
        rules, pins, chips = self.rules, hardware.pins, hardware.chips
        self._limits = limits = AT_5V if hardware.vdd >= 4.5 else AT_3V3
        self.command = CommandWords(hardware, limits.output_ma)
        self.power = Power(hardware, rules, self.command)
        self._port = ShiftChain(rules, limits.port, pins, chips, WORD_BITS, both_edges=False)
        self._pulses = DetectionPulses(rules, pins, chips, limits.do_delay_ns)
        self._rows = row_driver(hardware) if hardware.lines > 1 else None

        self._grounded: Bits = np.asarray(defective(hardware, CHANNELS, "ground").any(axis=1))
        working = ~(defective(hardware, CHANNELS, "open", "short") | self._grounded[:, None])
        self._builder = CycleBuilder(rules, working, hardware.facts.get("grey_bits"))
        self._counter = GreyCounter(rules, self.command, self.power, self._builder)
        self._shut_down_faulty_chips()

        self._dck = ClockCheck(rules, "DCK", CLOCK_WIDTH_NS)
        self._gck_clock = ClockCheck(rules, "GCK", CLOCK_WIDTH_NS)
        self._gck_before_sync = Spacing(rules, "th(LAT) after GCK", LAT_MARGIN_NS)
        self._gck_after_sync = Spacing(rules, "tsu(LAT) before GCK", LAT_MARGIN_NS)
        self._terr1 = Spacing(rules, "Terr1", TERR1_NS)
        self._terr3 = Spacing(rules, "Terr3", limits.terr3_ns)
        self._row_hold = Spacing(rules, "row held for Terr1", TERR1_NS)

        self._incoming = power_up_memory((pins, chips, CHANNELS))
        self._latched = self._incoming.copy()
        self._latches = 0
        self._reading = False

    def output_currents(self) -> NDArray[np.float64]:
        return self.command.milliamps(SOME_REXT)[:, None, :, None]

    def feed(self, trace: Trace) -> dict[str, Wire]:
        self._builder.glow = self.glow
        self._gck = trace["gck"]
        self._selection = self._rows.feed(trace) if self._rows else ONLY_ROW
        self._counted_to = trace.start
        self._syncs: list[int] = []
        self._led_tests: list[int] = []
        self._ground_tests: list[int] = []
        self._pulses.feed(trace)
        answer = self._port.feed(trace, self._obey)
        self._count_until(trace.end)
        self.cycles += self._builder.finished
        self._builder.finished.clear()

        syncs, led_tests, ground_tests = (
            np.array(times, np.int64)
            for times in (self._syncs, self._led_tests, self._ground_tests)
        )
        self._dck.feed(trace["dck"].edges, self._limits.dck_mhz, even=False)
        self._gck_clock.feed(self._gck.edges, GCK_MHZ, even=False)
        self._gck_before_sync.feed(self._gck.edges, syncs)
        self._gck_after_sync.feed(syncs, self._gck.edges)
        self._terr1.feed(led_tests, trace["dck"].rises)
        self._terr3.feed(ground_tests, trace["dck"].rises)
        self._row_hold.feed(led_tests, self._selection.changes)
        return self._pulses.echo(answer, trace)

    def _count_until(self, time: int) -> None:
        """Let the grey clock catch up, before a command changes what it does."""
        start, self._counted_to = self._counted_to, time
        gck = self._gck.between(start, time)
        if CommandBit.INTERNAL_GCK in self.command.mode and not self.power.asleep:
            first = start + -start % INTERNAL_COUNT_TIME
            gck = Wire(False, np.arange(first, time, INTERNAL_COUNT_TIME))
        self._counter.feed(gck, self._selection.between(start, time), start, time)

    def _obey(self, latch: Latch) -> Bits | None:
        command, time, check = latch.edges & ~1, latch.fall, self.rules.check
        if latch.rise == NEVER:
            # The power came up in the middle of this command.
            return None
        if command != LatCommand.DATA_LATCH or self.power.asleep:
            self._count_until(time)
        if self.power.asleep:
            self.power.wake(time)
        if self._reading and command != LatCommand.READ:
            self._reading = False
            if command != LatCommand.RETURN:
                check("command that ends reading", "exactly", LatCommand.RETURN, latch.edges, time)
            return latch.bits[..., -WORD_BITS:]

        match command:
            case LatCommand.DATA_LATCH:
                self._incoming[..., self._latches % CHANNELS] = latch.words[..., 0]
                self._latches += 1
            case LatCommand.GLOBAL_LATCH:
                self._global_latch(latch)
            case LatCommand.READ:
                self._reading = True
                return bits_of(np.dstack((self.command.words, self._latched[..., ::-1])))
            case LatCommand.RETURN:
                pass
            case LatCommand.WRITE:
                self._write(latch)
            case LatCommand.RESET:
                if CommandBit.COUNTER_RESET in self.command.mode:
                    self._syncs.append(time)
                    self._counter.reset(time)
            case LatCommand.DETECT if latch.edges == LatCommand.DETECT:
                return self._detect(time)
            case _:
                check(f"unknown command L{min(latch.edges, 16)}", "max", 0, 1, time)
        return None

    def _global_latch(self, latch: Latch) -> None:
        words = self._latches
        if CommandBit.SIXTEEN_LATCHES not in self.command.mode:
            self._incoming[..., -1] = latch.words[..., 0]
            words += 1
        self.rules.check("words a frame", "exactly", CHANNELS, words, latch.fall, "words")
        self._latched, self._latches = self._incoming.copy(), 0
        if CommandBit.MANUAL_SYNC in self.command.mode:
            self._syncs.append(latch.fall)
        self._counter.load(latch.fall, self._latched)

    def _write(self, latch: Latch) -> None:
        command, words, time = self.command, latch.words[..., 0], latch.fall
        if (int(words[0, 0]) ^ command.mode) & COUNTING:
            self._counter.end_visit()
        command.write(words)
        clash = command.chips_with(CommandBit.INTERNAL_GCK) & command.chips_with(
            CommandBit.WATCHDOG
        )
        self.rules.check("watchdog with internal GCK", "max", 0, clash.sum(), time, "chips")
        others = command.chips_in_other_modes
        self.rules.check("chips in different modes", "max", 0, others, time, "chips")
        self._shut_down_faulty_chips()
        self._counter.follow_command(time)

    def _faulty_chips(self, kind: str) -> Bits:
        return np.asarray(defective(self.hardware, CHANNELS, kind).any(axis=(1, 3)))

    def _chips_without_gck(self) -> Bits:
        """Only a watchdog that is on can tell."""
        return self._faulty_chips("watchdog") & self.command.chips_with(CommandBit.WATCHDOG)

    def _shut_down_faulty_chips(self) -> None:
        guarded = self._faulty_chips("rext") & ~self.command.chips_with(CommandBit.NO_REXT_GUARD)
        self._counter.shut_down = guarded | self._chips_without_gck()

    def _faulty_leds(self, time: int, *kinds: str) -> Bits:
        selected = unpack_rows(self._selection.before(np.array([time])), self.hardware.lines)[0]
        return np.asarray(defective(self.hardware, CHANNELS, *kinds)[:, selected].any(axis=1))

    def _detect(self, time: int) -> Bits | None:
        pulses, *others = self._pulses.counts[time]
        self.rules.check("DI pulses differ between pins", "exactly", pulses, others, time, "pulses")
        faults = np.zeros_like(self._grounded)
        match pulses:
            case Instruction.OPEN | Instruction.SHORT | Instruction.SMART:
                self._led_tests.append(time)
                if pulses != Instruction.SHORT:
                    faults |= self._faulty_leds(time, "open") | self._grounded
                if pulses != Instruction.OPEN:
                    faults |= self._faulty_leds(time, "short")
            case Instruction.GROUND:
                self._ground_tests.append(time)
                faults = self._grounded
            case Instruction.THERMAL | Instruction.REXT:
                faults[..., 0] = self._faulty_chips(Instruction(pulses).name.lower())
                faults[..., -1] = self._chips_without_gck() | self.power.watchdog_tripped(time)
            case Instruction.SLEEP:
                self._counter.linger_until(time)
                self._counter.end_visit()
                self.power.sleep(time)
                return None
            case _:
                self.rules.check("unknown detection", "max", 0, 1, time)
                return None
        return ~faults
