"""Gamma curves, and the level tables that carry them to the board."""

import numpy as np
from numpy.typing import NDArray

from host.errors import InputError

Floats = NDArray[np.floating]

NAMED_CURVES = ("srgb", "cie", "linear")
# The table for 16-bit frames, which hold levels and need no curve.
DIRECT = "direct"


def read_gamma(gamma: str | float) -> str:
    """The curve's one spelling: a name, or an exponent."""
    name = str(gamma).strip().lower()
    if name in NAMED_CURVES:
        return name
    try:
        if 0.1 <= float(name) <= 10:
            return f"{float(name):g}"
    except ValueError:
        pass
    raise InputError(f"gamma must be srgb, cie, linear or a number from 0.1 to 10, not {gamma!r}")


def to_light(gamma: str, value: Floats) -> Floats:
    """Linear light for a picture's values, both from 0 to 1."""
    match gamma:
        case "linear":
            return value
        case "srgb":
            return np.where(value <= 0.04045, value / 12.92, ((value + 0.055) / 1.055) ** 2.4)
        case "cie":
            return np.where(value <= 0.08, value / 9.033, ((value + 0.16) / 1.16) ** 3)
    return value ** float(gamma)


def level_table(gamma: str) -> NDArray[np.uint16]:
    values = np.arange(256)
    if gamma == DIRECT:
        return (256 * values).astype(np.uint16)
    # A steep curve would give its darkest values the same level.
    levels = np.maximum(np.rint(65535 * to_light(gamma, values / 255)), values)
    return np.asarray(levels, np.uint16)


def to_grey(picture: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """The luma of ITU-R BT.601. A grey pixel keeps its value."""
    grey: NDArray[np.uint8] = np.rint(picture @ [0.299, 0.587, 0.114]).astype(picture.dtype)
    return grey


def to_srgb8(levels: NDArray[np.uint16]) -> NDArray[np.uint8]:
    """Levels as a screen must show them to give the same light."""
    steps = level_table("srgb").astype(np.float64)
    return np.searchsorted((steps[:-1] + steps[1:]) / 2, levels).astype(np.uint8)
