"""The last whole frame of a recording, by the default wiring."""

import numpy as np
from numpy.typing import NDArray

from scanlight.host.errors import InputError
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import WORD_BITS
from scanlight.host.learn.nearest import Match
from scanlight.host.learn.words import defaults_of


def recorded_levels(found: Findings, match: Match) -> NDArray[np.uint16]:
    """Height × width × 3, aligned to the top of 16 bits. A pin that was not recorded is dark."""
    if found.frame is None:
        cause = found.unknown.get("picture", "it holds no frame")
        raise InputError(f"the recording gives no picture, since {cause}: leave out -o")
    colors = found.commands.word_bits // WORD_BITS
    pins_per_lane = 3 // colors
    lanes = found.data_pins[-1] // pins_per_lane + 1
    words = np.zeros((lanes * pins_per_lane, *found.frame.shape[1:]), np.uint16)
    words[found.data_pins] = found.frame
    words = words.reshape(lanes, pins_per_lane, found.scan, -1, colors)
    levels = words.transpose(0, 2, 3, 1, 4).reshape(lanes * found.scan, -1, 3)
    if match.plan and {**defaults_of(match.chip), **match.panel.options}.get("grey_at") == "bottom":
        levels = levels << np.uint16(WORD_BITS - match.plan.waveform.mode.grey_bits)
    return levels
