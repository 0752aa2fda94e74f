"""What a simulation engine does, and the choice between the two."""

from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from host.errors import InputError, ScanlightError
from host.progress import warn

if TYPE_CHECKING:
    from gateware.platforms.top import SimulatedTop

# One row for each change: the time, then the levels of all pins, a bit each.
Changes = NDArray[np.int64]

ENGINES = ("amaranth", "cxxrtl")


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
