"""What every source of pictures gives to the player."""

from collections.abc import Callable, Generator
from dataclasses import dataclass

from scanlight.host.pictures.pixels import AnyPicture


@dataclass(frozen=True)
class TimedFrame:
    """A picture and how long it stays. A still is never dropped.

    A live frame has no `seconds`, and `skipped` counts the older ones that it replaced.
    """

    picture: AnyPicture
    seconds: float | None
    is_still: bool = False
    skipped: int = 0


@dataclass(frozen=True)
class Target:
    """How pictures are to be shown. A large still moves by `pan_speed` pixels a second."""

    size: tuple[int, int]
    fit: str
    gamma: str
    pan_speed: float | None = None


# None says that a live source has paused.
Frames = Generator[TimedFrame | None, None, None]
# Each call plays from the start.
Clip = Callable[[Target], Frames]
