"""The one clock, and the conversion of datasheet limits into its cycles."""

import math

from amaranth import Module, Signal, Value
from amaranth.hdl import ValueLike

CLOCK_HZ = 48_000_000

# So that 62.5 ns is three cycles, whichever way its last bit was rounded.
_ROUNDING = 1e-9


def cycles(ns: float) -> int:
    """The fewest cycles that last `ns` or longer."""
    return math.ceil(ns * CLOCK_HZ / 1e9 - _ROUNDING)


def period(hz: float) -> int:
    """The fewest cycles a period for a clock of `hz` or slower."""
    return cycles(1e9 / hz)


class Countdown:
    """A timer in module `m`: `expired` is high from n cycles after `start(n)` on.

    It counts down to -1, so `expired` is a flip-flop and needs no comparator.
    """

    def __init__(self, m: Module, longest: int, *, name: str, first: int = 1) -> None:
        self.left = Signal(range(-1, max(longest - 1, 1)), init=first - 2, name=name)
        self.expired: Value = self.left[-1]
        # Only the sign is held. The other bits run on, which spares them a clock enable.
        m.d.sync += self.left.eq(self.left - 1 | self.expired << len(self.left) - 1)

    def start(self, length: int) -> ValueLike:
        if length < 1:
            raise ValueError(f"a countdown takes 1 cycle or more, not {length}")
        return self.left.eq(length - 2)
