"""From a picture to the order in which the chips take it, as one permutation."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.panel import Chain, Panel
from scanlight.host.errors import InputError
from scanlight.host.panels.calibration import gains_of
from scanlight.host.panels.layout.arrangement import Arrangement, lit_pixels
from scanlight.host.panels.layout.geometry import Indices, in_color_order, tile_gains, wired
from scanlight.host.panels.shape import picture_shape, picture_size

__all__ = ["Layout", "lit_pixels", "picture_size"]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where the LEDs of a picture of `shape` (height, width, colours) hang.

    `outputs` has, for each lane, line, chip, channel and colour, the index in the flattened
    picture; an output without an LED has the index just past its end. `order` is the same for
    each sample of a frame. `gains` scales the light of each value of the picture, if any need
    it: its tile's gain times its own. With `lacks_gains`, the panel's calibration is not at hand,
    so no picture may be shown. With `mixed_colors`, the tiles do not all have the panel's colour
    order.
    """

    shape: tuple[int, int, int]
    outputs: Indices
    order: Indices
    gains: NDArray[np.float32] | None = None
    mixed_colors: bool = False
    lacks_gains: bool = False

    @property
    def size(self) -> tuple[int, int]:
        return self.shape[1], self.shape[0]

    def require_gains(self) -> None:
        if self.lacks_gains:
            raise InputError(
                "this board is calibrated, and its gains are not in this computer's cache: name "
                "the panel file with --panel (in Python, panel=)"
            )

    @classmethod
    def outline(cls, panel: Panel) -> Self:
        """All but `outputs` and `order`, which are empty: it needs no table."""
        shape, empty = picture_shape(panel), np.empty(0, np.intp)
        gains, mixed = gains_of(panel), False
        lacks_gains = panel.calibration is not None and gains is None
        if arranged := Arrangement.of(panel):
            orders = {tile.color_order for tile in arranged.own_tiles}
            mixed = not orders <= {None, panel.color_order}
            if (of_tiles := tile_gains(arranged, shape)) is not None:
                gains = of_tiles if gains is None else gains * of_tiles
        if gains is not None and (gains == 1).all():
            gains = None
        return cls(shape, empty, empty, gains, mixed, lacks_gains)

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
