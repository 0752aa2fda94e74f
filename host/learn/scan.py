"""The scan: the visits of rows that the grey clock or the strobe marks, and the row driver."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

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

    def lines(self, vsyncs: Times, scan: int) -> Times:
        """The line that the chips show in each visit: they start from 0 at VSYNC."""
        origins = np.searchsorted(self.starts, vsyncs)
        latest = np.maximum(np.searchsorted(vsyncs, self.starts) - 1, 0)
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
    by_rows = np.union1d(0, np.searchsorted(rises, row_edges(rows), "right"))
    by_rows = by_rows[by_rows < len(rises)]
    paused, moved = (commonest(np.diff(firsts)) for firsts in (by_pause, by_rows))
    pauses_are_steady = paused >= _FEWEST_PULSES and share(np.diff(by_pause) == paused) > 0.7
    rows_are_steady = len(by_rows) > 3 and share(np.diff(by_rows) == moved) > 0.7
    if rows_are_steady and not (pauses_are_steady and moved > paused and moved % paused == 0):
        return Visits(rises, falls, by_rows)
    # A controller that is interrupted also pauses within a visit.
    short = np.diff(by_pause, append=len(rises) + paused) < paused
    doubtful = short & np.append(False, short[:-1])
    last_sure = np.maximum.accumulate(np.where(doubtful, 0, by_pause))
    return Visits(rises, falls, by_pause[(by_pause - last_sure) % max(paused, 1) == 0])


def strobe_visits(gck: Wire, clocks: Times) -> Visits | None:
    """A strobe is a few data clocks wide, and comes again after a set number of them."""
    rises, falls = pulses(gck)
    opened, closed = (np.searchsorted(clocks, times, "right") for times in (rises, falls))
    width, row = commonest(closed - opened), commonest(np.diff(opened))
    steady = share(closed - opened == width) > 0.4 and share(np.diff(opened) > 4 * width) > 0.9
    if width >= 1 and row >= 32 and steady:
        return Visits(rises, falls, np.arange(len(rises)))
    return None


@dataclass(frozen=True)
class LearntRows:
    """`pins` gives the address pin of each row probe that fits the kind."""

    kind: str
    inverted: bool
    pins: dict[str, str]


def find_row_driver(
    rows: Mapping[str, Wire], visits: Visits, lines: Times, scan: int
) -> LearntRows | None:
    """None if no row line moves, or none moves as a known driver's would."""
    moving = {role: wire for role, wire in rows.items() if len(wire.edges) > 2}
    middles = (visits.starts + visits.ends) // 2
    levels = {role: wire.before(middles) for role, wire in moving.items()}

    def matches(kind: str, inverted: bool, shift: int) -> dict[str, str]:
        line = (lines[-4096:] + shift) % scan
        pins: dict[str, str] = {}
        for (role, level), bit in product(levels.items(), range(5)):
            wanted = line >> bit & 1 == 1 if kind == "binary" else line != bit
            allowed = role.startswith("row") or role == f"a{bit}"
            free = role not in pins and f"a{bit}" not in pins.values()
            if (
                allowed
                and free
                and np.ptp(wanted * 1)
                and share(level[-4096:] ^ inverted == wanted) > 0.98
            ):
                pins[role] = f"a{bit}"
        return pins

    # A shift register's lines go out and come back within a change of row.
    moves = {role: np.diff(np.searchsorted(wire.edges, middles)) for role, wire in moving.items()}
    stepping = [role for role in moving if share(moves[role] >= 2) > 0.9]
    if stepping:
        inverted = share(np.array([levels[role] for role in stepping])) > 0.9
        clock = next((role for role in stepping if commonest(moves[role]) >= 16), None)
        others = sorted(set(stepping) - {clock}, key=lambda role: _width(moving[role], inverted))
        if clock:
            groups = matches("binary", inverted, 0)
            pins = {clock: "a0", **dict(zip(others, ("a1", "a2"), strict=False)), **groups}
            return LearntRows("sm5266", inverted, pins)
        order = [*others, *(role for role in moving if role not in others)]
        return LearntRows("sm5368", inverted, dict(zip(order, ("a0", "a1", "a2"), strict=False)))

    kinds = ("binary", "direct") if scan <= 5 else ("binary",)
    drivers = [
        LearntRows(kind, inverted, matches(kind, inverted, shift))
        for shift, inverted, kind in product(range(scan), (False, True), kinds)
    ]
    best = max(drivers, key=lambda driver: len(driver.pins))
    return best if best.pins else None


def plain_scan(oe: Wire, rows: Mapping[str, Wire]) -> tuple[int, LearntRows | None]:
    """A plain panel's scan is the number of visits after which its row lines repeat themselves."""
    lit, dark = pulses(~oe)
    firsts = np.unique(np.searchsorted(lit, row_edges(rows)))
    visits = Visits(lit, dark, firsts[firsts < len(lit)])
    if len(visits.firsts) < 4:
        return 1, None
    starts = visits.starts + 1
    clock = max(rows.values(), key=lambda wire: len(wire.edges))
    marks = [wire.before(starts) for wire in rows.values()]
    if len(clock.edges) > 1.5 * len(starts):
        # A shift register's state is the last bits that it took.
        taken = np.searchsorted(clock.rises, starts) - np.arange(1, 9)[:, None]
        for wire in rows.values():
            marks += [*wire.before(clock.rises).take(taken, mode="clip")]
    states = np.array(marks)[:, :4096]
    repeats = (
        n for n in range(1, 65) if share((states[:, n:] == states[:, :-n]).all(axis=0)) > 0.95
    )
    scan = next(repeats, 1)
    lines = (np.arange(len(starts)) - int(states[: len(rows)].sum(axis=0).argmin())) % scan
    return scan, find_row_driver(rows, visits, lines, scan)


def _width(wire: Wire, inverted: bool) -> float:
    rises, falls = pulses(~wire if inverted else wire)
    return float(np.median(falls - rises)) if len(rises) else 0
