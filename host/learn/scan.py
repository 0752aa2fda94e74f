"""The scan: the visits of rows that the grey clock or the strobe marks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scanlight.host.learn.latches import commonest, pulses, share
from scanlight.host.virtual.trace import Times, Wire

_FEWEST_PULSES = 8


@dataclass(frozen=True, eq=False)
class Visits:
    """`firsts` are the places of the pulses that open a visit. The last visit may be cut off."""

    rises: Times
    falls: Times
    firsts: Times

    @property
    def sizes(self) -> Times:
        return np.diff(self.firsts)

    @property
    def starts(self) -> Times:
        return self.rises[self.firsts]

    @property
    def ends(self) -> Times:
        lasts: Times = np.append(self.firsts[1:], len(self.falls)) - 1
        return self.falls[lasts]

    @property
    def middles(self) -> Times:
        middles: Times = (self.firsts + np.append(self.firsts[1:], len(self.rises))) // 2
        return self.rises[middles]

    def lines(self, vsyncs: Times, scan: int) -> Times:
        """The line that the chips show in each visit: they start from 0 at VSYNC."""
        origins = np.searchsorted(self.middles, vsyncs)
        latest = np.maximum(np.searchsorted(vsyncs, self.middles) - 1, 0)
        return (np.arange(len(self.firsts)) - origins[latest]) % scan


def row_edges(rows: Mapping[str, Wire]) -> Times:
    return np.sort(np.concatenate([np.empty(0, np.int64), *(each.edges for each in rows.values())]))


def find_visits(gck: Wire, rows: Mapping[str, Wire], period: float) -> Visits:
    """Visits end where the row lines move, or where the clock pauses if some are not probed."""
    rises, falls = pulses(gck)
    if len(rises) < 2:
        return Visits(rises, falls, np.arange(len(rises)))
    lows = rises[1:] - falls[:-1]
    by_pause = np.flatnonzero(np.append(True, lows > 2 * np.median(lows) + 2 * period))
    # A controller may pass through an unused row, so that only one kind of edge marks a change.
    marks = [row_edges(rows)]
    marks += [
        np.concatenate([marks[0][:0], *(getattr(each, kind) for each in rows.values())])
        for kind in ("rises", "falls")
    ]
    ways = (np.union1d(0, np.searchsorted(rises, times, "right")) for times in marks)
    by_rows = max((_filled(way[way < len(rises)]) for way in ways), key=_steadiness)
    paused, moved = (commonest(np.diff(firsts)) for firsts in (by_pause, by_rows))
    pauses_are_steady = paused >= _FEWEST_PULSES and share(np.diff(by_pause) == paused) > 0.7
    rows_are_steady = _steadiness(by_rows) > 0
    if rows_are_steady and not (pauses_are_steady and moved > paused and moved % paused == 0):
        return Visits(rises, falls, by_rows)
    # A controller that is interrupted also pauses within a visit.
    short = np.diff(by_pause, append=len(rises) + paused) < paused
    doubtful = short & np.append(False, short[:-1])
    last_sure = np.maximum.accumulate(np.where(doubtful, 0, by_pause))
    return Visits(rises, falls, by_pause[(by_pause - last_sure) % max(paused, 1) == 0])


def _filled(firsts: Times) -> Times:
    """With the visits put in that no edge marks, if all the others keep to their count."""
    sizes = np.diff(firsts[1:])
    size = commonest(sizes)
    if size < _FEWEST_PULSES or (sizes % size).any():
        return firsts
    return np.append(0, np.arange(firsts[1], firsts[-1] + 1, size))


def _steadiness(firsts: Times) -> int:
    """How many visits have the usual number of pulses, if most have."""
    usual = np.diff(firsts) == commonest(np.diff(firsts))
    return int(usual.sum()) if len(firsts) > 3 and share(usual) > 0.7 else 0


def strobe_visits(gck: Wire, clocks: Times) -> Visits | None:
    """A strobe is a few data clocks wide, and comes again after a set number of them."""
    rises, falls = pulses(gck)
    opened, closed = (np.searchsorted(clocks, times, "right") for times in (rises, falls))
    width, row = commonest(closed - opened), commonest(np.diff(opened))
    steady = share(closed - opened == width) > 0.4 and share(np.diff(opened) > 4 * width) > 0.9
    if width >= 1 and row >= 32 and steady:
        return Visits(rises, falls, np.arange(len(rises)))
    return None
