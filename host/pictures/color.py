"""Gamma curves, and the level tables that carry them to the board."""

import numpy as np
from numpy.typing import NDArray

from scanlight.host.errors import InputError

Floats = NDArray[np.floating]
# Height × width × 3, with 8 or 16 bits a colour.
Picture = NDArray[np.uint8] | NDArray[np.uint16]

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


def levels_of_words(gamma: str) -> NDArray[np.uint16]:
    """The level of each 16-bit value."""
    return np.rint(65535 * to_light(gamma, np.arange(65536) / 65535)).astype(np.uint16)


def to_grey(picture: Picture) -> Picture:
    """The luma of ITU-R BT.601. A grey pixel keeps its value."""
    grey: Picture = np.rint(picture @ np.array([0.299, 0.587, 0.114])).astype(picture.dtype)
    return grey


def to_srgb8(levels: NDArray[np.uint16]) -> NDArray[np.uint8]:
    """Levels as a screen must show them to give the same light."""
    steps = level_table("srgb").astype(np.float64)
    return np.searchsorted((steps[:-1] + steps[1:]) / 2, levels).astype(np.uint8)
