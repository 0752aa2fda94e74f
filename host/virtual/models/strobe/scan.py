"""Row-strobe PWM: the light that follows from DCK, the strobes and the rows really selected.

The chip sees no row lines: each strobe moves it on by a line. Clock 0 is the strobe's first.

    gck   _/‾‾‾‾\\______________________________/‾‾‾‾\\_
                 |<--- lit clocks --->|
    rows  ===============================X============
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Cycle, Glow
from scanlight.host.virtual.models.parts.rows import Selection, unpack_rows
from scanlight.host.virtual.models.parts.shift_chain import Words
from scanlight.host.virtual.models.parts.timing import NEVER
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Times, Wire

# Working drivers change the row just before a strobe or just after it, and none at this clock.
LIT_CLOCK = 24
LATEST_DARK_CLOCK = 90
DARK_BEFORE_ROW_CHANGE = 10


@dataclass(frozen=True)
class StrobeTiming:
    """Lengths are in DCK clocks. `visits` is how often a cycle shows each line.

    With a `late_row_step`, the row changes just after the strobe, and is lit from LIT_CLOCK on.
    """

    strobe_clocks: int = 4
    first_strobe_clocks: int = 12
    row_clocks: int = 128
    row_change_clock: int = 100
    visits: int = 64
    late_row_step: bool = False

    @property
    def dark_clock(self) -> int:
        if self.late_row_step:
            return min(LATEST_DARK_CLOCK, self.row_clocks - 2)
        return min(LATEST_DARK_CLOCK, self.row_change_clock - DARK_BEFORE_ROW_CHANGE)

    @property
    def earliest_clock(self) -> int:
        return LIT_CLOCK if self.late_row_step else 0

    @property
    def window(self) -> int:
        return max(1, self.dark_clock - max(self.strobe_clocks, self.earliest_clock))

    @property
    def first_window(self) -> int:
        return max(1, self.dark_clock - max(self.first_strobe_clocks, self.earliest_clock))


class StrobeCounter:
    """`working` marks the LEDs that can shine, indexed like `Cycle.levels`.

    A cycle lasts from the end of the one before to its own last lit clock.
    """

    def __init__(
        self, rules: Rules, timing: StrobeTiming, working: NDArray[np.bool_], grey_bits: int
    ) -> None:
        self._rules, self._timing, self._working = rules, timing, working
        self._grey_bits = grey_bits
        self._rows = working.shape[1]
        self._cycle_start: int | None = None
        self._last_clock = NEVER
        self.glow: Glow | None = None
        self._lines = self._strobes = self._finished = self._clocks_into_row = 0

    @property
    def running(self) -> bool:
        return self._lines > 0

    @property
    def strobes_into_cycle(self) -> int:
        return self._strobes - self._finished * self._cycle_strobes

    @property
    def _cycle_strobes(self) -> int:
        return self._lines * self._timing.visits

    def start(self, time: int, grey: Words) -> None:
        """Scan from line 0. `grey` is indexed like `Cycle.levels`, by the chip's own lines."""
        self.stop()
        self._grey, self._lines = grey.astype(np.int64), grey.shape[1]
        if self._cycle_start is None:
            self._cycle_start = time
        self._clear()

    def cut_short(self, time: int) -> list[Cycle]:
        """How many visits a chip needs is not known, so any whole passes over the lines count."""
        passes, rest = divmod(self.strobes_into_cycle, self._lines)
        return [self._finish_cycle(time, passes)] if passes and not rest else []

    def stop(self) -> None:
        self._lines = self._strobes = self._finished = 0

    def feed(self, clocks: Times, gck: Wire, rows: Selection) -> list[Cycle]:
        """`clocks` are DCK's rises."""
        if not self.running:
            return []
        # The clock at which each strobe rose, the last one of earlier pieces first.
        origins = np.append(-self._clocks_into_row, clocks.searchsorted(gck.rises, "right"))
        self._check(clocks, gck, rows, origins)
        cycles = self._count(clocks, gck, rows, origins)
        self._strobes += len(gck.rises)
        self._clocks_into_row = len(clocks) - int(origins[-1])
        if len(clocks):
            self._last_clock = int(clocks[-1])
        return cycles

    def _check(self, clocks: Times, gck: Wire, rows: Selection, origins: Times) -> None:
        check, timing = self._rules.check, self._timing
        rises, falls, changes = gck.rises, gck.falls, rows.changes
        later = slice(0 if self._strobes else 1, None)
        periods = np.diff(origins)[later]
        check("row period", "min", timing.row_clocks, periods, rises[later], "clocks")

        risen = rises.searchsorted(falls)
        widths = clocks.searchsorted(falls, "right") - origins[risen]
        strobe = self._strobes + risen - 1
        for rule, width, which in (
            ("first strobe width", timing.first_strobe_clocks, strobe == 0),
            ("strobe width", timing.strobe_clocks, strobe > 0),
        ):
            check(rule, "exactly", width, widths[which], falls[which], "clocks")
        judged = origins + LIT_CLOCK
        is_due = (judged >= 0) & (judged < np.append(origins[1:], len(clocks)))
        strobe = self._strobes - 1 + np.arange(len(origins))
        is_due &= strobe >= 0
        times = clocks[judged[is_due]]
        masks = rows.before(times)
        check(
            "row out of step", "max", 0, masks != 1 << strobe[is_due] % self._lines, times, "lines"
        )
        rows_on = unpack_rows(masks, self._rows).sum(axis=1)
        check("rows selected at once", "max", 1, rows_on, times, "rows")

        risen = rises.searchsorted(changes, "right")
        into_row = clocks.searchsorted(changes, "right") - origins[risen]
        low = ~gck.before(changes) & ~gck.before(changes + 1) & (self._strobes + risen > 0)
        low &= into_row >= timing.earliest_clock
        check(
            "row change while lit", "min", timing.dark_clock, into_row[low], changes[low], "clocks"
        )

    def _count(self, clocks: Times, gck: Wire, rows: Selection, origins: Times) -> list[Cycle]:
        """A span is a run of lit clocks over which neither the chip's line nor the rows change."""
        timing = self._timing
        begins = np.append(NEVER, np.union1d(gck.edges, rows.changes))
        risen = gck.rises.searchsorted(begins, "right")
        strobe = self._strobes + risen - 1
        bounds = np.append(clocks.searchsorted(begins, "right"), len(clocks))
        dark_from = origins[risen] + timing.dark_clock
        lit_from = origins[risen] + timing.earliest_clock
        first, last = np.maximum(bounds[:-1], lit_from), np.minimum(bounds[1:], dark_from)
        lit = (last > first) & ~gck.before(begins + 1) & (strobe >= 0)
        selected = unpack_rows(rows.before(begins + 1), self._rows)
        # A whole visit weighs the same after either width of strobe.
        weights = (last - first) * np.where(strobe == 0, timing.window, timing.first_window)
        opens = lit & (first == lit_from) if timing.late_row_step else np.isin(begins, gck.falls)
        opens_visit = opens & selected[:, 0]
        # `times[n]` is when the period that ends with clock n began.
        times = np.append(self._last_clock, clocks)
        if self.glow is not None:
            lengths = selected[lit] * (times[last[lit]] - times[first[lit]])[:, None]
            shares = self._grey[:, strobe[lit] % self._lines] / (1 << self._grey_bits)
            self.glow += np.einsum("sr,psco->prco", lengths, shares)

        cycles = []
        while True:
            final = (self._finished + 1) * self._cycle_strobes - 1
            within = strobe // self._cycle_strobes == self._finished
            self._visits += int(np.count_nonzero(opens_visit & within))
            span, row = np.nonzero(selected & (lit & within)[:, None])
            np.add.at(self._weights, (row, strobe[span] % self._lines), weights[span])
            shining = np.unique(span)
            self._lit += int((times[last[shining]] - times[first[shining]]).sum())

            gone_dark = np.flatnonzero((strobe == final) & (last == dark_from))
            cut_short = np.flatnonzero(strobe > final)
            if len(gone_dark):
                cycles.append(self._finish_cycle(int(times[last[gone_dark[0]]])))
            elif len(cut_short):
                cycles.append(self._finish_cycle(int(begins[cut_short[0]])))
            else:
                return cycles

    def _clear(self) -> None:
        """`_weights` is indexed by the panel's row and the chip's line."""
        self._weights = np.zeros((self._rows, self._lines), np.int64)
        self._visits = self._lit = 0

    def _finish_cycle(self, end: int, visits: int | None = None) -> Cycle:
        assert self._cycle_start is not None
        timing = self._timing
        whole = (visits or timing.visits) * timing.window * timing.first_window
        light = np.einsum("rl,plco->prco", self._weights, self._grey) * self._working
        counts = np.minimum((light + whole // 2) // whole, (1 << self._grey_bits) - 1)
        levels = (counts << 16 - self._grey_bits).astype(np.uint16)
        cycle = Cycle(self._cycle_start, end, levels, self._visits, self._lit)
        self._cycle_start = end
        self._finished += 1
        self._clear()
        return cycle
