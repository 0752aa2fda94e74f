"""Binary-coded modulation: the light that follows from OE, the latched bits and the rows.

A cycle is a list of slices, each shown on every row in turn. Its first slice is the shortest.

    oe    ‾‾\\_/‾‾‾\\_/‾‾ ... ‾‾\\____/‾‾‾\\____/‾‾ ... ‾‾\\_/‾‾
    row      0     1             0        1             0
            |<----------------- cycle ---------------->|
"""

from math import log2

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Cycle, Glow
from scanlight.host.virtual.models.parts.rows import Selection, unpack_rows
from scanlight.host.virtual.models.parts.shift_chain import Bits
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import NS, Times, Trace

FEWEST_PLANES = 8
MOST_PLANES = 16
# Halfway between the unit and the next plane.
UNIT_TOLERANCE = 1.5


class Exposure:
    """For how long each LED shone, by row, and for how long any row could have."""

    def __init__(self, lines: int, leds: int) -> None:
        self.times = np.zeros((lines, leds))
        self.lit = 0

    def add(self, lengths: Times, rows: Bits, outputs: Bits) -> None:
        if len(lengths):
            # Floats multiply faster, and hold these sums exactly.
            self.times += (rows.T * lengths.astype(float)) @ outputs.astype(float)
            self.lit += int(lengths[rows.any(axis=1)].sum())

    def take(self, other: "Exposure") -> None:
        if other.lit:
            self.times += other.times
            self.lit += other.lit
            other.clear()

    def clear(self) -> None:
        self.times[:] = self.lit = 0


class PlaneCounter:
    """`working` marks the LEDs that can shine, indexed like `Cycle.levels`."""

    def __init__(self, rules: Rules, working: NDArray[np.bool_]) -> None:
        self._rules, self._working = rules, working
        self._lines = working.shape[1]
        self._cycle = Exposure(self._lines, working[:, 0].size)
        # Only a pulse's length tells which cycle it belongs to, so its light waits here.
        self._unfinished = Exposure(self._lines, working[:, 0].size)
        self._pulse_start: int | None = None
        self._in_step = False
        self.glow: Glow | None = None
        self._start = self._first_slice = self._row_time = self._visits = self._planes = 0

    def feed(self, trace: Trace, rows: Selection, changes: Times, outputs: Bits) -> list[Cycle]:
        """The chips sink `outputs[0]` at first, and `outputs[n + 1]` from `changes[n]`."""
        oe = trace["gck"]
        starts, ends = oe.falls, oe.rises
        if not oe.initial:
            carried = trace.start if self._pulse_start is None else self._pulse_start
            starts = np.append(carried, starts)
        self._pulse_start = None if oe.final else int(starts[-1])
        if not len(starts):
            return []

        # Nothing changes within a span.
        cuts = np.unique(
            np.concatenate(([trace.start, trace.end], oe.edges, rows.changes, changes))
        )
        lit = ~oe.before(cuts[1:])
        span_ends, lengths = cuts[1:][lit], np.diff(cuts)[lit]
        selected = unpack_rows(rows.before(span_ends), self._lines)
        shown = changes.searchsorted(span_ends)
        exposed = 0
        if self.glow is not None:
            whole = Exposure(*self._cycle.times.shape)
            whole.add(lengths, selected, outputs[shown])
            self.glow += self._by_led(whole)

        def expose(exposure: Exposure, until: int) -> None:
            nonlocal exposed
            spans = slice(exposed, int(span_ends.searchsorted(until, "right")))
            exposure.add(lengths[spans], selected[spans], outputs[shown[spans]])
            exposed = spans.stop

        cycles = []
        on_row_0 = np.flatnonzero(rows.before(ends) & 1)
        for pulse in on_row_0.tolist():
            start, length = int(starts[pulse]), int(ends[pulse] - starts[pulse])
            lost = self._row_time >= self._first_slice << MOST_PLANES
            if lost or length < UNIT_TOLERANCE * self._first_slice:
                if pulse:
                    self._cycle.take(self._unfinished)
                expose(self._cycle, start)
                cycles += self._finish_cycle(start)
                self._cycle.clear()
                self._start, self._first_slice = start, length
                self._row_time = self._visits = 0
            self._row_time += length
            self._visits += 1
        if len(ends):
            self._cycle.take(self._unfinished)
            expose(self._cycle, int(ends[-1]))
        expose(self._unfinished, trace.end)
        return cycles

    def _by_led(self, exposure: Exposure) -> Glow:
        pins, lines, chips, outputs = self._working.shape
        return exposure.times.reshape(lines, pins, chips, outputs).swapaxes(0, 1)

    def _finish_cycle(self, end: int) -> list[Cycle]:
        if not self._first_slice:
            return []
        planes = min(round(log2(self._row_time / self._first_slice + 1)), MOST_PLANES)
        # A trace may begin anywhere, so what comes before the first whole cycle is no fault.
        if self._in_step:
            self._rules.check("planes a cycle", "min", FEWEST_PLANES, planes, end)
        repeats, self._planes = 1 < planes == self._planes, planes
        if planes < FEWEST_PLANES and not repeats:
            return []
        self._in_step = True

        # The whole cycle gives the unit more exactly than one pulse does.
        full_scale = (1 << planes) - 1
        unit = self._row_time / full_scale
        slack = 2 * self._rules.resolution / NS
        first = self._first_slice / NS
        self._rules.check("shortest plane", "exactly", unit / NS, first, self._start, "ns", slack)

        counts = np.minimum(np.rint(self._by_led(self._cycle) / unit), full_scale) * self._working
        levels = counts.astype(np.uint16) << np.uint16(16 - planes)
        return [Cycle(self._start, end, levels, self._visits, self._cycle.lit)]
