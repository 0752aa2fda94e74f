"""Test pictures, for bringing up a panel."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Pixels = NDArray[np.uint8]

_COLORS = {
    "black": (0, 0, 0),
    "white": (255, 255, 255),
    "red": (255, 0, 0),
    "green": (0, 255, 0),
    "blue": (0, 0, 255),
}


def _solid(color: str) -> Callable[[Pixels], None]:
    def draw(picture: Pixels) -> None:
        picture[:] = _COLORS[color]

    return draw


def _ramps(picture: Pixels) -> None:
    """Bands of red, green, blue and white, each rising from left to right."""
    height, width, _ = picture.shape
    bands = np.array([_COLORS[name] for name in ("red", "green", "blue", "white")]) // 255
    rise = np.rint(np.linspace(0, 255, width))
    picture[:] = bands[np.arange(height) * 4 // height, None, :] * rise[:, None]


def _grid(picture: Pixels) -> None:
    """A line every 8 pixels, red where a chip's 16 columns start, and a white border."""
    picture[::8] = picture[:, ::8] = (0, 110, 160)
    picture[:, ::16] = _COLORS["red"]
    picture[[0, -1]] = picture[:, [0, -1]] = _COLORS["white"]


def _corner(picture: Pixels) -> None:
    """White at the top left, red along the top, green down the left, and blue between them."""
    arm = max(2, min(picture.shape[:2]) // 2)
    picture[0, : 2 * arm] = _COLORS["red"]
    picture[:arm, 0] = _COLORS["green"]
    diagonal = np.arange(min(arm, *picture.shape[:2]))
    picture[diagonal, diagonal] = _COLORS["blue"]
    picture[0, 0] = _COLORS["white"]


def _ghost(picture: Pixels) -> None:
    """Thin diagonals: every lit LED has dark ones above and below, where a ghost would show."""
    y, x = np.indices(picture.shape[:2])
    picture[(x - y) % 8 == 0] = _COLORS["white"]


STILL_PATTERNS = {name: _solid(name) for name in _COLORS} | {
    "ramps": _ramps,
    "grid": _grid,
    "corner": _corner,
    "ghost": _ghost,
}


def still_pattern(name: str, size: tuple[int, int]) -> Pixels:
    picture = np.zeros((size[1], size[0], 3), np.uint8)
    STILL_PATTERNS[name](picture)
    return picture
