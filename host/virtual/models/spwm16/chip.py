"""The family of S-PWM chips with 16 sinks and a frame memory. A profile makes it one chip."""

from typing import ClassVar

import numpy as np

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.shift_chain import Bits, Latch, ShiftChain, Words
from scanlight.host.virtual.models.parts.spwm import ScanMode
from scanlight.host.virtual.models.parts.spwm_chip import CHANNELS, SpwmChip
from scanlight.host.virtual.models.parts.timing import Interval
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.models.spwm16.profile import ABSENT, Floats, Profile
from scanlight.host.virtual.trace import Trace, Wire

WORD_BITS = 16
REST_BEFORE_VSYNC_NS = 300


class Spwm16Model(SpwmChip):
    """Outputs are in shift order: OUT15 first.

    `registers` is indexed by register, data pin and chip. The scan follows the first chip's.
    """

    outputs = CHANNELS
    profile: ClassVar[Profile]

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        rules, profile = rules or Rules(), self.profile
        self._facts = facts = profile.facts.corrected(hardware.facts)
        self._limits = limits = profile.at_5v if hardware.vdd >= 4.5 else profile.at_3v3
        super().__init__(
            hardware,
            rules,
            ShiftChain(
                rules, limits.port, hardware.pins, hardware.chips, WORD_BITS, both_edges=False
            ),
            hardware.lines if profile.last_line == ABSENT else profile.memory_lines,
            dead_time=(("dead pulse", facts.dead_pulse_ns), ("dead time", facts.dead_time_ns)),
            sync_rest=(
                ("GCLK rest before VSYNC", min(REST_BEFORE_VSYNC_NS, facts.dead_time_ns)),
                ("GCLK rest after VSYNC", min(profile.rest_after_vsync_ns, facts.dead_time_ns)),
            ),
        )
        self._widths = {
            "dck": Interval(rules, *limits.dclk_width),
            "gck": Interval(rules, *limits.gclk_width),
        }
        self._periods = {
            "dck": Interval(rules, "1/FDCLK", 1000 / limits.dclk_mhz),
            "gck": Interval(rules, "1/FGCLK", 1000 / limits.gclk_mhz),
        }
        power_up = np.array(self._power_up_registers(), np.uint16).reshape(-1, 1, 1)
        self.registers: Words = np.tile(power_up, (1, hardware.pins, hardware.chips))
        self._register_by_lat = dict(
            zip(facts.register_lats, range(len(self.registers)), strict=False)
        )
        self._mode = self._decode_mode()
        self._unlocked = False

    @property
    def mode(self) -> ScanMode:
        return self._mode

    def milliamps(self, rext: tuple[float, float, float]) -> Floats:
        """The output current, by data pin and chip. A mono panel has the first colour only."""
        colors = np.arange(self.hardware.pins) % (1 if self.hardware.mono else self.hardware.colors)
        gain = self.profile.gain.of(self.registers).astype(np.float64)
        return self.profile.milliamps(gain, np.array(rext, np.float64)[colors, None])

    def feed(self, trace: Trace) -> dict[str, Wire]:
        answer = super().feed(trace)
        self._check_clocks(trace)
        return answer

    def _power_up_registers(self) -> tuple[int, ...]:
        return self.profile.power_up_registers

    def _check_clocks(self, trace: Trace) -> None:
        for name, width in self._widths.items():
            width.feed(trace[name].edges)
            self._periods[name].feed(trace[name].rises)

    def _obey(self, latch: Latch) -> Bits | None:
        facts, command, time = self._facts, latch.edges, latch.fall
        unlocked, self._unlocked = self._unlocked or not facts.unlock_lat, False
        if command == facts.latch_lat:
            self._store(latch)
            return None
        self._scan_until(time)
        if command == facts.vsync_lat:
            self._vsync(time)
        elif command in self._register_by_lat:
            self.rules.check("unlock command", "min", 1, unlocked, time)
            if unlocked:
                self.registers[self._register_by_lat[command]] = latch.words[..., 0]
                self._mode = self._decode_mode()
                self._follow_registers(time)
        elif facts.unlock_lat and command == facts.unlock_lat:
            self._unlocked = True
        else:
            return self._obey_other(latch)
        return None

    def _obey_other(self, latch: Latch) -> Bits | None:
        """A command that is no latch, VSYNC, write or unlock."""
        facts = self._facts
        known = [facts.latch_lat, facts.vsync_lat, *self._register_by_lat]
        known += [facts.unlock_lat] if facts.unlock_lat else []
        nearest = min(known, key=lambda length: abs(length - latch.edges))
        self.rules.check("command length", "exactly", nearest, latch.edges, latch.fall, "edges")
        return None

    def _decode_mode(self) -> ScanMode:
        profile, first_chip = self.profile, self.registers[:, 0, 0]
        multiple = int(profile.refresh_multiple.of(first_chip))
        both_edges = bool(profile.both_edges.of(first_chip))
        pulses = profile.line_pulses_on_both_edges if both_edges else profile.line_pulses
        return ScanMode(
            lines=int(profile.last_line.of(first_chip)) + 1,
            grey_bits=profile.most_grey_bits - int(profile.unused_grey_bits.of(first_chip)),
            section_counts=profile.section_counts[multiple],
            both_edges=both_edges,
            line_pulses=self._facts.line_pulses or pulses[multiple],
            dead_pulse=self._facts.dead_pulse_ns > 0,
        )

    def _picture(self) -> Words:
        if self._facts.grey_at == "top":
            return self._shown
        return self._shown << np.uint16(WORD_BITS - self.mode.grey_bits)

    def _check_configuration(self, time: int) -> None:
        timing = np.array([field.of(self.registers) for field in self.profile.timing_fields])
        others = (timing != timing[:, :1, :1]).any(axis=0).sum()
        self.rules.check("chips in different modes", "max", 0, others, time, "chips")

    def _milliamps(self, rext: tuple[float, float, float]) -> tuple[float, float]:
        return self._limits.output_ma, float(self.milliamps(rext).max())
