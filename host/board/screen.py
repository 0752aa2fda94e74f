"""What one board and a wall of them have in common."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

from scanlight.host.board.feed import Shown
from scanlight.host.board.player import play
from scanlight.host.given import taken
from scanlight.host.pictures import PictureOrPath, fitted
from scanlight.host.pictures.color import read_gamma
from scanlight.host.text.messages import Fixed
from scanlight.host.text.style import AnyColor, AnyPath, TextStyle
from scanlight.host.text.ticker import ticker

if TYPE_CHECKING:
    from collections.abc import Sequence

    from scanlight.host.board.diagnosis import Fault


class Screen(ABC):
    """A context manager that closes its ports. What the LEDs show then stays.

    Any number of threads may use it, and take turns.
    """

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def show(
        self, picture: PictureOrPath, gamma: str | float | None = None, fit: str = "contain"
    ) -> None:
        """Show a Pillow image, an array or a file, and return when it is on the LEDs."""
        self._put(self._fitted(picture, gamma, fit, is_still=True))

    def stream(
        self, picture: PictureOrPath, gamma: str | float | None = None, fit: str = "contain"
    ) -> None:
        """Send one picture of many: wait until `ready_at`, and not for an answer."""
        self._put(self._fitted(picture, gamma, fit, is_still=False))

    def text(
        self,
        text: str,
        *,
        color: AnyColor = "white",
        background: AnyColor = "black",
        font: AnyPath | None = None,
        font_size: int | None = None,
        speed: float = 30,
    ) -> None:
        """Return when text that fits is on the LEDs, or longer text has crossed the panel once."""
        style = TextStyle.of(color, background, font, font_size, speed)
        messages = Fixed(taken("text", text, (str,), "a string"))
        play(self, ticker(messages, style, self.size, once=True), None)

    def check(self) -> None:  # noqa: B027
        """Raises now what the first picture would, if it needs a panel file that it lacks."""

    def _fitted(
        self, picture: PictureOrPath, gamma: str | float | None, fit: str, is_still: bool
    ) -> Shown:
        named = read_gamma(gamma) if gamma else None
        # A copy, since the caller may draw the next picture into the same array.
        return Shown(fitted(picture, self.size, fit, named or self.gamma).copy(), named, is_still)

    @abstractmethod
    def _put(self, shown: Shown) -> None: ...

    @property
    @abstractmethod
    def size(self) -> tuple[int, int]:
        """The picture's width and height."""

    @property
    @abstractmethod
    def gamma(self) -> str:
        """The gamma of pictures that name none."""

    @property
    @abstractmethod
    def ready_at(self) -> float: ...

    @abstractmethod
    def now(self) -> float:
        """In seconds. A simulated board has a clock of its own."""

    @abstractmethod
    def sleep_until(self, time: float, /) -> None: ...

    @abstractmethod
    def confirm(self) -> None:
        """Return when the last picture is on the LEDs, after sending it again if it was lost."""

    @abstractmethod
    def clear(self) -> None:
        """Return when the LEDs are dark. They stay so until the next picture."""

    @abstractmethod
    def set(self, *, force: bool = False, **changes: Any) -> dict[str, Any]:
        """Make all the changes or none, while the picture stays up. Returns every setting."""

    @abstractmethod
    def info(self) -> dict[str, Any]:
        """What it is, and its counters."""

    @abstractmethod
    def diagnose(self) -> "Sequence[Fault]":
        """Run the chips' fault detection. Picture and settings are the same afterwards."""

    @abstractmethod
    def close(self) -> None: ...
