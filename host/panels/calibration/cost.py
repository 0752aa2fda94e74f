"""What calibration loses on a board that takes only 8-bit frames."""

import numpy as np

from scanlight.host.panels.calibration.gains import Gains
from scanlight.host.pictures.color import level_table

_SRGB = level_table("srgb").astype(np.float64)
_DARK = 32


def cost_of_8_bits(gains: Gains) -> str | None:
    """For these very gains and sRGB pictures. None if they cost nothing."""
    dimming = np.unique(gains[(gains > 0) & (gains < 1)])
    if not dimming.size:
        return None
    midpoints = (_SRGB[:-1] + _SRGB[1:]) / 2

    def error(value: int) -> str:
        wanted = _SRGB[value] * dimming
        sent = _SRGB[np.searchsorted(midpoints, np.rint(wanted))]
        return f"{np.abs(sent / wanted - 1).max():.1%}"

    steps = np.searchsorted(midpoints, np.rint(_SRGB * dimming[0]))
    return (
        "16-bit frames do not fit, so calibrated light is rounded to 8-bit values: in sRGB, an "
        f"LED is off by up to {error(255)} at white, {error(128)} at 128 and {error(16)} at 16, "
        f"and the one with the lowest gain, {dimming[0]:.3g}, keeps {len(set(steps))} of 256 "
        f"steps and {len(set(steps[:_DARK]))} of the darkest {_DARK}; fewer pixels on a board "
        "leave room for 16 bits"
    )
