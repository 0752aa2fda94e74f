"""What sequence numbers tell about a frame that came in several packets."""

from enum import Enum, auto
from typing import Protocol

_MOST_PACKETS = 4096
# One overtaken packet looks like a universe left out on purpose, so that is soon forgotten.
_TRUSTED_FRAMES = 60


class Integrity(Enum):
    INTACT = auto()  # what it lacks, the sender left out on purpose
    DAMAGED = auto()
    UNKNOWN = auto()


class Numbering(Protocol):
    def add(self, offset: int, step: int | None) -> None:
        """Note a packet, and how far its number is from the one before, if that is known."""

    def end_frame(self, by_last_packet: bool) -> Integrity: ...


def signed_step(old: int, new: int, modulus: int) -> int:
    return (new - old + modulus // 2) % modulus - modulus // 2


class PacketNumbering:
    """DDP: one counter. It counts packets, or with some senders, frames."""

    def __init__(self) -> None:
        self._steps: list[int | None] = []

    def add(self, offset: int, step: int | None) -> None:
        self._steps.append(step)
        del self._steps[:-_MOST_PACKETS]

    def end_frame(self, by_last_packet: bool) -> Integrity:
        steps, self._steps = self._steps, []
        numbers = [0]
        for step in steps[1:]:
            if step is None:
                return Integrity.UNKNOWN
            numbers.append(numbers[-1] + step)
        if max(numbers) - min(numbers) + 1 not in (1, len(numbers)):
            return Integrity.DAMAGED
        return Integrity.INTACT if by_last_packet and set(steps) == {1} else Integrity.UNKNOWN


class UniverseNumbering:
    """sACN and Art-Net: a counter for each universe."""

    def __init__(self) -> None:
        self._frame = 0
        self._last_frame: dict[int, int] = {}
        self._unseen_frames: set[int] = set()
        self._sends_only_changes_until = 0

    def add(self, offset: int, step: int | None) -> None:
        if step is not None and offset in self._last_frame:
            frames = self._frame - self._last_frame[offset]
            self._unseen_frames.add(step - frames)
            if step == 1 and frames > 1:
                self._sends_only_changes_until = self._frame + _TRUSTED_FRAMES
        self._last_frame[offset] = self._frame

    def end_frame(self, by_last_packet: bool) -> Integrity:
        unseen, self._unseen_frames = self._unseen_frames, set()
        self._frame += 1
        if self._frame < self._sends_only_changes_until:
            return Integrity.INTACT
        # Some universes kept step while others jumped ahead: a burst of packets was lost between.
        return Integrity.DAMAGED if 0 in unseen and max(unseen) > 0 else Integrity.UNKNOWN
