"""Scan-type S-PWM: the light that follows from the grey clock and the rows really selected.

A PWM cycle is cut into sections, and a section visits each line once. The chip sees no row
lines: it moves on after a fixed number of pulses, the last of which is the dead time.

    gck   _/‾\\_/‾\\_ ... _/‾\\_/‾‾‾‾‾\\___________/‾\\_
           |<---- counts --->| high |    low    | next line
    rows  ================================X===========

Some chips have no dead pulse: their dead time is only the low gap.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Cycle, Glow
from scanlight.host.virtual.models.parts.glow import add_glow, time_at
from scanlight.host.virtual.models.parts.rows import RowMasks, Selection, unpack_rows
from scanlight.host.virtual.models.parts.shift_chain import Limit, Words
from scanlight.host.virtual.models.parts.timing import EvenCounts
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Times, Wire

FULL_SCALE = 0xFFFF


def power_up_memory(shape: tuple[int, ...]) -> Words:
    """SRAM wakes up as noise. It is seeded, so that runs repeat."""
    return np.random.default_rng(0).integers(0, FULL_SCALE, shape, np.uint16, endpoint=True)


@dataclass(frozen=True)
class ScanMode:
    """`line_pulses` includes any dead pulse. Pulses beyond the section's counts are dark.

    Where it is not known how a level is spread over the sections, there are `equal_shares` of
    them, and each count gives the same part of the level. `lead_pulses` come once, before the
    first line, and are dark.
    """

    lines: int
    grey_bits: int
    section_counts: int
    both_edges: bool
    line_pulses: int
    dead_pulse: bool = True
    equal_shares: int | None = None
    lead_pulses: int = 0
    rows_move_in_dead_pulse: bool = False

    @property
    def sections(self) -> int:
        return self.equal_shares or (1 << self.grey_bits) // self.section_counts

    @property
    def edges_per_count(self) -> int:
        return 1 if self.both_edges else 2

    @property
    def line_edges(self) -> int:
        return 2 * self.line_pulses

    @property
    def lit_edges(self) -> int:
        return min(
            self.section_counts * self.edges_per_count, self.line_edges - 2 * self.dead_pulse
        )

    @property
    def cycle_edges(self) -> int:
        return self.sections * self.lines * self.line_edges

    def counts_before(self, edges: Times) -> NDArray[np.int32]:
        """The counts ended before each lit edge of a line. Its last edge ends all that are left."""
        ended = edges - 1 + (edges == self.line_edges)
        return np.asarray(ended // self.edges_per_count, np.int32)

    @cached_property
    def scramble(self) -> NDArray[np.int32]:
        """Each section's turn for one more count. Reversed bits spread a remainder evenly."""
        width = self.sections.bit_length() - 1
        return np.array([int(f"{n:0{width}b}"[::-1], 2) for n in range(self.sections)], np.int32)


class LightCounter:
    """Counts each LED's grey clocks into cycles, and checks the dead time and the rows.

    `working` marks the LEDs that can shine, indexed like `Cycle.levels`. A cycle lasts from
    `start`, or from the end of the one before, to the fall of its last pulse.
    """

    def __init__(
        self, rules: Rules, working: NDArray[np.bool_], dead_high: Limit, dead_low: Limit
    ) -> None:
        self._rules, self._working = rules, working
        self._dead_high, self._dead_low = dead_high, dead_low
        self._even_counts = EvenCounts(rules)
        self.mode: ScanMode | None = None
        # True or False holds every output on or off. Equal shares can only be held off.
        self.forced: bool | None = None
        # The chips whose outputs follow the counter, by data pin and chip, with an axis to spare.
        self.awake: NDArray[np.bool_] = np.ones((1, 1, 1), bool)
        self._begin_cycle(0)

    @property
    def pulses_into_cycle(self) -> int:
        return (self._position + 1) // 2

    def start(self, time: int, mode: ScanMode, memory: Words) -> None:
        """Scan from line 0. `memory` is indexed like `Cycle.levels`, by the chip's own lines."""
        self.mode = mode
        self._grey = memory.swapaxes(0, 1).astype(np.int32) >> (16 - mode.grey_bits)
        self._last_edge: int | None = None
        self._pulses_on_row = 0
        self._lead_pulses_left = mode.lead_pulses
        self._begin_cycle(time)

    def cut_short(self, time: int) -> list[Cycle]:
        """Where a chip's number of visits is not known, any whole passes over the lines count."""
        if not self.mode or not self.mode.equal_shares:
            return []
        passes, rest = divmod(self._position, self.mode.lines * self.mode.line_edges)
        shorter = replace(self.mode, equal_shares=passes)
        return [self._finish_cycle(shorter, time)] if passes and not rest else []

    def stop(self) -> None:
        self.mode = None
        self._position = 0

    def feed(self, gck: Wire, rows: Selection) -> list[Cycle]:
        mode = self.mode
        if mode is None:
            return []
        edges = self._counted(gck)
        self._lead_pulses_left = max(0, self._lead_pulses_left - len(gck.rises))
        self._check_row_changes(mode, edges, rows)
        cycles = []
        while len(edges):
            left = mode.cycle_edges - self._position
            self._count(mode, edges[:left], rows)
            if len(edges) >= left:
                cycles.append(self._finish_cycle(mode, int(edges[left - 1])))
            edges = edges[left:]
        return cycles

    def foresee(self, glow: Glow, gck: Wire, rows: Selection, start: int, end: int) -> None:
        """Add the light of a piece that is about to be fed."""
        mode = self.mode
        if mode is None or self.forced is False:
            return
        edges = self._counted(gck)
        last = self._position + len(edges)
        visits = np.arange(self._position // mode.line_edges, last // mode.line_edges + 1)
        section, line = np.divmod(visits % (mode.sections * mode.lines), mode.lines)
        first = (visits * mode.line_edges + 1 - self._position).reshape(-1, 1, 1, 1)
        if mode.equal_shares:
            lit, share = np.array(mode.lit_edges), self._grey[line] / (1 << mode.grey_bits)
        else:
            widths = self._widths(mode, section, line) * mode.edges_per_count
            lit, share = np.minimum(widths, mode.lit_edges), self.awake * 1.0
        on, off = (time_at(counts, start, edges, end) for counts in (first, first + lit))
        add_glow(glow, rows, on, off, share)

    def _counted(self, gck: Wire) -> Times:
        """Counting starts with the first rise after the lead pulses."""
        if self._last_edge is not None:
            return gck.edges
        return gck.edges[gck.initial + 2 * self._lead_pulses_left :]

    def _begin_cycle(self, time: int) -> None:
        self._cycle_start = time
        self._position = self._visits = self._lit = 0
        shared = self.mode is not None and self.mode.equal_shares
        self._light = np.zeros(self._working.swapaxes(0, 1).shape, np.int64 if shared else np.int32)

    def _finish_cycle(self, mode: ScanMode, end: int) -> Cycle:
        counts = self._light.swapaxes(0, 1) * self._working
        if mode.equal_shares:
            counts //= mode.equal_shares * mode.section_counts
        levels = np.minimum(counts, (1 << mode.grey_bits) - 1) << (16 - mode.grey_bits)
        cycle = Cycle(self._cycle_start, end, levels.astype(np.uint16), self._visits, self._lit)
        self._begin_cycle(end)
        return cycle

    def _check_row_changes(self, mode: ScanMode, edges: Times, rows: Selection) -> None:
        rises, changes = edges[self._position % 2 :: 2], rows.changes
        if not len(changes):
            self._pulses_on_row += len(rises)
            return
        into_line = (self._position + np.searchsorted(edges, changes, "right")) % mode.line_edges
        if mode.dead_pulse and mode.rows_move_in_dead_pulse:
            into_line[into_line == mode.line_edges - 1] = 0
        self._rules.check(
            "row change outside the dead time", "max", 0, into_line, changes, "edges into the line"
        )
        self._check_overlap(rows.masks[1:][into_line > 0], changes[into_line > 0])
        risen = np.searchsorted(rises, changes, "right")
        pulses = np.diff(risen, prepend=-self._pulses_on_row)
        self._pulses_on_row = len(rises) - int(risen[-1])
        # Rows passed while the clock rests were never lit.
        shown = pulses > 0
        self._rules.check(
            "pulses a line", "exactly", mode.line_pulses, pulses[shown], changes[shown], "pulses"
        )

    def _check_overlap(self, masks: RowMasks, times: Times) -> None:
        rows_on = unpack_rows(masks, len(self._light)).sum(axis=1)
        self._rules.check("rows selected at once", "max", 1, rows_on, times, "rows")

    def _check_dead_time(self, mode: ScanMode, edges: Times, previous: Times) -> None:
        first_rise = -self._position % mode.line_edges
        last_fall = (first_rise - 1) % mode.line_edges
        if self._last_edge is None:
            first_rise += mode.line_edges
        for limit, first in ((self._dead_high, last_fall), (self._dead_low, first_rise)):
            ends = slice(first, len(edges), mode.line_edges)
            self._rules.lasts(*limit, previous[ends], edges[ends])

    def _count(self, mode: ScanMode, edges: Times, rows: Selection) -> None:
        """Add the light of edges within one cycle. A count is credited at the edge that ends it."""
        previous = np.concatenate(([self._last_edge or 0], edges))
        self._check_dead_time(mode, edges, previous)
        into_line = np.arange(self._position, self._position + len(edges)) % mode.line_edges
        self._even_counts.feed(previous, (into_line > 0) & (into_line <= mode.lit_edges))

        # A span is a run of edges over which neither the chip's line nor the rows change.
        line_starts = np.arange(-self._position % mode.line_edges, len(edges), mode.line_edges)
        row_starts = np.searchsorted(edges, rows.changes, "right")
        cuts = np.unique(np.concatenate(([0, len(edges)], line_starts, row_starts)))
        starts = cuts[:-1]
        visit, offset = np.divmod(self._position + starts, mode.line_edges)
        section, line = np.divmod(visit, mode.lines)
        masks = rows.before(edges[starts])
        selected = unpack_rows(masks, len(self._light))

        opening = offset == 0
        midway = (offset <= mode.line_pulses) & (mode.line_pulses < offset + np.diff(cuts))
        wrong = masks[midway] != 1 << line[midway]
        middles = edges[(starts - offset)[midway] + mode.line_pulses]
        self._rules.check("row out of step", "max", 0, wrong, middles, "lines")
        self._check_overlap(masks[opening], edges[starts[opening]])
        self._visits += int(selected[opening, 0].sum())

        lit_from = np.clip(offset, 1, mode.lit_edges + 1)
        lit_to = np.clip(offset + np.diff(cuts), 1, mode.lit_edges + 1)
        span, row = np.nonzero(selected & (lit_to > lit_from)[:, None])
        shining = np.unique(span)
        base = (starts - offset)[shining]
        self._lit += int(
            (previous[base + lit_to[shining]] - previous[base + lit_from[shining]]).sum()
        )

        first, last = (
            mode.counts_before(edge[span]).reshape(-1, 1, 1, 1) for edge in (lit_from, lit_to)
        )
        if not mode.equal_shares:
            widths = self._widths(mode, section[span], line[span])
            np.add.at(self._light, row, (np.clip(widths, first, last) - first) * self.awake)
        elif self.forced is not False:
            np.add.at(self._light, row, self._grey[line[span]] * (last - first).astype(np.int64))
        self._position += len(edges)
        self._last_edge = int(edges[-1])

    def _widths(self, mode: ScanMode, sections: Times, lines: Times) -> NDArray[np.int32]:
        """For how many counts each output is on, from the start of each visit."""
        grey = self._grey[lines]
        if self.forced is not None:
            return np.full_like(grey, self.forced * mode.section_counts)
        turn = mode.scramble[sections].reshape(-1, 1, 1, 1)
        widths: NDArray[np.int32] = (grey + (mode.sections - 1 - turn)) // mode.sections
        return widths
