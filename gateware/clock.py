"""The design's clock, and the conversion of datasheet limits into its cycles."""

import math
from dataclasses import dataclass

from amaranth import Module, Signal, Value
from amaranth.hdl import ValueLike

from scanlight.gateware.protocol import BOARD_HZ

_SLOWEST_HZ, _FASTEST_HZ = 12e6, 150e6

# So that 62.5 ns is three cycles at 48 MHz, whichever way its last bit was rounded.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Clock:
    hz: float

    def __post_init__(self) -> None:
        if not _SLOWEST_HZ <= self.hz <= _FASTEST_HZ:
            raise ValueError(
                f"the clock must be from {_SLOWEST_HZ / 1e6:g} to {_FASTEST_HZ / 1e6:g} MHz, "
                f"not {self.hz / 1e6:g} MHz"
            )

    def cycles(self, ns: float) -> int:
        """The fewest cycles that last `ns` or longer."""
        return math.ceil(ns * self.hz / 1e9 - _ROUNDING)

    def period(self, hz: float) -> int:
        """The fewest cycles a period for a clock of `hz` or slower."""
        return self.cycles(1e9 / hz)

    def seconds(self, cycles: float) -> float:
        return cycles / self.hz

    def rate(self, cycles: float) -> float:
        """How often a second something happens that takes `cycles`."""
        return self.hz / cycles


BOARD_CLOCK = Clock(BOARD_HZ)


class Countdown:
    r"""A timer in module `m`: `expired` is high from n cycles after `start(n)` on.

        start(3)  _/‾‾‾\____________
        expired   ‾‾‾‾‾\_______/‾‾‾‾

    It counts down to -1, so `expired` is a flip-flop and needs no comparator.
    """

    def __init__(self, m: Module, longest: int, *, name: str, first: int = 1) -> None:
        self._m = m
        self.left = Signal(range(-1, max(longest - 1, 1)), init=first - 2, name=name)
        self.expired: Value = self.left[-1]
        # Only the sign is held. The other bits run on, which spares them a clock enable.
        m.d.sync += self.left.eq(self.left - 1 | self.expired << len(self.left) - 1)

    def start(self, length: int) -> ValueLike:
        if length < 1:
            raise ValueError(f"a countdown takes 1 cycle or more, not {length}")
        return self.left.eq(length - 2)

    def go_to(self, state: str, length: int) -> None:
        """Within an FSM: enter `state`, which sees `expired` in its `length`th cycle."""
        self._m.d.sync += self.start(length)
        self._m.next = state
