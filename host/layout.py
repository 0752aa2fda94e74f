"""From a picture to the order in which the chips take it, as one permutation."""

import numpy as np
from numpy.typing import NDArray

from gateware.panel import Chain, Panel

Indices = NDArray[np.intp]


def output_indices(panel: Panel, chain: Chain) -> Indices:
    """For each lane, line, chip, channel and colour, the index in the flattened picture.

    An output without an LED has the index just past the picture's end.
    """
    colors = 1 if panel.mono else 3
    picture = np.arange(panel.height * panel.width * colors).reshape(-1, colors)
    if not panel.mono:
        picture = picture[:, ["rgb".index(color) for color in panel.color_order]]

    rows = picture.reshape(chain.lanes * chain.lines, -1)
    outputs = np.full((len(rows), chain.chips * chain.channels * chain.colors), picture.size)
    outputs[:, : rows.shape[1]] = rows
    return outputs.reshape(chain.lanes, chain.lines, chain.chips, chain.channels, chain.colors)


def sample_order(panel: Panel, chain: Chain) -> Indices:
    """For each sample of a frame, its index in the flattened picture."""
    lane, line, chip, channel, color = range(5)
    inner = (channel, chip) if chain.by_channel else (chip, channel)
    return output_indices(panel, chain).transpose(line, *inner, color, lane).ravel()
