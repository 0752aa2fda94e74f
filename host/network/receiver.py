"""What the three protocols have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from scanlight.host.network.canvas import Canvas
from scanlight.host.progress import warn

Picture = NDArray[np.uint8] | NDArray[np.uint16]
Show = Callable[[Picture], None]


class Malformed(Exception):
    """A packet breaks its protocol."""


class Ignored(Exception):
    """A sound packet is of no use here. The reason is a fixed text, under which it is counted."""


class Receiver(ABC):
    """Takes one protocol's packets, and calls `show` with each finished picture."""

    name: ClassVar[str]
    default_port: ClassVar[int]
    canvas: Canvas

    def __init__(self, size: tuple[int, int], show: Show) -> None:
        self.size = size
        self.counts: Counter[str] = Counter(packets=0, frames=0, malformed=0)
        self._show = show

    def receive(self, datagram: bytes, sender: str, now: float, own_address: str) -> list[bytes]:
        """Returns the replies, which are for the sender alone."""
        self.counts["packets"] += 1
        try:
            return self._handle(datagram, sender, now, own_address) or []
        except Malformed as error:
            if not self.counts["malformed"]:
                warn(
                    "dropping malformed %s packets, the first from %s: %s", self.name, sender, error
                )
            self.counts["malformed"] += 1
        except Ignored as reason:
            self.counts[f"ignored ({reason})"] += 1
        return []

    @abstractmethod
    def _handle(
        self, datagram: bytes, sender: str, now: float, own_address: str
    ) -> list[bytes] | None: ...

    def _show_rgb(self, pixels: bytes) -> None:
        self._show(np.frombuffer(pixels, np.uint8).reshape(*self.size[::-1], 3))
