"""The row driver: each kind is tried on the row lines, and must select the rows in their turn."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import permutations, product

import numpy as np

from scanlight.host.learn.latches import commonest, pulses, share
from scanlight.host.virtual.trace import NS, Times, Wire

_JUDGED, _MOST_LINES, _NEARLY_ALL = 4096, 64, 0.98
# A shift register's data pin, its blanking pin, and by how many clocks its outputs lag.
_SERIAL = {"sm5266": ("a1", "a2", 0), "sm5368": ("a2", "a1", 0), "two_wire": ("a1", None, 1)}
_GROUP = 8


@dataclass(frozen=True, eq=False)
class LearntRows:
    """`pins` gives each fitting probe's address pin, and `rows` the row at each time, or -1.

    With only some lines probed, the rows count up to `span` and start again.
    """

    kind: str
    inverted: bool
    pins: dict[str, str]
    rows: Times
    span: int = _MOST_LINES
    clock_ns: float = 0

    @property
    def scan(self) -> int:
        return int(self.rows.max(initial=0)) + 1


def moving(rows: Mapping[str, Wire]) -> dict[str, Wire]:
    return {role: wire for role, wire in rows.items() if len(wire.edges) > 1}


def follow_lines(
    rows: Mapping[str, Wire], times: Times, lines: Times, scan: int
) -> LearntRows | None:
    """The driver under which the rows step with the `lines` that the chips show at `times`."""
    rows, times, lines = moving(rows), times[-_JUDGED:], lines[-_JUDGED:]
    for driver in _serial(rows, times):
        known, span = driver.rows >= 0, min(scan, driver.span)
        steps = (driver.rows - lines)[known] % span
        if driver.scan == span and share(steps == commonest(steps)) > _NEARLY_ALL:
            return driver

    levels = {role: wire.before(times) for role, wire in rows.items()}
    kinds = ("binary", "direct") if scan <= 5 else ("binary",)
    best: LearntRows | None = None
    for shift, inverted, kind in product(range(scan), (False, True), kinds):
        line, pins = (lines + shift) % scan, dict[str, str]()
        for (role, level), bit in product(levels.items(), range(5)):
            wanted = line >> bit & 1 == 1 if kind == "binary" else line != bit
            is_free = role not in pins and f"a{bit}" not in pins.values()
            may_fit = is_free and _may_be(role, f"a{bit}") and np.ptp(wanted * 1)
            if may_fit and share(level ^ inverted == wanted) > _NEARLY_ALL:
                pins[role] = f"a{bit}"
        if len(pins) > len(best.pins if best else ()):
            best = LearntRows(kind, inverted, pins, line)
    # Every line that is named as a row line has to fit.
    return best if best and all(role in best.pins for role in rows if role[0] == "a") else None


def find_scan(rows: Mapping[str, Wire], times: Times) -> LearntRows | None:
    """For chips that count no lines: the driver under which all rows get like turns."""
    rows = moving(rows)
    for driver in (*_serial(rows, times), *_parallel(rows, times)):
        turns = np.bincount(driver.rows[driver.rows >= 0])
        if 1 < len(turns) <= _MOST_LINES and turns.min() > 0.3 * turns.max():
            return driver
    return None


def fits_no_driver(rows: Mapping[str, Wire], times: Times) -> bool:
    """Given that none was found: whether enough lines were probed to say so."""
    if "a0" not in moving(rows):
        return False
    return rows.keys() >= {"a0", "a1", "a2"} or not _is_steady(rows["a0"], times)


def _may_be(role: str, pin: str | None) -> bool:
    return role == pin or (role.startswith("row") and pin is not None)


def _is_steady(wire: Wire, times: Times) -> bool:
    """Whether it has the same level whenever a row is lit."""
    return not 1 - _NEARLY_ALL < share(wire.before(times)) < _NEARLY_ALL


def _parallel(rows: Mapping[str, Wire], times: Times) -> Iterator[LearntRows]:
    """Lines that nobody named are in the order of their activity."""
    varying = [role for role in rows if role[0] == "a" or not _is_steady(rows[role], times)]
    roles = sorted(varying, key=lambda role: (role[0] == "a" and role, -len(rows[role].edges)))[:5]
    pins = {role: f"a{bit}" for bit, role in enumerate(roles)}
    if not roles or not all(_may_be(role, pin) for role, pin in pins.items()):
        return
    levels = np.array([rows[role].before(times) for role in roles])
    for inverted in (False, True):
        selected = levels == inverted
        if len(roles) > 1 and share(selected.sum(axis=0) == 1) > _NEARLY_ALL:
            yield LearntRows("direct", inverted, pins, selected.argmax(axis=0))
    number = (1 << np.arange(len(roles))) @ levels
    # Rows that count down are taken to go through an inverter.
    inverted = len(roles) > 1 and commonest(np.diff(number)[np.diff(number) != 0]) == -1
    yield LearntRows(
        "binary", inverted, pins, number ^ (1 << len(roles)) - 1 if inverted else number
    )


def _serial(rows: Mapping[str, Wire], times: Times) -> list[LearntRows]:
    """Those that leave one row selected, the ones that explain the most lines first.

    A blanking line pulses as often as the clock, but for longer.
    """
    steady = [role for role in rows if _is_steady(rows[role], times)]
    drivers = []
    for inverted, kind, (clock, data) in product((False, True), _SERIAL, permutations(rows, 2)):
        data_pin, blank_pin, lag = _SERIAL[kind]
        is_busier = len(rows[clock].edges) >= len(rows[data].edges)
        if clock not in steady or not is_busier:
            continue
        if not _may_be(clock, "a0") or not _may_be(data, data_pin):
            continue
        wires = {role: ~wire if inverted else wire for role, wire in rows.items()}
        pins = {clock: "a0", data: data_pin}
        for role in steady:
            is_dark = share(wires[role].before(times)) > 0.5
            if role not in pins and blank_pin and _may_be(role, blank_pin) and not is_dark:
                pins[role] = blank_pin
                break

        ticks = wires[clock].rises
        bits = (~wires[data] if kind == "two_wire" else wires[data]).before(ticks + 1)
        taken = np.searchsorted(ticks, times)
        row, other = _newest_ones(bits, taken - lag)
        length, span = int(row.max(initial=0)) + 1, _MOST_LINES
        # A change of row is one step, or else it loads the whole register.
        steps = commonest(np.diff(taken)[np.diff(taken) > 0])
        if steps not in ((_GROUP,) if kind == "sm5266" else (1, length + lag)):
            continue
        if kind == "sm5266":
            # Without its blanking line, eight rows look like those of any shift register.
            if len(pins) < 3 and clock != "a0" and length == _GROUP and len(rows) == 2:
                continue
            groups = sorted(rows.keys() - {*steady, *pins}, key=lambda r: -len(rows[r].edges))[:2]
            for bit, role in enumerate(groups):
                pins[role] = f"a{3 + bit}"
                row = row + (wires[role].before(times) * (row >= 0) * _GROUP << bit)
            span = _GROUP << len(groups)
        if share(other[row >= 0] >= length) > _NEARLY_ALL and (row >= 0).sum() > length > 1:
            rises, falls = pulses(wires[clock])
            high = float(np.median(falls - rises)) / NS
            drivers.append(LearntRows(kind, inverted, pins, row, span, high))
    return sorted(drivers, key=lambda driver: (-len(driver.pins), driver.clock_ns))


def _newest_ones(bits: np.ndarray, taken: Times) -> tuple[Times, Times]:
    """How far the last two ones have moved once so many bits were taken. -1 if there was none."""
    ones = np.flatnonzero(bits)
    count = np.searchsorted(ones, taken)
    places = np.concatenate(([-_JUDGED] * 2, ones))
    newest, other = (taken - 1 - places[count + back] for back in (1, 0))
    return np.where(count > 0, newest, -1), other
