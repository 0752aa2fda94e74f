"""A connected board, real or simulated, for any number of threads."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from scanlight.gateware.panel import Panel
from scanlight.gateware.protocol import Flag
from scanlight.host.board.feed import Feed, Shown
from scanlight.host.board.screen import Screen
from scanlight.host.board.status import facts_of
from scanlight.host.board.turns import Turns
from scanlight.host.errors import NoBoard, ScanlightError
from scanlight.host.frames.settings import Settings
from scanlight.host.link.link import Link, NoAnswer
from scanlight.host.link.ports import Port, PortLost
from scanlight.host.panels.layout import Layout
from scanlight.host.progress import note, warn

if TYPE_CHECKING:
    from scanlight.host.board.diagnosis import Fault

_RECONNECT_PAUSE = 0.2
_LONGEST_TURN = 0.02

_Result = TypeVar("_Result")


class Board(Screen):
    """From the first `stream` on, it is waited for if it is unplugged, and gets its settings back.

    `panel` is needed only for what the bitstream could not carry.
    """

    def __init__(
        self, port: Port, baud: int | None = None, panel: str | Path | Panel | None = None
    ) -> None:
        try:
            self._feed = Feed(port, baud, panel)
        except BaseException:
            port.close()
            raise
        self.description = self._feed.description
        self._turn = Turns().take
        self._is_streaming = self._is_closed = False

    @property
    def link(self) -> Link:
        return self._feed.link

    @property
    def settings(self) -> Settings:
        return self._feed.settings

    @property
    def layout(self) -> Layout:
        return self._feed.layout

    @property
    def size(self) -> tuple[int, int]:
        return self._feed.outline.size

    @property
    def gamma(self) -> str:
        return self.settings.gamma

    @property
    def ready_at(self) -> float:
        return self._feed.ready_at

    def now(self) -> float:
        return self.link.port.now()

    def sleep_until(self, time: float) -> None:
        """In short turns, since on a simulated board it is sleeping that makes time pass."""
        while True:
            with self._turn():
                left = time - self.now()
                self.link.port.sleep(min(max(left, 0), _LONGEST_TURN))
            if left <= _LONGEST_TURN:
                return

    def check(self) -> None:
        self.layout.require_gains()

    def confirm(self) -> None:
        self.use(Feed.confirm)

    def clear(self) -> None:
        self.use(Feed.clear)

    def set(self, *, force: bool = False, **changes: Any) -> dict[str, Any]:
        # Imported here because the chips bring Amaranth with them, which `push` does not need.
        from scanlight.host.board.tuning import tune

        self._feed.refuse_trials()
        with self._turn():
            return tune(self, changes, force)

    def adjust(self, changes: Mapping[str, Any], registers: tuple[int, ...]) -> bool:
        """Take fields of Settings that were checked against `registers`.

        Returns whether the picture had to be dimmed by a guess, because another process sent it.
        """

        def adjust(feed: Feed) -> bool:
            if "registers" in changes and registers != feed.settings.registers:
                raise ScanlightError("another change of the chips' settings came first: try again")
            feed.adjust(changes)
            return feed.settings.trim < 1 and feed.link.query().has(Flag.LIT)

        return self.use(adjust)

    def info(self) -> dict[str, Any]:
        return self.use(lambda feed: facts_of(feed.link, self.description, self.size))

    def diagnose(self) -> "list[Fault]":
        from scanlight.host.board.diagnosis import diagnose

        with self._turn():
            self.use(Feed.interrupt)
            return diagnose(self.link, self.description, self.layout, self._feed.read_settings())

    def close(self) -> None:
        self._is_closed = True
        with self._turn():
            self.link.port.close()

    def use(self, action: Callable[[Feed], _Result]) -> _Result:
        """Runs it in this thread's turn, and again if the board had to be waited for."""
        with self._turn():
            while True:
                try:
                    return action(self._feed)
                except (PortLost, NoAnswer, NoBoard) as error:
                    self._refuse_if_closed()
                    if not self._is_streaming:
                        raise
                    warn("%s; waiting for it to come back", error)
                    self._reconnect()

    def _put(self, shown: Shown) -> None:
        def put(feed: Feed) -> None:
            frame = feed.prepare(shown)
            if shown.is_still:
                feed.confirm()
            else:
                feed.send(frame)

        self._is_streaming |= not shown.is_still
        self.use(put)

    def _refuse_if_closed(self) -> None:
        if self._is_closed:
            raise ScanlightError("this board is closed: open it again") from None

    def _reconnect(self) -> None:
        while True:
            self.link.port.sleep(_RECONNECT_PAUSE)
            self._refuse_if_closed()
            with suppress(ScanlightError):
                is_same = self._feed.reconnect()
                break
        if not is_same:
            raise ScanlightError("the board came back built for another panel: start again")
        note("The board is back.")
