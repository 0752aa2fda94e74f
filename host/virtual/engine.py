"""What a simulation engine does, and the choice between the two."""

from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from gateware.clock import CLOCK_HZ
from host.errors import InputError, ScanlightError
from host.progress import warn
from host.virtual.trace import SECOND, Times

if TYPE_CHECKING:
    from gateware.platforms.top import SimulatedTop

# One row for each change: the time, then the levels of all pins, a bit each.
Changes = NDArray[np.int64]

ENGINES = ("amaranth", "cxxrtl")

# A half cycle is 31250 / 3 ps. The small numbers keep hours of board time within 64 bits.
_HALF_PS, _HALVES = 31_250, 3
assert _HALF_PS * 2 * CLOCK_HZ == _HALVES * SECOND

Time = TypeVar("Time", int, Times)


def time_of(half_cycles: Time) -> Time:
    return half_cycles * _HALF_PS // _HALVES


def cycle_at(time: Time) -> Time:
    """The first clock cycle that starts at or after a time."""
    return -(-time * _HALVES // (2 * _HALF_PS))


class Engine(Protocol):
    cycle: int

    def run(self, until: int, inputs: Changes, stop_on: int = 0) -> Changes:
        """Run up to cycle `until`, or past the first change of a pin in the mask `stop_on`.

        `inputs` is timed in cycles, and the result in half cycles.
        """


def start_engine(top: "SimulatedTop", name: str | None = None) -> Engine:
    from host.virtual.amaranth_engine import AmaranthEngine
    from host.virtual.cxxrtl_engine import CxxrtlEngine, find_compiler

    if name not in (None, *ENGINES):
        raise InputError(f"the engine must be amaranth or cxxrtl, not {name!r}")
    if name != "amaranth":
        if compiler := find_compiler():
            return CxxrtlEngine(top, compiler)
        if name == "cxxrtl":
            raise ScanlightError("the cxxrtl engine needs a C++ compiler: install g++ or clang++")
        warn(
            "no C++ compiler found, so this runs on Amaranth's simulator, which is over 100 times "
            "slower: install g++ or clang++"
        )
    return AmaranthEngine(top)
