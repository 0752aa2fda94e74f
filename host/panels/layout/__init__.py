"""From a picture to the order in which the chips take it, as one permutation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.panel import Chain, Panel
from scanlight.host.panels.layout.arrangement import Arrangement, lit_pixels, picture_size
from scanlight.host.panels.layout.geometry import Indices, in_color_order, tile_gains, wired

__all__ = ["Layout", "lit_pixels", "picture_size"]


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
    def outline(cls, panel: Panel) -> Self:
        """All but `outputs` and `order`, which are empty: it needs no table."""
        width, height = picture_size(panel)
        shape, empty = (height, width, 1 if panel.mono else 3), np.empty(0, np.intp)
        if not (arranged := Arrangement.of(panel)):
            return cls(shape, empty, empty)
        mixed = any(
            each.color_order not in (None, panel.color_order) for each in arranged.own_tiles
        )
        return cls(shape, empty, empty, tile_gains(arranged, shape), mixed)

    @classmethod
    def of(cls, panel: Panel, chain: Chain) -> Self:
        outline = cls.outline(panel)
        picture = np.arange(np.prod(outline.shape)).reshape(outline.shape)
        if arranged := Arrangement.of(panel):
            values = wired(picture, arranged, panel)
        else:
            values = in_color_order(picture, panel.color_order)

        rows = values.reshape(chain.lanes * chain.lines, -1)
        outputs = np.full((len(rows), chain.chips * chain.channels * chain.colors), picture.size)
        outputs[:, : rows.shape[1]] = rows
        outputs = outputs.reshape(chain.lanes, chain.lines, chain.chips, chain.channels, -1)

        lane, line, chip, channel, color = range(5)
        inner = (channel, chip) if chain.by_channel else (chip, channel)
        order = outputs.transpose(line, *inner, color, lane).ravel()
        return replace(outline, outputs=outputs, order=order)
