"""A simulated person. It gets a question and the LEDs' light, and is no sharper than eyes are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scanlight.host.setup.questions import BLUR, COLORS, Drawing, Question, Task, seen_at

# Of full white. Anything fainter is dark, and so is what is this much fainter than its neighbours.
_FAINTEST, _GLARE = 1 / 2000, 1 / 16
_MOST_COUNTED = 9


def answer(question: Question, sights: Sequence[NDArray[np.float64]]) -> int | None:
    """Each sight is the light of one number, as height × width × 3. None is "not sure"."""
    seen = [light > max(_FAINTEST, _GLARE * light.max()) for light in sights]
    dots = [min(int(each.any(axis=2).sum()), _MOST_COUNTED) for each in seen]
    match question.task:
        case Task.FIRST_LIT:
            return next((number for number, count in enumerate(dots, 1) if count), 0)
        case Task.FIRST_WITH_DOTS:
            return next((n for n, count in enumerate(dots, 1) if count == question.dots), 0)
        case Task.COUNT_LIT:
            return sum(count > 0 for count in dots)
        case Task.COUNT_DOTS:
            return dots[0]
        case Task.NAME_COLOR:
            mix = "".join(np.compress(seen[0].any(axis=(0, 1)), list("rgb")))
            return ["", *COLORS.values()].index(mix)
        case Task.LOCATE:
            return int(seen[0].any(axis=2).argmax()) + 1 if dots[0] == 1 else 0
        case Task.MATCH:
            alike = [n for n, each in enumerate(question.drawings, 1) if _alike(each, seen[0])]
            return None if alike[1:] else max(alike, default=0)


def _alike(drawn: Drawing, seen: Drawing) -> bool:
    """In each colour: as many separate marks, and each LED near one of the other's."""
    if drawn.shape != seen.shape:
        return False
    for ours, theirs in zip(np.moveaxis(drawn, 2, 0), np.moveaxis(seen, 2, 0), strict=True):
        if _marks(ours) != _marks(theirs):
            return False
        if ours.any():
            apart = np.abs(_places(ours)[:, None] - _places(theirs)).max(axis=2)
            if max(apart.min(axis=0).max(), apart.min(axis=1).max()) > BLUR:
                return False
    return True


def _places(lit: Drawing) -> NDArray[np.float64]:
    return np.column_stack(list(map(seen_at, np.nonzero(lit), lit.shape)))


def _marks(lit: Drawing) -> int:
    """Groups of LEDs that touch."""
    left, marks = set(map(tuple, np.argwhere(lit).tolist())), 0
    while left and marks < _MOST_COUNTED:
        marks, edge = marks + 1, {left.pop()}
        while edge:
            edge = left & {(y + a, x + b) for y, x in edge for a in (-1, 0, 1) for b in (-1, 0, 1)}
            left -= edge
    return marks
