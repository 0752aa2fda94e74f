"""How a plain panel's frame lies in memory, so that a level of each colour comes in every cycle.

The link sends a column colour by colour. With two lanes and 16 bits, six words become two groups:

    sent    R0 R1 G0 G1 B0 B1
    stored  R0 G0 B0  R1 G1 B1

With 8 bits a word holds two samples, and its group takes two turns.
"""

from dataclasses import dataclass
from typing import NamedTuple

from scanlight.gateware.panel import Chain


class Lookup(NamedTuple):
    """The `byte` of a group that goes to a table, and the `column` and `pin` that it is for."""

    byte: int
    column: int
    pin: int


@dataclass(frozen=True)
class Grouping:
    """The pattern repeats after `chain.stride` words: one column of 16 bits, or two of 8."""

    chain: Chain

    @property
    def tables(self) -> tuple[int, ...]:
        """The colour of each table. The lanes of a mono panel are shared out among copies."""
        lanes, colors = self.chain.lanes, self.chain.colors
        if colors > 1:
            return tuple(range(colors))
        return (0,) * next((n for n in (3, 2) if lanes > 2 and lanes % n == 0), 1)

    @property
    def column_cycles(self) -> int:
        return self.chain.stride // len(self.tables)

    def places(self, deep: bool) -> list[int]:
        """Where each word of the pattern is stored."""
        stored = [word for group in self._groups(deep) for word in group]
        return [stored.index(word) for word in range(len(stored))]

    def turns(self, deep: bool) -> list[tuple[Lookup, ...]]:
        """What the tables get in each cycle of two columns. A word's first byte is its even one."""
        if deep:
            return [
                tuple(self._lookup(2 * n, first + word) for n, word in enumerate(group))
                for first in (0, self.chain.stride)
                for group in self._groups(deep)
            ]
        turns: list[tuple[Lookup, ...]] = []
        for group in self._groups(deep):
            by_table: list[list[Lookup]] = [[] for _ in self.tables]
            for byte in range(2 * len(group)):
                sample = 2 * group[byte // 2] + byte % 2
                by_table[self._table(sample)].append(self._lookup(byte, sample))
            turns += zip(*by_table, strict=True)
        return turns

    def _groups(self, deep: bool) -> list[tuple[int, ...]]:
        """With an odd number of lanes, the words that hold two colours make a group together."""
        pure: list[list[int]] = [[] for _ in self.tables]
        mixed: list[int] = []
        for word in range(self.chain.stride):
            samples = (word, word) if deep else (2 * word, 2 * word + 1)
            first, second = map(self._table, samples)
            (pure[first] if first == second else mixed).append(word)
        groups = list(zip(*pure, strict=True))
        return [*groups, tuple(mixed)] if mixed else groups

    def _table(self, sample: int) -> int:
        return sample % self.chain.stride // self.column_cycles

    def _lookup(self, byte: int, sample: int) -> Lookup:
        column, within = divmod(sample, self.chain.stride)
        return Lookup(byte, column, self.chain.pin_of(within))
