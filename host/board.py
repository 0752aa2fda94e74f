"""A connected board, real or simulated, in terms of pictures."""

from typing import Self

import numpy as np
from numpy.typing import NDArray

from gateware.protocol import PAGE_WORDS, WITH_NEXT_FRAME, Area, Flag, Op
from host.color import level_table, read_gamma, to_grey
from host.description import Description
from host.layout import sample_order
from host.link import Link
from host.ports import Port

_PAGE_BYTES = 2 * PAGE_WORDS
# A simulated board can be thousands of times slower than the real one.
_SIMULATED_PATIENCE = 120.0


class Board:
    def __init__(self, port: Port, baud: int | None = None) -> None:
        try:
            self.link = Link(port, baud)
            encoded = self.link.read(Area.DESCRIPTION, _PAGE_BYTES)
            rest = Description.encoded_size(encoded) - _PAGE_BYTES
            self.description = Description.decode(
                encoded + self.link.read(Area.DESCRIPTION, rest, 1)
            )
        except BaseException:
            port.close()
            raise
        if self.description.simulated:
            self.link.patience = _SIMULATED_PATIENCE
        self._order = sample_order(self.description.panel, self.description.chain)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.link.port.close()

    @property
    def size(self) -> tuple[int, int]:
        return self.description.panel.width, self.description.panel.height

    def show(self, picture: NDArray[np.uint8], gamma: str = "srgb") -> None:
        """Returns when the picture is on the LEDs."""
        if self.description.panel.mono:
            picture = to_grey(picture)
        tables = np.tile(level_table(read_gamma(gamma)), 3).astype(">u2").tobytes()
        kept = self.link.read(Area.SETTINGS, _PAGE_BYTES)
        self.link.deliver(Op.SETTINGS, tables + kept, WITH_NEXT_FRAME)
        self.link.deliver(Op.FRAME, np.append(picture.ravel(), np.uint8(0))[self._order].tobytes())
        self._wait_until_shown()

    def clear(self) -> None:
        """Returns when the panel is dark. It stays so until the next picture."""
        self.link.deliver(Op.CLEAR)
        self._wait_until_shown()

    def _wait_until_shown(self) -> None:
        under_way = Flag.FRAME_WAITING | Flag.SETTINGS_WAITING | Flag.LOADING
        self.link.wait_until(lambda reply: not reply.has(under_way))
