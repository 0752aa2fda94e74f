"""What the owner is asked, and what the panel is given to show meanwhile."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.design import Design
from scanlight.host.setup.tape import Tape

# Which LEDs are lit: height × width × 3.
Drawing = NDArray[np.bool_]

COLORS = {
    "red": "r",
    "green": "g",
    "blue": "b",
    "yellow": "rg",
    "cyan": "gb",
    "magenta": "rb",
    "white": "rgb",
}
# How far off an LED may seem to be, as a share of the panel's side.
BLUR = 1 / 8
# The least seconds for which a person is shown a trial.
TRIAL_TIME = 0.1


class Task(Enum):
    """What the eyes must do."""

    FIRST_LIT = auto()
    FIRST_WITH_DOTS = auto()
    COUNT_LIT = auto()
    COUNT_DOTS = auto()
    NAME_COLOR = auto()
    MATCH = auto()
    LOCATE = auto()


@dataclass(frozen=True, eq=False)
class Question:
    """The answer is a number up to `most`, or 0 for none. `likely` stands in for "not sure".

    An LED is located by its number, row by row from 1, in the first drawing.
    """

    task: Task
    text: str
    most: int
    likely: int | None = None
    dots: int = 0
    drawings: Sequence[Drawing] = ()


@dataclass(frozen=True, eq=False)
class Trial:
    """`loop` gives the light, once in every `seconds`. After `undo` the chips hold black."""

    prepare: Tape
    loop: Tape
    undo: Tape
    seconds: float


@dataclass(frozen=True, eq=False)
class Exhibit:
    """A picture in linear light, on the bitstream of a panel file."""

    design: Design
    picture: NDArray[np.uint8]


# One number of a question. Its trials are played in turn.
Showing = Sequence[Trial | Exhibit]


def seen_at(places: NDArray[np.intp], size: int) -> NDArray[np.float64]:
    """Where LEDs seem to be along one side. Whether one is on the very edge is plain to see."""
    to_the_edge = (places == size - 1) * 1.0 - (places == 0)
    return np.asarray(places / max(size - 1, 1) + 2 * BLUR * to_the_edge)
