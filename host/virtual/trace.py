"""Pin traces: what the simulation engines give and the chip models read.

Every time is a whole number of picoseconds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.int64]

NS = 1_000
US = 1_000_000
MS = 1_000_000_000
SECOND = 1_000_000_000_000


@dataclass(frozen=True, eq=False)
class Wire:
    """One pin: its level at first, and the ascending times at which it toggles."""

    initial: bool
    edges: Times

    @property
    def rises(self) -> Times:
        return self.edges[int(self.initial) :: 2]

    @property
    def falls(self) -> Times:
        return self.edges[int(not self.initial) :: 2]

    @property
    def final(self) -> bool:
        return self.initial ^ (len(self.edges) % 2 == 1)

    def before(self, times: Times) -> NDArray[np.bool_]:
        """The level just before each time, which is what a clock edge then takes."""
        toggled: NDArray[np.bool_] = np.searchsorted(self.edges, times) % 2 == 1
        return toggled ^ self.initial

    def between(self, start: int, end: int) -> "Wire":
        first, last = np.searchsorted(self.edges, [start, end])
        return Wire(self.initial ^ bool(first % 2), self.edges[first:last])

    @classmethod
    def join(cls, pieces: Sequence["Wire"]) -> Self:
        return cls(pieces[0].initial, np.concatenate([piece.edges for piece in pieces]))

    def __and__(self, other: "Wire") -> "Wire":
        times = np.union1d(self.edges, other.edges)
        initial = self.initial and other.initial
        levels = self.before(times + 1) & other.before(times + 1)
        return Wire(initial, times[np.diff(levels, prepend=initial)])

    def __invert__(self) -> "Wire":
        return Wire(not self.initial, self.edges)


@dataclass(frozen=True, eq=False)
class Trace:
    """Named wires from `start` up to, but not including, `end`."""

    wires: Mapping[str, Wire]
    start: int
    end: int

    def __getitem__(self, name: str) -> Wire:
        return self.wires[name]

    def between(self, start: int, end: int) -> "Trace":
        wires = {name: wire.between(start, end) for name, wire in self.wires.items()}
        return Trace(wires, start, end)

    @classmethod
    def join(cls, pieces: Sequence["Trace"]) -> Self:
        """One trace from pieces that follow each other."""
        wires = {name: Wire.join([piece[name] for piece in pieces]) for name in pieces[0].wires}
        return cls(wires, pieces[0].start, pieces[-1].end)
