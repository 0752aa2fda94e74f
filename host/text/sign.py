"""Lines of ink on the panel, standing or moving."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from scanlight.host.text.font import Ink


class Sign:
    """The block is centred. A line that is too wide crosses from right to left, a pixel a step.

    If it `rises`, the whole block crosses from the bottom to the top.
    """

    def __init__(
        self,
        lines: Sequence[Ink],
        size: tuple[int, int],
        colors: Sequence[Sequence[int]],
        rises: bool = False,
    ) -> None:
        width, height = self._size = size
        self._colors, self._rises = np.array(colors, np.uint8), rises
        widest = max(width, *(line.shape[1] for line in lines))
        # The lines that stand are in one block, and those that move in another.
        still = np.vstack([_centred(line.T * (len(line.T) <= width), width).T for line in lines])
        moving = np.vstack([_padded(line * (len(line.T) > width), widest) for line in lines])
        if rises:
            still, moving = still[:0], still.T
        self._still = _centred(still, height)
        self._moving = moving if rises else _centred(moving, height)
        self._across = height if rises else width
        # The steps of one pass, from its first column coming in to the panel being empty again.
        self.steps = self._moving.shape[1] + self._across if rises or widest > width else 0

    @property
    def opening(self) -> int:
        """The step at which the text's start has reached the far edge."""
        return self._across - 1

    def picture(self, step: int) -> NDArray[np.uint8]:
        ink = self._still
        if self.steps:
            end = step % self.steps + 1
            part = self._moving[:, max(0, end - self._across) : end]
            window = np.zeros((len(part), self._across), bool)
            start = max(0, self._across - end)
            window[:, start : start + part.shape[1]] = part
            ink = window.T if self._rises else window | ink
        return self._colors.take(ink.view(np.uint8), axis=0)


def _padded(ink: Ink, width: int) -> Ink:
    return np.pad(ink, ((0, 0), (0, width - ink.shape[1])))


def _centred(ink: Ink, rows: int) -> Ink:
    spare = rows - len(ink)
    if spare < 0:
        return ink[-spare // 2 :][:rows]
    return np.pad(ink, ((spare // 2, spare - spare // 2), (0, 0)))
