"""What a simulation engine does, and how its cycles are the models' picoseconds."""

from collections.abc import Callable
from fractions import Fraction
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.clock import Clock
from scanlight.gateware.design import Design
from scanlight.gateware.top import SimulatedTop
from scanlight.host.panels.description import Description
from scanlight.host.virtual.trace import SECOND, Times

# One row for each change: the time, then the levels of all pins, a bit each.
Changes = NDArray[np.int64]

Time = TypeVar("Time", int, Times)


class Timebase:
    def __init__(self, clock: Clock) -> None:
        # A half cycle in picoseconds. Small terms keep hours of board time within 64 bits.
        half = (SECOND / Fraction(2 * clock.hz)).limit_denominator(1000)
        self._picoseconds, self._halves = half.as_integer_ratio()

    def time_of(self, half_cycles: Time) -> Time:
        return half_cycles * self._picoseconds // self._halves

    def cycle_at(self, time: Time) -> Time:
        """The first clock cycle that starts at or after a time."""
        return -(-time * self._halves // (2 * self._picoseconds))


class Engine(Protocol):
    cycle: int

    def run(self, until: int, inputs: Changes, rises: int = 0, falls: int = 0) -> Changes:
        """Run up to cycle `until`, or past the first edge of a pin in the mask of that edge.

        `inputs` is timed in cycles, and the result in half cycles.
        """

    def mark(self) -> Callable[[], None] | None:
        """A function that takes the simulation back to this cycle, if the engine can do that."""


def simulated_top(design: Design) -> SimulatedTop:
    return SimulatedTop(design, Description.of(design, simulated=True).encode())
