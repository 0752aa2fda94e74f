"""Row drivers: which rows the lines a0..a4 select over time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.timing import NO_TIMES
from scanlight.host.virtual.trace import Times, Trace, Wire

# Row 63 is the sign.
RowMasks = NDArray[np.int64]

ADDRESS_WIRES = ("a0", "a1", "a2", "a3", "a4")
SM5266_OUTPUTS = 8


@dataclass(frozen=True, eq=False)
class Selection:
    """The rows that are on, a bit each: `masks[0]` at first, `masks[n + 1]` from `changes[n]`."""

    changes: Times
    masks: RowMasks

    def before(self, times: Times) -> RowMasks:
        return self.masks[np.searchsorted(self.changes, times)]

    def between(self, start: int, end: int) -> "Selection":
        first, last = np.searchsorted(self.changes, [start, end])
        return Selection(self.changes[first:last], self.masks[first : last + 1])


def unpack_rows(masks: RowMasks, lines: int) -> NDArray[np.bool_]:
    """For each mask, whether each of the panel's rows is on."""
    return (masks[:, None] >> np.arange(lines) & 1).astype(bool)


class RowDriver(Protocol):
    def feed(self, trace: Trace) -> Selection:
        """Take the next piece of the trace."""


class BinaryRows:
    """A decoder of the row's number, with a0 as bit 0. A wire that is absent is low."""

    def feed(self, trace: Trace) -> Selection:
        return _select(trace, lambda times: 1 << _number(trace, ADDRESS_WIRES, times))


class DirectRows:
    """One wire a row, from a0, and low selects."""

    def __init__(self, lines: int) -> None:
        if lines > len(ADDRESS_WIRES):
            raise ValueError(f"{lines} direct rows, but only {len(ADDRESS_WIRES)} row wires")
        self._wires, self._all_rows = ADDRESS_WIRES[:lines], (1 << lines) - 1

    def feed(self, trace: Trace) -> Selection:
        return _select(trace, lambda times: self._all_rows & ~_number(trace, self._wires, times))


class ShiftRows:
    """A shift register of `length` rows. A rise of a0 takes `data` into row 0, and 1 selects.

    Every row is off while `blank` is high. The `group` wires, lowest bit first, choose which
    `length` rows of the panel the register drives. Data that moves with the clock counts as
    moved: a driver that sets both in one write lights real panels. The outputs `lag` some clocks.
    """

    def __init__(
        self,
        lines: int,
        length: int,
        data: str,
        blank: str,
        group: tuple[str, ...] = (),
        lag: int = 0,
    ) -> None:
        self._data, self._blank, self._group = data, blank, group
        self._all_rows = (1 << np.arange(lines, dtype=np.int64)).sum()
        # The oldest bit comes first. It wakes up as noise, seeded so that runs repeat.
        self._bits = np.random.default_rng(0).integers(0, 2, length + lag).astype(bool)
        self._weights = 1 << np.arange(length, dtype=np.int64)[::-1]

    def feed(self, trace: Trace) -> Selection:
        clocks, length = trace["a0"].rises, len(self._weights)
        stream = np.concatenate((self._bits, trace[self._data].before(clocks + 1)))
        self._bits = stream[-len(self._bits) :].copy()
        contents = sliding_window_view(stream, length) @ self._weights

        def masks_before(times: Times) -> RowMasks:
            first_row = length * _number(trace, self._group, times)
            masks = contents[np.searchsorted(clocks, times)] << first_row & self._all_rows
            return np.where(trace[self._blank].before(times), 0, masks)

        return _select(trace, masks_before)


class TwoWireRows:
    """A rise of a0 takes a1 into a shift register, whose outputs lag by a clock. Low selects."""

    def __init__(self, lines: int) -> None:
        self._register = ShiftRows(lines, lines, data="a1", blank="a2", lag=1)

    def feed(self, trace: Trace) -> Selection:
        never = Wire(False, np.empty(0, np.int64))
        wires = {"a0": trace["a0"], "a1": ~trace["a1"], "a2": never}
        return self._register.feed(Trace(wires, trace.start, trace.end))


def row_driver(hardware: Hardware) -> RowDriver:
    match hardware.rows:
        case "binary":
            return BinaryRows()
        case "direct":
            return DirectRows(hardware.lines)
        case "sm5368":
            return ShiftRows(hardware.lines, hardware.lines, data="a2", blank="a1")
        case "sm5266":
            return ShiftRows(
                hardware.lines, SM5266_OUTPUTS, data="a1", blank="a2", group=("a3", "a4")
            )
        case "two_wire":
            return TwoWireRows(hardware.lines)
    raise ValueError(f"no model of the row driver {hardware.rows!r}")


def _number(trace: Trace, names: Iterable[str], times: Times) -> RowMasks:
    """What the wires spell just before each time, lowest bit first. An absent wire is low."""
    number = np.zeros(len(times), np.int64)
    for bit, name in enumerate(names):
        if name in trace.wires:
            number |= trace[name].before(times).astype(np.int64) << bit
    return number


def _select(trace: Trace, masks_before: Callable[[Times], RowMasks]) -> Selection:
    """Keep those edges of the row wires that change which rows are on."""
    moving = [trace[name].edges for name in ADDRESS_WIRES if name in trace.wires]
    edges = np.unique(np.concatenate([NO_TIMES, *moving]))
    masks = masks_before(np.append(edges, trace.end))
    changed = masks[1:] != masks[:-1]
    return Selection(edges[changed], masks[np.append(True, changed)])
