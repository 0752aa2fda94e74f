"""What every chip model is given, and what it gives back."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Trace, Wire

# Picoseconds of light, indexed like `Cycle.levels`.
Glow = NDArray[np.float64]
# Any resistor would do, since only ratios of currents are wanted.
SOME_REXT = (1000.0, 1000.0, 1000.0)


@dataclass(frozen=True)
class Defect:
    """Something broken on the panel. A whole chip's defect has no line and no output."""

    kind: str
    pin: int
    chip: int
    line: int | None = None
    output: int | None = None


@dataclass(frozen=True)
class Hardware:
    """What is soldered on the panel: `pins` chains of `chips` chips, on `lines` scan lines.

    `rext` is in ohms, for the first, second and third of the `colors`. `facts` is the panel
    file's `[options]` table: a model takes from it the user's corrections to second-hand facts.
    """

    pins: int
    chips: int
    lines: int
    vdd: float
    rext: tuple[float, float, float] | None = None
    rows: str = "binary"
    mono: bool = False
    colors: int = 3
    facts: Mapping[str, Any] = field(default_factory=dict)
    defects: frozenset[Defect] = frozenset()


@dataclass(frozen=True, eq=False)
class Cycle:
    """The light of one whole PWM cycle.

    `levels` is indexed by data pin, scan line, chip (the far end first) and output (in shift
    order), and holds counted grey clocks aligned to the top of 16 bits. `visits` is how often
    one row was selected, and `lit` how long some row would have shone at full white.
    """

    start: int
    end: int
    levels: NDArray[np.uint16]
    visits: int
    lit: int


class Model(ABC):
    """A whole panel of one chip, from power-up.

    The result does not depend on how the trace is cut into pieces. The caller may take
    finished cycles out of `cycles`; nothing else grows with time. If the caller puts an array in
    `glow`, all light is added to that too, and a clock that stops does not stop it.
    """

    outputs: ClassVar[int]
    defects: ClassVar[tuple[str, ...]] = ("open", "short")
    sources: ClassVar[dict[str, str]] = {"": "its datasheet"}
    # Whether the grey bits of a cycle are the controller's choice, and no fact of the chip.
    takes_any_depth: ClassVar[bool] = False

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        self.hardware = hardware
        self.rules = rules or Rules()
        self.rules.sources = self.sources
        self.cycles: list[Cycle] = []
        self.glow: Glow | None = None

    def output_currents(self) -> NDArray[np.float64] | None:
        """The mA at SOME_REXT, to broadcast over `glow`. None where no formula is known."""
        return None

    def assume_set_up(self) -> bool:
        """For chips that were running before the trace starts. False if the model cannot."""
        return False

    @abstractmethod
    def feed(self, trace: Trace) -> dict[str, Wire]:
        """Take the next piece of the trace, and answer with the wires that the chips drive.

        An answer holds the edges that this piece caused, after the datasheet's worst delay,
        so some may lie beyond the piece's end.
        """
