"""From a picture to the order in which the chips take it, as one permutation."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from gateware.panel import Chain, Panel

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the LEDs of a picture of `shape` (height, width, colours) hang.

    `outputs` has, for each lane, line, chip, channel and colour, the index in the flattened
    picture; an output without an LED has the index just past its end. `order` is the same for
    each sample of a frame. `gains` scales the light of each value of the picture, if any need
    it. With `mixed_colors`, the tiles do not all have the panel's colour order.
    """

    shape: tuple[int, int, int]
    outputs: Indices
    order: Indices
    gains: NDArray[np.float32] | None = None
    mixed_colors: bool = False

    @property
    def size(self) -> tuple[int, int]:
        return self.shape[1], self.shape[0]

    @classmethod
    def of(cls, panel: Panel, chain: Chain) -> Self:
        shape = (panel.height, panel.width, 1 if panel.mono else 3)
        picture = np.arange(np.prod(shape)).reshape(-1, shape[2])
        if not panel.mono:
            picture = picture[:, ["rgb".index(color) for color in panel.color_order]]

        rows = picture.reshape(chain.lanes * chain.lines, -1)
        outputs = np.full((len(rows), chain.chips * chain.channels * chain.colors), picture.size)
        outputs[:, : rows.shape[1]] = rows
        outputs = outputs.reshape(chain.lanes, chain.lines, chain.chips, chain.channels, -1)

        lane, line, chip, channel, color = range(5)
        inner = (channel, chip) if chain.by_channel else (chip, channel)
        return cls(shape, outputs, outputs.transpose(line, *inner, color, lane).ravel())
