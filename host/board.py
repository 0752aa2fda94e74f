"""A connected board, real or simulated, in terms of pictures."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from gateware.protocol import PAGE_WORDS, WITH_NEXT_FRAME, Area, Flag, Op
from host.color import read_gamma, to_grey
from host.description import Description
from host.layout import sample_order
from host.link import Link
from host.ports import Port
from host.settings import Settings

if TYPE_CHECKING:
    from host.diagnosis import Fault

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

    def show(self, picture: NDArray[np.uint8], gamma: str | None = None) -> None:
        """Returns when the picture is on the LEDs."""
        panel = self.description.panel
        if panel.mono:
            picture = to_grey(picture)
        settings = self._settings()
        settings = replace(settings, curve=read_gamma(gamma or settings.gamma))
        self.link.deliver(Op.SETTINGS, settings.encode(panel), WITH_NEXT_FRAME)
        self.link.deliver(Op.FRAME, np.append(picture.ravel(), np.uint8(0))[self._order].tobytes())
        self._wait_until_shown()

    def set(self, *, force: bool = False, **changes: Any) -> dict[str, Any]:
        """Make all the changes or none, while the picture stays up. Returns every setting."""
        # Imported here because the chips bring Amaranth with them, which `push` does not need.
        from host import tuning

        panel, settings = self.description.panel, self._settings()
        if changes:
            settings = tuning.changed(settings, panel, changes, force)
            self.link.deliver(Op.SETTINGS, settings.encode(panel))
            self._wait_until_shown()
        return tuning.listed(settings, panel)

    def diagnose(self) -> "list[Fault]":
        """Run the chips' fault detection. Picture and settings are the same afterwards."""
        from host.diagnosis import diagnose

        return diagnose(self.link, self.description, self._settings())

    def clear(self) -> None:
        """Returns when the panel is dark. It stays so until the next picture."""
        self.link.deliver(Op.CLEAR)
        self._wait_until_shown()

    def _settings(self) -> Settings:
        reply = self.link.query(Area.SETTINGS)
        if reply.has(Flag.SETTINGS_WAITING):
            self._wait_until_shown()
            reply = self.link.query(Area.SETTINGS)
        return Settings.decode(reply.page)

    def _wait_until_shown(self) -> None:
        under_way = Flag.FRAME_WAITING | Flag.SETTINGS_WAITING | Flag.LOADING
        self.link.wait_until(lambda reply: not reply.has(under_way))
