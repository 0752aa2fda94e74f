"""The test pattern that shows a panel's wiring."""

from collections.abc import Iterator

import numpy as np

from scanlight.host.panels.layout import Layout
from scanlight.host.pictures.patterns import Pixels


def walk(layout: Layout) -> Iterator[tuple[str, Pixels]]:
    """Each LED alone, in shift order, with where it hangs."""
    height, width, colors = layout.shape
    lanes, lines = layout.outputs.shape[:2]
    for lane, line in np.ndindex(lanes, lines):
        for position, index in enumerate(layout.outputs[lane, line].ravel().tolist()):
            if index < height * width * colors:
                picture = np.zeros(layout.shape, np.uint8)
                picture.flat[index] = 255
                place, output = divmod(position, colors)
                which = f", colour {output + 1}" if colors > 1 else ""
                yield (
                    f"lane {lane}, line {line}, position {place}{which}",
                    picture.repeat(3 // colors, 2),
                )
