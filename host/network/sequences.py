"""What sequence numbers tell about a frame that came in several packets."""

from enum import Enum, auto
from typing import ClassVar, Protocol

_MOST_PACKETS = 4096
# One overtaken packet looks like a universe left out on purpose, so that is soon forgotten.
_TRUSTED_FRAMES = 60
# Another sender, with one counter for all packets, may take over.
_TRUSTED_PACKETS = 256


class Integrity(Enum):
    INTACT = auto()  # what it lacks, the sender left out on purpose
    ONLY_CHANGES = auto()  # and so it was with the frames before
    SUSPECT = auto()  # a loss, unless the sender leaves parts out
    DAMAGED = auto()
    UNKNOWN = auto()


class Numbering(Protocol):
    expects_omissions: ClassVar[bool]

    def add(self, offset: int, step: int | None, in_picture: bool) -> None:
        """Note a packet, and how far its number is from the one before, if that is known."""

    def end_frame(self, by_last_packet: bool) -> Integrity: ...


def signed_step(old: int, new: int, modulus: int) -> int:
    return (new - old + modulus // 2) % modulus - modulus // 2


class PacketNumbering:
    """DDP: one counter. It counts packets, or with some senders, frames."""

    expects_omissions: ClassVar[bool] = False

    def __init__(self) -> None:
        self._packets: list[tuple[int | None, bool]] = []

    def add(self, offset: int, step: int | None, in_picture: bool) -> None:
        self._packets.append((step, in_picture))
        del self._packets[:-_MOST_PACKETS]

    def end_frame(self, by_last_packet: bool) -> Integrity:
        packets, self._packets = self._packets, []
        steps = [step for step, _ in packets]
        # A loss in the part of another receiver does no harm here.
        ours = [index for index, (_, in_picture) in enumerate(packets) if in_picture] or [0]
        numbers = [0]
        for step in steps[ours[0] + 1 : ours[-1] + 1]:
            if step is None:
                return Integrity.UNKNOWN
            numbers.append(numbers[-1] + step)
        if max(numbers) - min(numbers) + 1 not in (1, len(numbers)):
            return Integrity.DAMAGED
        return Integrity.INTACT if by_last_packet and set(steps) == {1} else Integrity.UNKNOWN


class UniverseNumbering:
    """sACN and Art-Net: a counter for each universe, or with some senders one for frames."""

    expects_omissions: ClassVar[bool] = True

    def __init__(self) -> None:
        self._frame = 0
        self._last_frame: dict[int, int] = {}
        self._unseen_frames: set[int] = set()
        self._sends_only_changes_until = 0

    def add(self, offset: int, step: int | None, in_picture: bool) -> None:
        if step is not None and offset in self._last_frame:
            frames = self._frame - self._last_frame[offset]
            if frames == 1:
                self._unseen_frames.add(step - 1)
            elif step == 1 and frames > 1:
                self._sends_only_changes_until = self._frame + _TRUSTED_FRAMES
        self._last_frame[offset] = self._frame

    def end_frame(self, by_last_packet: bool) -> Integrity:
        unseen, self._unseen_frames = self._unseen_frames, set()
        self._frame += 1
        if self._frame < self._sends_only_changes_until:
            return Integrity.ONLY_CHANGES
        # Some universes kept step while others jumped ahead: a burst of packets was lost between.
        return Integrity.SUSPECT if 0 in unseen and max(unseen) > 0 else Integrity.UNKNOWN


class FrameNumbers:
    """Finds where frames start, for a sender that gives all universes of a frame one number."""

    def __init__(self, modulus: int) -> None:
        self._modulus = modulus
        self._last: int | None = None
        self._trust = 0

    def starts_frame(self, sequence: int, step: int | None) -> bool:
        """`step` is from the same universe's last number."""
        last, self._last = self._last, sequence
        if last is None:
            return False
        ahead = signed_step(last, sequence, self._modulus)
        if ahead == 0:
            self._trust = _TRUSTED_PACKETS
        else:
            self._trust = 0 if step is None else self._trust - 1
        # A universe that counts for itself never leaps over the number of another.
        return self._trust > 0 and step is not None and 0 < ahead < step
