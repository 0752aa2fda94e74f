"""Where on the panel the broken LEDs are."""

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Hardware


def defective(hardware: Hardware, outputs: int, *kinds: str) -> NDArray[np.bool_]:
    """The LEDs with a defect of one of `kinds`, indexed like `Cycle.levels`."""
    leds = np.zeros((hardware.pins, hardware.lines, hardware.chips, outputs), bool)
    for defect in hardware.defects:
        if defect.kind in kinds:
            line = slice(None) if defect.line is None else defect.line
            output = slice(None) if defect.output is None else defect.output
            leds[defect.pin, line, defect.chip, output] = True
    return leds
