"""The clock edge, the row driver, the scan and the colours, from a few LEDs."""

from collections.abc import Sequence
from itertools import combinations, product

from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import Family
from scanlight.host.setup.stated import Shape

# None of them can pass for a right one if it is tried before that.
_ROW_DRIVERS = ("two_wire", "sm5368", "sm5266", "binary", "direct")
_MOST_VISITS = 6


def with_clock_edge(ask: Asker, ours: Family) -> Family:
    """From here on levels stand over that edge alone, so a wrong answer soon shows."""
    if ours.guess.knows_edge or ours.port().both_edges:
        return ours
    strict = ours.changed(knows_edge=True)
    found = ask.narrow([strict, strict.flipped("invert_dck")], lambda way: way.sign_of_life())
    return found or ask.give_up("the panel lit, but takes its data at neither edge of the clock")


def with_rows(ask: Asker, ours: Family, shapes: Sequence[Shape]) -> Family:
    """The row driver and the scan, on the first lane that has LEDs."""
    for lane in range(2):
        if found := _with_scan(ask, _with_row_driver(ask, ours.changed(lane=lane)), shapes):
            return found
    ask.give_up("the panel lit, but the first LED of its nearest chip does not")


def _with_row_driver(ask: Asker, ours: Family) -> Family:
    """The right one gives each of the first visits a row of its own."""
    if not ours.has_row_pins:
        return ours
    ways = [
        ours.with_keys(rows=kind).with_options(invert_rows=inverted)
        for kind, inverted in product(_ROW_DRIVERS, (False, True))
    ]
    visits = range(min(3, ours.guess.lines))
    trials = [way.flashes(way.lit(way.dot()), visits) for way in ways]
    for dots in range(len(visits), 1, -1):
        if (first := ask.first_with(dots, trials)) is not None:
            return ways[first]
    return ours.with_keys(rows="binary")


def _with_scan(ask: Asker, ours: Family, shapes: Sequence[Shape]) -> Family | None:
    """A visit beyond the last row is dark, or lights an earlier row again."""
    scanned = ours.lines if ours.has_row_pins else ours.guess.lines
    scans = list(dict.fromkeys(shape.lines for shape in shapes if shape.lines <= scanned))

    def dots(lines: int, visits: Sequence[int]) -> int:
        least_bits = {"binary": 0, "sm5266": 3}.get(ours.guess.rows) if ours.has_row_pins else None
        wrap = scanned if least_bits is None else 1 << max(least_bits, (lines - 1).bit_length())
        return len({visit % wrap for visit in visits} & set(range(lines)))

    while len(scans) > 1:
        pool = sorted(scans)[:-1][-2 * _MOST_VISITS :]
        choices = ((0, *some) for some in combinations(pool, min(len(pool), _MOST_VISITS - 1)))
        visits = max(choices, key=lambda visits: len({dots(lines, visits) for lines in scans}))
        seen = ask.dots(ours.flashes(ours.lit(ours.dot()), visits), dots(scans[0], visits))
        if not seen:
            return None
        fitting = [lines for lines in scans if dots(lines, visits) == seen]
        scans = fitting if fitting != scans else scans[:1]
    if not scans:
        ask.give_up("no scan fits both what you see and the width and height: check those")
    return ours.changed(lines=scans[0])


def with_color_order(ask: Asker, ours: Family) -> Family:
    panel = ours.guess.plan.panel
    if panel.mono:
        return ours
    trials = (ours.flashes(ours.lit(ours.dot(output))) for output in range(2))
    seen = [
        ask.color(trial, usual) for trial, usual in zip(trials, panel.color_order, strict=False)
    ]
    if not {*seen} < {*"rgb"} or seen[0] == seen[1]:
        ask.give_up('two outputs give no two colours: check their wires, or color_order = "mono"')
    return ours.with_keys(color_order="".join(dict.fromkeys([*seen, *"rgb"]))[: panel.colors])
