"""Binary-coded modulation, for chips that are only a shift register and a latch."""

import math
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Planes:
    """Plane n is lit for `unit` × 2^n cycles. Those above plane `cut` come in slices of its length.

    The unit may end in half a cycle. A row is `columns` clocks of `period` cycles, the last
    `overlap` of them under LAT. With no overlap, LAT is a pulse of `lat_cycles`.
    """

    count: int
    unit: float
    cut: int
    lines: int
    columns: int
    period: int
    overlap: int
    lat_cycles: int

    @cached_property
    def slices(self) -> list[int]:
        """Each slice's plane. Every plane is spread evenly over the cycle, and plane 0 is first."""
        placed = [(plane / self.cut, plane) for plane in range(self.cut)]
        for plane in range(self.cut, self.count):
            pieces = 1 << plane - self.cut
            placed += [((piece + 0.5) / pieces, plane) for piece in range(pieces)]
        return [plane for _, plane in sorted(placed)]

    def lit_cycles(self, plane: int) -> int:
        return math.ceil(self.unit * (1 << min(plane, self.cut)))

    def row_cycles(self, dark_cycles: int) -> int:
        """The time that one row takes of a cycle. A visit ends when the next one is latched."""
        shifting = (self.columns - self.overlap) * self.period + 2
        latching = (self.overlap * self.period or self.lat_cycles) + 4
        return sum(
            max(lit + dark_cycles, max(lit, shifting) + latching) << max(0, plane - self.cut)
            for plane in range(self.count)
            for lit in [self.lit_cycles(plane)]
        )
