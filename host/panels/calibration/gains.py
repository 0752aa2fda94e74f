"""What the readers of every format share: the shape that is wanted, and the range."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanlight.host.errors import InputError

# The picture's height and width, and 3 colours or 1.
GainShape = tuple[int, int, int]
Gains = NDArray[np.float32]
STORED = np.dtype("<f4")

COLOR_NAMES = ("red", "green", "blue")
# How far a division's rounding may leave a value past 1.
_ROUNDING = 1e-6
_FULL_SCALES = (100, 255, 65535)


def check_size(path: Path, size: tuple[int, int], shape: GainShape) -> None:
    """`size` is a width and a height."""
    height, width, _ = shape
    if size != (width, height):
        cure = "turn it" if size == (height, width) else "give each pixel its gains"
        raise InputError(
            f"{path} is {size[0]} wide and {size[1]} high, and the panel {width} wide and "
            f"{height} high: {cure}, as the viewer sees the panel"
        )


def checked(values: NDArray[Any], shape: GainShape, where: Callable[[int, int, int], str]) -> Gains:
    """From height × width × 1 or 3 to `shape`. `where` names the source of a y, x and colour."""
    is_bad = ~((values >= 0) & (values <= 1 + _ROUNDING))
    if count := int(is_bad.sum()):
        y, x, color = map(int, np.argwhere(is_bad)[0])
        name = f"the {COLOR_NAMES[color]} gain" if values.shape[2] == 3 else "the gain"
        others = f" (and {count - 1:,} more)" if count > 1 else ""
        raise InputError(
            f"{where(y, x, color)}: {name} of pixel {x},{y} must be from 0 to 1, not "
            f"{values[y, x, color]:.7g}{others}: {_cure(values, float(values[y, x, color]))}"
        )
    if shape[2] == 1 and (is_colored := values != values[..., :1]).any():
        y, x, color = map(int, np.argwhere(is_colored)[0])
        raise InputError(
            f"{where(y, x, color)}: pixel {x},{y} has three different gains, and a mono panel "
            "has one LED there: give one"
        )
    # -0.0 would give the same gains another digest.
    gains = np.abs(values[..., : shape[2]].astype(STORED)).clip(0, 1)
    return np.broadcast_to(gains, shape)


def _cure(values: NDArray[Any], bad: float) -> str:
    if not 1 < bad < np.inf:
        return "give 1 to leave an LED as it is, and 0 to keep it dark"
    if (values > 2).mean() > 0.5:
        scale = next((full for full in _FULL_SCALES if float(values.max()) <= full), None)
        return f"divide them all by {scale or 'the largest'}"
    return "to match a dim LED, dim the rest"
