"""What the AL5958Q does with its grey clock: it scans its own lines, and watches for rests.

A cycle is cut into sections, and a section visits each line once. A count lasts from its edge
to the next one, and a cycle ends at the edge of its last, dark, count.

    counts  |<---- lit ---->|<- dark ->|<---- lit ---->|<- dark ->|
    line    |            0             |            1             |
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Cycle, Glow
from scanlight.host.virtual.models.parts.glow import time_at
from scanlight.host.virtual.models.parts.shift_chain import Bits, Words
from scanlight.host.virtual.models.parts.timing import NEVER, EvenCounts
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import MS, NS, US, Times, Wire

LONGEST_REST = MS - NS
RESET_AFTER = 2 * MS
POWER_UP_GRACE = MS


@dataclass(frozen=True)
class LineMode:
    """`line_counts` is a whole visit, of which the first `section_counts` can be lit."""

    lines: int
    grey_bits: int
    both_edges: bool
    section_counts: int
    line_counts: int

    @property
    def sections(self) -> int:
        return (1 << self.grey_bits) // self.section_counts

    @property
    def lit_counts(self) -> int:
        return min(self.section_counts, self.line_counts - 1)

    @property
    def cycle_counts(self) -> int:
        return self.sections * self.lines * self.line_counts


class LineScanner:
    """Counts light into cycles. `working` marks the LEDs that can shine, like `Cycle.levels`."""

    def __init__(self, rules: Rules, working: Bits) -> None:
        self._even_counts = EvenCounts(rules)
        self._last_edge = 0
        self._working = self._shining = working
        self._asleep = False
        self._lit_since: int | None = None
        self.longest_lit = 0
        self.start(0, None, None)

    def start(self, time: int, mode: LineMode | None, memory: Words | None) -> None:
        """Scan from line 0. Without a mode nothing runs; without memory no cycles are given."""
        self._end_light(time)
        self.mode, self.counts = mode, 0
        self._grey = None
        if mode and memory is not None:
            self._grey = memory[:, : self._working.shape[1]].astype(np.int32) >> 16 - mode.grey_bits
        self._begin_cycle(time)

    def set_awake(self, time: int, awake: Bits) -> None:
        """`awake` is indexed by data pin, chip and colour."""
        self._collect()
        self._shining = self._working & np.tile(awake, self._working.shape[-1] // 3)[:, None]
        self._asleep = not awake.any()
        if self._asleep:
            self._end_light(time)

    @property
    def lines_scanned(self) -> int:
        """How many visits since the start have got through their lit counts."""
        return self._visits_done(self.mode, self.counts) if self.mode else 0

    def feed(self, gck: Wire, until: int) -> list[Cycle]:
        mode, cycles = self.mode, []
        if mode is None:
            return []
        edges = self._counted(mode, gck)
        self.counts += len(edges)
        while len(edges):
            left = mode.cycle_counts - self.position
            within, edges = edges[:left], edges[left:]
            self._time_light(mode, within)
            self._last_edge = int(within[-1])
            self.position += len(within)
            if len(within) == left:
                cycles += self._finish_cycle(mode, int(within[-1]))
        if self._lit_since is not None:
            self.longest_lit = max(self.longest_lit, until - self._lit_since)
        return cycles

    def foresee(self, glow: Glow, gck: Wire, start: int, end: int) -> None:
        """Add the light of a piece that is about to be fed."""
        mode = self.mode
        if mode is None or self._grey is None:
            return
        edges = self._counted(mode, gck)
        last = self.position + len(edges)
        for visit in range(self.position // mode.line_counts, last // mode.line_counts + 1):
            section, line = divmod(visit % (mode.sections * mode.lines), mode.lines)
            if line < glow.shape[1]:
                share, remainder = np.divmod(self._grey[:, line], mode.sections)
                lit = np.minimum(share + (section < remainder), mode.lit_counts)
                first = visit * mode.line_counts + 1 - self.position
                on, off = (time_at(counts, start, edges, end) for counts in (first, first + lit))
                glow[:, line] += (off - on) * self._shining[:, line]

    def _counted(self, mode: LineMode, gck: Wire) -> Times:
        """Counting starts with a rise."""
        return gck.edges[int(gck.initial and not self.counts) :] if mode.both_edges else gck.rises

    def _begin_cycle(self, time: int) -> None:
        self._cycle_start = time
        self.position = self._collected_to = self._lit = 0
        self._light = np.zeros(self._working.shape, np.int32)

    def _finish_cycle(self, mode: LineMode, end: int) -> list[Cycle]:
        self._collect()
        levels = (self._light << 16 - mode.grey_bits).astype(np.uint16)
        cycle = Cycle(self._cycle_start, end, levels, mode.sections, self._lit)
        self._begin_cycle(end)
        return [] if self._grey is None else [cycle]

    def _time_light(self, mode: LineMode, edges: Times) -> None:
        if self._asleep:
            return
        into_line = np.arange(self.position, self.position + len(edges)) % mode.line_counts
        is_lit = (into_line > 0) & (into_line <= mode.lit_counts) & (self._grey is not None)
        self._even_counts.feed(np.append(self._last_edge, edges), is_lit)
        first_on = -self.position % mode.line_counts
        first_off = (mode.lit_counts - self.position) % mode.line_counts
        ons, offs = edges[first_on :: mode.line_counts], edges[first_off :: mode.line_counts]
        if first_off < first_on and len(offs):
            self._end_light(int(offs[0]))
            offs = offs[1:]
        self._add_light(offs - ons[: len(offs)])
        if len(ons) > len(offs):
            self._lit_since = int(ons[-1])

    def _end_light(self, time: int) -> None:
        if self._lit_since is not None:
            self._add_light(np.array([time - self._lit_since]))
            self._lit_since = None

    def _add_light(self, durations: Times) -> None:
        self._lit += int(durations.sum())
        self.longest_lit = int(durations.max(initial=self.longest_lit))

    def _collect(self) -> None:
        """Credit the counts since the last call to the LEDs that could shine during them."""
        if self.mode and self._grey is not None and self.position > self._collected_to:
            before, now = (
                self._counts_on(self.mode, self._grey, position)
                for position in (self._collected_to, self.position)
            )
            self._light += (now - before) * self._shining
        self._collected_to = self.position

    @staticmethod
    def _visits_done(mode: LineMode, edges: int) -> int:
        return (edges - 1 - mode.lit_counts) // mode.line_counts + 1

    @staticmethod
    def _counts_on(mode: LineMode, grey: NDArray[np.int32], edges: int) -> NDArray[np.int32]:
        """For how many counts each output was on, over a cycle's first `edges`.

        Each visit shows an equal share of a level, and the first ones a count of the remainder.
        """
        lines = np.arange(grey.shape[1]).reshape(-1, 1, 1)
        elapsed = np.maximum(edges - 1 - lines * mode.line_counts, 0) * (lines < mode.lines)
        visits, into_visit = np.divmod(elapsed, mode.lines * mode.line_counts)
        share, remainder = np.divmod(grey, mode.sections)
        short, long = np.minimum(share, mode.lit_counts), np.minimum(share + 1, mode.lit_counts)
        whole = visits * short + np.minimum(visits, remainder) * (long - short)
        begun = np.minimum(into_visit, np.where(visits < remainder, long, short))
        return np.asarray(whole + begun, np.int32)


class Watchdog:
    """Names a rest of GCK as soon as it is too long, whether or not it ever ends."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._resting_since = NEVER

    def feed(self, edges: Times, start: int, end: int) -> list[int]:
        """Give the times at which an enabled watchdog resets the chip."""
        if self._resting_since == NEVER:
            self._resting_since = start + POWER_UP_GRACE
        since = np.concatenate(([self._resting_since], edges))
        self._resting_since = int(since[-1])
        rests = np.append(edges, end - 1) - since
        longest = int(rests.argmax())
        if rests[longest] < MS:
            self._check(max(0, int(rests[longest])), int(since[longest] + rests[longest]))
            return []
        for time in (since[rests >= MS] + MS).tolist():
            if time >= start:
                self._check(MS, time)
        return [t for t in (since[rests >= RESET_AFTER] + RESET_AFTER).tolist() if t >= start]

    def _check(self, rest: int, time: int) -> None:
        measured = rest if rest >= MS else min(rest, LONGEST_REST)
        self._rules.check("GCK rest", "max", LONGEST_REST / US, measured / US, time, "µs")
