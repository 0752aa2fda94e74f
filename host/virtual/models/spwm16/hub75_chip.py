"""What the 16-output S-PWM chips of HUB75 panels add to the family. GCLK is on the OE pin."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.rows import Selection
from scanlight.host.virtual.models.parts.shift_chain import Bits, Latch, bits_of
from scanlight.host.virtual.models.parts.sources import (
    HUB75,
    RECORDED,
    WHOLE_CYCLES,
    each_from,
    habits,
)
from scanlight.host.virtual.models.parts.spwm import ScanMode
from scanlight.host.virtual.models.parts.spwm_chip import CHANNELS
from scanlight.host.virtual.models.parts.timing import (
    NEVER,
    NO_PERIODS,
    ClockCheck,
    ClockRatio,
    Latest,
    Periods,
)
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.models.spwm16.chip import REST_BEFORE_VSYNC_NS, Spwm16Model
from scanlight.host.virtual.models.spwm16.profile import ABSENT, Hub75Profile
from scanlight.host.virtual.trace import Trace, Wire

# No source says how long a clock that must keep running may rest.
LONGEST_DCLK_REST_NS = 2000


class Hub75Spwm16(Spwm16Model):
    """The outputs are off until each of the `before_vsync_lats` has come once."""

    profile: ClassVar[Hub75Profile]
    sources = (
        HUB75
        | WHOLE_CYCLES
        | each_from(RECORDED, "command length", "unlock command", "outputs-on command")
        | each_from(RECORDED, "latches a frame", "pulses a line", "chips in different modes")
        | each_from(RECORDED, "row out of step", "row change outside the dead time")
        # Public drivers differ in these, and no source gives a limit.
        | habits("dead time", "dead pulse", "GCLK rest before VSYNC", "GCLK rest after VSYNC")
        | habits("pulses before VSYNC", "register write within a cycle", "DCLK rest")
    )

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        super().__init__(hardware, rules)
        self._pulses_before_vsync = self._facts.pulses_before_vsync
        self._first_vsync_needs_data = self.profile.first_vsync_needs_data
        self._enabling = set(self._facts.before_vsync_lats) - {self._facts.unlock_lat}
        self._awaited = set(self._enabling)

        self._dclk = ClockCheck(self.rules, "DCLK", self._limits.dclk_width[1])
        self._gclk = ClockCheck(self.rules, "GCLK", self._limits.gclk_width[1])
        self._clock_ratio = ClockRatio(self.rules, "GCLK/DCLK", self.profile.gclk_percent)
        self._dclk_edges = Latest()
        self._earlier_gclk_edge = self._last_vsync = self._load_start = NEVER

    def feed(self, trace: Trace) -> dict[str, Wire]:
        self._gclk_periods: list[Periods] = [NO_PERIODS]
        answer = super().feed(trace)
        self._earlier_gclk_edge = self._last_gclk_edge(trace.end)
        return answer

    def _power_up_registers(self) -> tuple[int, ...]:
        known = self.profile.power_up_registers
        return known + (0,) * (len(self._facts.register_lats) - len(known))

    def _decode_mode(self) -> ScanMode:
        facts, profile, mode = self._facts, self.profile, super()._decode_mode()
        if profile.last_line == ABSENT:
            mode = replace(mode, lines=self.hardware.lines)
        if profile.unused_grey_bits == ABSENT:
            mode = replace(mode, grey_bits=facts.grey_bits)
        if facts.visits:
            lit_pulses = 1 << max(1, mode.line_pulses - mode.dead_pulse).bit_length() - 1
            counts = 2 * lit_pulses // mode.edges_per_count
            mode = replace(mode, equal_shares=facts.visits, section_counts=counts)
        return replace(
            mode,
            lead_pulses=facts.first_line_extra,
            rows_move_in_dead_pulse=profile.rows_move_in_dead_pulse,
        )

    def _last_gclk_edge(self, time: int) -> int:
        passed = np.searchsorted(self._gck.edges, time)
        return int(self._gck.edges[passed - 1]) if passed else self._earlier_gclk_edge

    def _check_clocks(self, trace: Trace) -> None:
        dck = trace["dck"].edges
        dclk = self._dclk.feed(dck, self._limits.dclk_mhz, False, trace["lat"].falls)
        if self.profile.gclk_percent:
            gclk = Periods(*map(np.concatenate, zip(*self._gclk_periods, strict=True)))
            self._clock_ratio.feed(gclk, dclk)
        if self._facts.dck_runs:
            pulses = trace["gck"].rises
            last = self._dclk_edges.at(dck, pulses)
            begun = last != NEVER
            self.rules.within("DCLK rest", LONGEST_DCLK_REST_NS, last[begun], pulses[begun])

    def _scan(self, gck: Wire, rows: Selection) -> None:
        limits, both_edges = self._limits, self.mode.both_edges
        max_mhz = (both_edges and limits.both_edges_gclk_mhz) or limits.gclk_mhz
        self._gclk_periods.append(self._gclk.feed(gck.edges, max_mhz, both_edges))
        if self.rules.resolution > 1:
            # A row change that shares a sample with a pulse's rise may have come first.
            rows = Selection(rows.changes - np.isin(rows.changes, gck.rises), rows.masks)
        super()._scan(gck, rows)

    def _scan_until(self, time: int) -> None:
        self._counter.forced = False if self._awaited else None
        super()._scan_until(time)

    def _obey(self, latch: Latch) -> Bits | None:
        if latch.rise == NEVER and not latch.edges:
            # A pin floats high until its controller starts.
            return None
        if latch.edges == self.profile.other_vsync_lat and "vsync_lat" not in self.hardware.facts:
            latch = replace(latch, edges=self._facts.vsync_lat)
        answer = super()._obey(latch)
        self._awaited.discard(latch.edges)
        if latch.edges == self._facts.vsync_lat:
            self._last_vsync = latch.fall
            last_edge = self._last_gclk_edge(latch.fall)
            if self.profile.rest_until_lat_rises and last_edge != NEVER:
                rest = min(REST_BEFORE_VSYNC_NS, self._facts.dead_time_ns)
                self.rules.lasts("GCLK rest before VSYNC", rest, last_edge, latch.rise)
        elif latch.edges in self._register_by_lat and self._facts.writes_in_pause:
            pulses = self._counter.pulses_into_cycle
            self.rules.check(
                "register write within a cycle", "max", 0, pulses, latch.fall, "pulses"
            )
        return answer

    def _obey_other(self, latch: Latch) -> Bits | None:
        command, profile = latch.edges, self.profile
        if command in self._enabling:
            return None
        if command and command == self._facts.reset_lat:
            self._counter.stop()
            self._latches = 0
        elif command == profile.outputs_off_lat:
            self._awaited = set(self._enabling)
        elif command in profile.read_lats[: len(self.registers)]:
            return bits_of(self.registers[profile.read_lats.index(command), ..., None])
        else:
            super()._obey_other(latch)
        return None

    def _store(self, latch: Latch) -> None:
        super()._store(latch)
        if not self.profile.gclk_percent:
            return
        check, time = self.rules.check, latch.fall
        last_edge = self._last_gclk_edge(time)
        check("data latch in VSYNC's pause", "max", 0, last_edge < self._last_vsync, time)
        if self._latches == 1:
            self._load_start = time
        elif self._latches == CHANNELS * self.mode.lines:
            check("GCLK during the load", "min", 1, last_edge > self._load_start, time)

    def _vsync(self, time: int) -> None:
        if self._latches:
            self.rules.check("outputs-on command", "min", 1, not self._awaited, time)
        super()._vsync(time)
