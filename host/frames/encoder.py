"""From a picture of the panel's size to the body of its packet."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.protocol import Op
from scanlight.host.frames.power import amps_at_full
from scanlight.host.frames.settings import Settings
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout
from scanlight.host.pictures.color import DIRECT, Picture, level_table, levels_of_words, to_grey


@dataclass(frozen=True)
class Frame:
    """`headroom` is how many times brighter it could be within the power limit."""

    op: Op
    body: bytes
    headroom: float


class FrameEncoder:
    """Prepares 8-bit pictures, or 16-bit ones if `wide`. The board's tables must hold `curve`.

    Whatever needs more than a table a colour is done here in linear light. The result goes out
    as 16-bit levels where the board has room, and else as the nearest 8-bit values.
    """

    def __init__(
        self, described: Description, layout: Layout, settings: Settings, gamma: str, wide: bool
    ) -> None:
        layout.require_gains()
        self._layout = layout
        self._gains = None if layout.gains is None else layout.gains.reshape(layout.shape)
        if layout.mixed_colors:
            white = np.array(settings.white, np.float32)
            self._gains = white if self._gains is None else self._gains * white

        self._is_deep = described.deep and (wide or self._gains is not None)
        self.curve = DIRECT if self._is_deep else gamma
        self._needs_levels = wide or self._gains is not None
        self._levels = levels_of_words(gamma) if wide else level_table(gamma)
        self._table = level_table(gamma)
        midpoints = (self._table[:-1] + self._table[1:].astype(np.float64)) / 2
        self._nearest = np.searchsorted(midpoints, np.arange(65536)).astype(np.uint8)

        self._limit = settings.limit(described)
        shares = settings.table_scales(described.panel, layout.mixed_colors)
        self._amps_per_level = amps_at_full(described, settings) * shares / 65535

    def encode(self, picture: Picture) -> Frame:
        if self._layout.shape[2] == 1:
            picture = to_grey(picture)[..., None]
        values = self._with_gains(picture) if self._needs_levels else picture

        headroom = self._headroom(values)
        if headroom < 1:
            values = self._dimmed(values, headroom)
        samples = np.append(values.ravel(), values.dtype.type(0)).take(self._layout.order)
        if self._is_deep:
            return Frame(Op.DEEP_FRAME, samples.astype(">u2").tobytes(), max(headroom, 1))
        return Frame(Op.FRAME, samples.tobytes(), max(headroom, 1))

    def _with_gains(self, picture: Picture) -> Picture:
        levels: NDArray[np.uint16] = self._levels.take(picture)
        if self._gains is not None:
            levels = np.rint(levels * self._gains).astype(np.uint16)
        return levels if self._is_deep else self._nearest.take(levels)

    def _headroom(self, values: Picture) -> float:
        if self._limit is None:
            return 1.0
        levels = values if self._is_deep else self._table.take(values)
        sums = np.array([levels[..., color].sum() for color in range(levels.shape[2])])
        amps = float(sums @ self._amps_per_level[: len(sums)])
        return self._limit / max(amps, self._limit / 1e6)

    def _dimmed(self, values: Picture, share: float) -> Picture:
        """Rounded down, so that the limit is kept."""
        if self._is_deep:
            return (values * share).astype(np.uint16)
        lower = np.searchsorted(self._table, self._table * share, "right") - 1
        return lower.astype(np.uint8).take(values)
