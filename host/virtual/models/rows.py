"""Row drivers: which rows the lines a0..a4 select over time."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from host.virtual.models.base import Hardware
from host.virtual.models.timing import NO_TIMES
from host.virtual.trace import Times, Trace

RowMasks = NDArray[np.int64]

ADDRESS_WIRES = ("a0", "a1", "a2", "a3", "a4")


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
        wires = {bit: trace[name] for bit, name in enumerate(ADDRESS_WIRES) if name in trace.wires}
        moving = [wire.edges for wire in wires.values() if len(wire.edges)]
        if not moving:
            row = sum(int(wire.initial) << bit for bit, wire in wires.items())
            return Selection(NO_TIMES, np.array([1 << row], np.int64))
        changes = np.unique(np.concatenate(moving))
        probes = np.append(changes, changes[-1] + 1)
        rows = np.zeros(len(probes), np.int64)
        for bit, wire in wires.items():
            rows |= wire.before(probes).astype(np.int64) << bit
        return Selection(changes, 1 << rows)


def row_driver(hardware: Hardware) -> RowDriver:
    if hardware.rows != "binary":
        raise ValueError(f"no model of the row driver {hardware.rows!r}, only of 'binary'")
    return BinaryRows()
