"""What the three protocols have in common."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from typing import ClassVar

from scanlight.host.network.canvas import Canvas
from scanlight.host.network.formats import WireFormat
from scanlight.host.network.misfits import HeardPiece, Misfit
from scanlight.host.network.survey import Survey
from scanlight.host.pictures.color import Picture
from scanlight.host.progress import warn

Show = Callable[[Picture], None]
_MOST_WARNINGS = 20


class Malformed(Exception):
    """A packet breaks its protocol."""


class Ignored(Exception):
    """A sound packet is of no use here. The reason is a fixed text, under which it is counted.

    The `advice` is for data that the user may have meant for the panel.
    """

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(reason)
        self.advice = advice


class Receiver(ABC):
    """Takes one protocol's packets, and calls `show` with each finished picture.

    With `is_share`, data outside the picture is meant for other receivers, and is no fault.
    """

    name: ClassVar[str]
    default_port: ClassVar[int]
    canvas: Canvas

    def __init__(
        self, size: tuple[int, int], show: Show, wire_format: WireFormat, is_share: bool
    ) -> None:
        self.size = size
        self.counts: Counter[str] = Counter(packets=0, frames=0, malformed=0)
        self.sender = ""
        self._show, self._format, self._is_share = show, wire_format, is_share
        self._survey = Survey(self._misfit)
        self._warned: set[str] = set()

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
            if reason.advice:
                self._warn_once(reason.advice, f"from {sender} is ignored: {reason.advice}")
        return []

    def tick(self, now: float) -> None:
        self.canvas.tick(now)
        self.check_fit(now)

    def check_fit(self, now: float) -> None:
        if misfit := self._survey.verdict(now, self.canvas.gets_only_changes):
            self._warn_once(misfit, misfit)

    @abstractmethod
    def _handle(
        self, datagram: bytes, sender: str, now: float, own_address: str
    ) -> list[bytes] | None: ...

    @abstractmethod
    def _misfit(self, pieces: Mapping[int, HeardPiece]) -> Misfit | None: ...

    def _note_data(self, place: int, data: bytes, sender: str, now: float) -> None:
        self.sender = sender
        self._survey.add(place, data, sender, now)

    def _decode(self, pixels: bytes) -> None:
        self._show(self._format.decode(pixels, self.size))

    def _warn_once(self, cause: str, text: str) -> None:
        if cause not in self._warned and len(self._warned) < _MOST_WARNINGS:
            self._warned.add(cause)
            warn("%s %s", self.name, text)
