"""Gathers a chip's light into cycles, when the controller alone knows what a cycle is."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Cycle, Glow
from scanlight.host.virtual.models.parts.shift_chain import Bits
from scanlight.host.virtual.models.parts.timing import NEVER
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import MS

Counts = NDArray[np.int64]

FULL_COUNT = 1 << 16
SHORTEST_VISIT = 1 << 8
# A longer rest of GCK is a stop.
LONGEST_REST = 1 * MS


@dataclass
class Visit:
    """A run of counts on the rows of one mask. `light` is a time, by data pin, chip and output."""

    rows: int
    first_count: int
    first_edge: int
    last_edge: int
    light: Counts
    counts: int = 0

    @property
    def duration(self) -> int:
        """It includes the count that the first edge ends, as if that were like the others."""
        return round((self.last_edge - self.first_edge) * self.counts / (self.counts - 1))


class CycleBuilder:
    """A cycle is as many passes over the lines, from 0 up, as give each the counts of `grey_bits`.

    Without those it is one pass. `working` is indexed like `Cycle.levels`.
    """

    def __init__(self, rules: Rules, working: Bits, grey_bits: int | None) -> None:
        self._rules, self._working = rules, working
        self._cycle_counts = 1 << grey_bits if grey_bits else 0
        self._lines = working.shape[1]
        self._light = np.zeros(working.shape, np.int64)
        self.finished: list[Cycle] = []
        self.glow: Glow | None = None
        self._visits: list[Visit] = []
        self._length: int | None = None
        self._last_end = NEVER

    def allow_new_length(self) -> None:
        if not self._visits:
            self._length = None

    def drop(self) -> None:
        self._visits, self._length, self._last_end = [], None, NEVER
        self._light[:] = 0

    def linger(self, rows: int, light: Counts) -> None:
        """Light between two visits."""
        self._light[:, self._selected(rows)] += light[:, None]
        self.add_glow(rows, light)

    def add_glow(self, rows: int, light: Counts) -> None:
        if self.glow is not None:
            self.glow[:, self._selected(rows)] += light[:, None]

    def _selected(self, rows: int) -> list[int]:
        return [row for row in range(self._lines) if rows >> row & 1]

    def add(self, visit: Visit, pwm: bool) -> None:
        if not self._is_whole(visit, pwm):
            self.drop()
            return
        row = visit.rows.bit_length() - 1 if visit.rows.bit_count() == 1 else -1
        due, last = len(self._visits) % self._lines, self._lines - 1
        self._expect("row order", due, row, visit, "")
        # Rows that are all taken backwards break the rule, and give their light all the same.
        is_backwards = last > 1 and (self._visits or [visit])[0].rows == 1 << last
        if row != (last - due if is_backwards else due):
            self.drop()
            if row:
                return
        self._length = visit.counts
        self._visits.append(visit)
        self._light[:, row] += visit.light
        if len(self._visits) == self._lines * max(1, self._cycle_counts // visit.counts):
            self._finish()

    def _expect(self, rule: str, wanted: int, found: int, visit: Visit, unit: str) -> bool:
        self._rules.check(rule, "exactly", wanted, found, visit.last_edge, unit)
        return found == wanted

    def _is_whole(self, visit: Visit, pwm: bool) -> bool:
        counts = visit.counts
        power_of_two = max(SHORTEST_VISIT, 1 << round(np.log2(counts))) if pwm else FULL_COUNT
        # A full turn of the counter gives every level from any starting point.
        first_count = 0 if counts == FULL_COUNT else visit.first_count
        return (
            self._expect("counts a visit", power_of_two, counts, visit, "counts")
            and self._expect("unequal visits", self._length or counts, counts, visit, "counts")
            and self._expect("visit without counter reset", 0, first_count, visit, "counts")
        )

    def _finish(self) -> None:
        visits, self._visits = self._visits, []
        first, end = visits[0], visits[-1].last_edge
        start = first.last_edge - first.duration
        if start - self._last_end <= LONGEST_REST:
            start = self._last_end
        self._last_end = end
        passes, lit = len(visits) // self._lines, sum(visit.duration for visit in visits)
        full_scale = passes * first.counts
        counts = np.rint(self._light * self._working * (full_scale * self._lines / lit))
        levels = np.minimum(counts, full_scale - 1).astype(np.int64) * (FULL_COUNT // full_scale)
        self._light[:] = 0
        self.finished.append(
            Cycle(start, end, levels.astype(np.uint16), passes, min(lit, end - start))
        )
