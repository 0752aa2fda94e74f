"""What scan-type S-PWM chips share: a frame memory that VSYNC shows, and a scan from GCLK."""

from abc import abstractmethod

import numpy as np

from scanlight.host.virtual.models.base import Hardware, Model
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.parts.rows import Selection, row_driver
from scanlight.host.virtual.models.parts.shift_chain import Bits, Latch, Limit, ShiftChain, Words
from scanlight.host.virtual.models.parts.sources import SECOND_HAND, WHOLE_CYCLES, each_from
from scanlight.host.virtual.models.parts.spwm import LightCounter, ScanMode, power_up_memory
from scanlight.host.virtual.models.parts.timing import NEVER, Spacing
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Trace, Wire

CHANNELS = 16
PULSES_BEFORE_VSYNC = 50
CURRENT_ROUNDING = 0.005


class SpwmChip(Model):
    """A subclass decodes the commands and keeps the registers.

    `dead_time` is the least high and low time of a line's last pulse. `sync_rest` is how long
    GCLK must rest before and after the fall of VSYNC's LAT.
    """

    _pulses_before_vsync = PULSES_BEFORE_VSYNC
    _first_vsync_needs_data = True
    sources = (
        {"": "its datasheet"}
        | WHOLE_CYCLES
        | each_from(SECOND_HAND, "pulses a line", "pulses before VSYNC")
    )

    def __init__(
        self,
        hardware: Hardware,
        rules: Rules,
        port: ShiftChain,
        memory_lines: int,
        dead_time: tuple[Limit, Limit],
        sync_rest: tuple[Limit, Limit],
    ) -> None:
        super().__init__(hardware, rules)
        self._port = port
        self._rows = row_driver(hardware)
        working = ~defective(hardware, self.outputs, "open", "short")
        self._counter = LightCounter(rules, working, *dead_time)
        self._rest_before_sync = Spacing(rules, *sync_rest[0])
        self._rest_after_sync = Spacing(rules, *sync_rest[1])

        self._incoming = power_up_memory(
            (hardware.pins, memory_lines, hardware.chips, self.outputs)
        )
        self._shown = self._incoming.copy()
        self._ever_latched = False
        self._latches = 0
        self._last_latch = NEVER
        self._pulses_since_latch = 0
        self._current_is_checked = True

    @property
    @abstractmethod
    def mode(self) -> ScanMode:
        """The scan that the registers ask for."""

    @abstractmethod
    def _obey(self, latch: Latch) -> Bits | None:
        """Carry out a command. Any but a data latch calls `_scan_until` first."""

    @abstractmethod
    def _check_configuration(self, time: int) -> None:
        """Check what the registers must hold while the outputs run."""

    @abstractmethod
    def _milliamps(self, rext: tuple[float, float, float]) -> tuple[float, float]:
        """The most that an output may carry, and the most that one does."""

    def feed(self, trace: Trace) -> dict[str, Wire]:
        self._gck, self._selection = trace["gck"], self._rows.feed(trace)
        self._scanned_to = trace.start
        self._syncs: list[int] = []
        answer = self._port.feed(trace, self._obey)
        self._scan_until(trace.end)

        syncs = np.array(self._syncs, np.int64)
        self._rest_before_sync.feed(self._gck.edges, syncs)
        self._rest_after_sync.feed(syncs, self._gck.edges)
        return answer

    def _scan_until(self, time: int) -> None:
        """Let the grey clock catch up, before a command changes what it does."""
        start, self._scanned_to = self._scanned_to, time
        if len(self._gck.edges) or len(self._selection.changes) or self.glow is not None:
            gck, rows = self._gck.between(start, time), self._selection.between(start, time)
            if self.glow is not None:
                self._counter.foresee(self.glow, gck, rows, start, time)
            self._scan(gck, rows)

    def _scan(self, gck: Wire, rows: Selection) -> None:
        self._pulses_since_latch += int(np.count_nonzero(gck.rises > self._last_latch))
        # After VSYNC the display starts when the dead time is over, and no current flows before.
        if len(gck.edges) and self._counter.mode and not self._current_is_checked:
            self._check_current(int(gck.edges[0]))
        self.cycles += self._counter.feed(gck, rows)

    def _store(self, latch: Latch) -> None:
        """A latch holds one channel of each chip, with a word for each of its colours."""
        line, channel = divmod(self._latches % (CHANNELS * self.mode.lines), CHANNELS)
        colors = self.outputs // CHANNELS
        self._incoming[:, line, :, colors * channel : colors * (channel + 1)] = latch.words
        self._latches += 1
        self._ever_latched = True
        self._last_latch, self._pulses_since_latch = latch.fall, 0

    def _picture(self) -> Words:
        """The frame on show, with its grey bits at the top of each word."""
        return self._shown

    def _vsync(self, time: int) -> None:
        check = self.rules.check
        self._syncs.append(time)
        check("VSYNC within a cycle", "max", 0, self._counter.pulses_into_cycle, time, "pulses")
        self.cycles += self._counter.cut_short(time)
        # With no new data, the last picture shows again.
        if self._latches or (self._first_vsync_needs_data and not self._ever_latched):
            check("latches a frame", "exactly", CHANNELS * self.mode.lines, self._latches, time)
        if self._latches:
            least = self.hardware.facts.get("pulses_before_vsync", self._pulses_before_vsync)
            check("pulses before VSYNC", "min", least, self._pulses_since_latch, time, "pulses")
            self._shown = self._incoming.copy()
        self._latches = 0
        self._check_configuration(time)
        self._counter.forced, self._current_is_checked = None, False
        self._counter.start(time, self.mode, self._picture())

    def _follow_registers(self, time: int) -> None:
        """After a write, a running scan goes on undisturbed unless its mode has changed."""
        if self._counter.mode is None:
            return
        self._check_configuration(time)
        self._check_current(time)
        if self._counter.mode != self.mode:
            pulses = self._counter.pulses_into_cycle
            self.rules.check("mode change within a cycle", "max", 0, pulses, time, "pulses")
            self._counter.start(time, self.mode, self._picture())

    def _check_current(self, time: int) -> None:
        self._current_is_checked = True
        if self.hardware.rext:
            limit, most = self._milliamps(self.hardware.rext)
            self.rules.check("IOUT", "max", limit, most, time, "mA", limit * CURRENT_ROUNDING)
