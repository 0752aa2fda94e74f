"""A connected board, real or simulated, in terms of pictures."""

import zlib
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeVar

from scanlight.gateware.panel import Panel
from scanlight.gateware.protocol import PAGE_WORDS, TRIAL_CHIP, WITH_NEXT_FRAME, Area, Flag, Op
from scanlight.host.board.player import play
from scanlight.host.board.status import facts_of
from scanlight.host.board.streaming import Stream
from scanlight.host.board.turns import Turns
from scanlight.host.errors import NoBoard, ScanlightError
from scanlight.host.frames.encoder import Frame, FrameEncoder
from scanlight.host.frames.power import within_limit
from scanlight.host.frames.settings import KEPT_BYTES, Settings
from scanlight.host.given import taken
from scanlight.host.link.link import Link, NoAnswer, OtherVersion
from scanlight.host.link.ports import Port, PortLost
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout
from scanlight.host.panels.layout.table import with_table
from scanlight.host.pictures import PictureOrPath, fitted
from scanlight.host.pictures.color import DIRECT, Picture, read_gamma
from scanlight.host.progress import note, warn
from scanlight.host.text.messages import Fixed
from scanlight.host.text.style import AnyColor, AnyPath, TextStyle
from scanlight.host.text.ticker import ticker

if TYPE_CHECKING:
    from scanlight.host.board.diagnosis import Fault

_PAGE_BYTES = 2 * PAGE_WORDS
# A simulated board can be thousands of times slower than the real one.
_SIMULATED_PATIENCE = 120.0
_RECONNECT_PAUSE = 0.2
_LONGEST_TURN = 0.02

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class _Shown:
    """A picture of the panel's size. Without `gamma`, it follows the settings."""

    picture: Picture
    gamma: str | None
    is_still: bool


class Board:
    """A context manager that closes its port. What the panel shows then stays.

    Any number of threads may use it, and take turns.
    `panel` is needed only for a layout table that the bitstream could not carry.
    """

    def __init__(
        self, port: Port, baud: int | None = None, panel: str | Path | Panel | None = None
    ) -> None:
        try:
            self.link = Link(port, baud)
            self.description = self._read_description()
            if self.description.simulated:
                self.link.patience = _SIMULATED_PATIENCE
            self.link.speed_up(self.description)
            self._panel, self._outline = panel, Layout.outline(self.description.panel)
            self.settings = self._read_settings()
        except BaseException:
            port.close()
            raise
        self._encoding: tuple[str, bool] | None = None
        self._encoder: FrameEncoder
        self._stream: Stream | None = None
        self._shown: _Shown | None = None
        self._frame: Frame | None = None
        self._baud, self._turn = baud, Turns().take
        self._is_confirmed, self._is_streaming, self._is_closed = True, False, False
        self.ready_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._is_closed = True
        with self._turn():
            self.link.port.close()

    @cached_property
    def layout(self) -> Layout:
        """Made on first use, so that what shows no picture needs no panel file."""
        self._refuse_trials()
        return Layout.of(with_table(self.description.panel, self._panel), self.description.chain)

    @property
    def size(self) -> tuple[int, int]:
        """The picture's width and height."""
        return self._outline.size

    @property
    def gamma(self) -> str:
        """The gamma of pictures that name none."""
        return self.settings.gamma

    def now(self) -> float:
        """In seconds. A simulated board has a clock of its own."""
        return self.link.port.now()

    def sleep_until(self, time: float) -> None:
        """In short turns, since on a simulated board it is sleeping that makes time pass."""
        while True:
            with self._turn():
                left = time - self.now()
                self.link.port.sleep(min(max(left, 0), _LONGEST_TURN))
            if left <= _LONGEST_TURN:
                return

    def show(
        self, picture: PictureOrPath, gamma: str | float | None = None, fit: str = "contain"
    ) -> None:
        """Show a Pillow image, an array or a file, and return when it is on the LEDs."""
        shown = self._fitted(picture, gamma, fit, is_still=True)

        def show() -> None:
            self._prepare(shown)
            self._confirm()

        self._persist(show)

    def stream(
        self, picture: PictureOrPath, gamma: str | float | None = None, fit: str = "contain"
    ) -> None:
        """Send one picture of many: wait until `ready_at`, and not for an answer.

        From the first on, a board that is unplugged is waited for, and gets its settings back.
        """
        shown = self._fitted(picture, gamma, fit, is_still=False)
        self._is_streaming = True
        self._persist(lambda: self._send(self._prepare(shown)))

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

    def confirm(self) -> None:
        """Return when the last picture is on the LEDs, after sending it again if it was lost."""
        self._persist(self._confirm)

    def set(self, *, force: bool = False, **changes: Any) -> dict[str, Any]:
        """Make all the changes or none, while the picture stays up. Returns every setting."""
        # Imported here because the chips bring Amaranth with them, which `push` does not need.
        from scanlight.host.board.tuning import tune

        self._refuse_trials()
        with self._turn():
            return tune(self, changes, force)

    def adjust(self, changes: Mapping[str, Any], registers: tuple[int, ...]) -> bool:
        """Take fields of Settings that were checked against `registers`.

        Returns whether the picture had to be dimmed by a guess, because another process sent it.
        """

        def adjust() -> bool:
            if "registers" in changes and registers != self.settings.registers:
                raise ScanlightError("another change of the chips' settings came first: try again")
            self._redeliver()
            if self._shown and "gamma" in changes:
                self._shown = replace(self._shown, gamma=None)
            self._adjust(self.settings.updated(changes), "gamma" in changes)
            self._confirm()
            return self.settings.trim < 1 and self.link.query().has(Flag.LIT)

        return self._persist(adjust)

    def info(self) -> dict[str, Any]:
        """What the board is, and its counters."""
        return self._persist(lambda: facts_of(self.link, self.description, self.size))

    def diagnose(self) -> "list[Fault]":
        """Run the chips' fault detection. Picture and settings are the same afterwards."""
        from scanlight.host.board.diagnosis import diagnose

        with self._turn():
            self.confirm()
            self._stream = None
            return diagnose(self.link, self.description, self.layout, self._read_settings())

    def clear(self) -> None:
        """Return when the panel is dark. It stays so until the next picture."""

        def clear() -> None:
            self._shown = self._frame = None
            self._deliver(Op.CLEAR)
            self._confirm()

        self._persist(clear)

    def _refuse_trials(self) -> None:
        if self.description.panel.chip == TRIAL_CHIP:
            raise ScanlightError(
                "the board has the bitstream of `scanlight setup`: finish that, or run "
                "`scanlight flash PANEL`"
            )

    def _send(self, frame: Frame) -> None:
        port = self.link.port
        port.sleep(max(0, self.ready_at - port.now()))
        self._stream = self._stream or Stream(self.link, self.description)
        pause = self._stream.send(frame)
        self.ready_at = port.now() + pause

    def _confirm(self) -> None:
        self._redeliver()
        under_way = Flag.FRAME_WAITING | Flag.SETTINGS_WAITING | Flag.LOADING
        self.link.wait_until(lambda reply: not reply.has(under_way))

    def _redeliver(self) -> None:
        frame = None if self._is_confirmed else self._frame
        if frame and not (self._stream and self._stream.has_arrived()):
            self._deliver(frame.op, frame.body)
        self._is_confirmed = True

    def _deliver(self, op: Op, body: bytes = b"", argument: int = 0) -> None:
        self._stream = None
        self.link.deliver(op, body, argument)

    def _persist(self, action: Callable[[], _Result]) -> _Result:
        with self._turn():
            while True:
                try:
                    return action()
                except (PortLost, NoAnswer, NoBoard) as error:
                    self._refuse_if_closed()
                    if not self._is_streaming:
                        raise
                    warn("%s; waiting for it to come back", error)
                    self._reconnect()

    def _refuse_if_closed(self) -> None:
        if self._is_closed:
            raise ScanlightError("this board is closed: open it again") from None

    def _reconnect(self) -> None:
        port, patience = self.link.port, self.link.patience
        while True:
            port.sleep(_RECONNECT_PAUSE)
            self._refuse_if_closed()
            with suppress(ScanlightError):
                port.reopen()
                self.link = Link(port, self._baud)
                self.link.patience = patience
                if is_same := self._read_description() == self.description:
                    self.link.speed_up(self.description)
                    self._write_settings(self.settings)
                break
        if not is_same:
            raise ScanlightError("the board came back built for another panel: start again")
        self._is_confirmed = False
        note("The board is back.")

    def _fitted(
        self, picture: PictureOrPath, gamma: str | float | None, fit: str, is_still: bool
    ) -> _Shown:
        named = read_gamma(gamma) if gamma else None
        # A copy, since the caller may draw the next picture into the same array.
        return _Shown(fitted(picture, self.size, fit, named or self.gamma).copy(), named, is_still)

    def _prepare(self, shown: _Shown) -> Frame:
        """Encode a picture. If it needs other tables, they go first, to take effect with it."""
        encoding = shown.gamma or self.gamma, shown.picture.itemsize > 1
        if encoding == self._encoding and not shown.is_still:
            frame = self._encoder.encode(shown.picture)
        else:
            frame, settings = self._encode(shown, self.settings)
            self._write_settings(settings, WITH_NEXT_FRAME)
            self._encoding = None if shown.is_still else encoding
            if settings.blank or settings.sleep:
                cure = "wake" if settings.sleep else "unblank"
                warn("the panel stays dark until `scanlight set %s`", cure)
        self._shown, self._frame, self._is_confirmed = shown, frame, False
        return frame

    def _encode(self, shown: _Shown, settings: Settings) -> tuple[Frame, Settings]:
        """The frame, and the settings whose tables show it."""
        encoding, self._encoding = (shown.gamma or settings.gamma, shown.picture.itemsize > 1), None
        self._encoder = FrameEncoder(self.description, self.layout, settings, *encoding)
        frame = self._encoder.encode(shown.picture)
        headroom = frame.headroom if shown.is_still else 1.0
        return frame, replace(settings, curve=self._encoder.curve, headroom=headroom, trim=1.0)

    def _adjust(self, new: Settings, has_new_gamma: bool) -> None:
        if self._shown is None or self._frame is None:
            if has_new_gamma and new.curve != DIRECT:
                new = replace(new, curve=new.gamma)
            self._encoding = None
            self._write_settings(within_limit(self.settings, new, self.description, self._outline))
            return
        frame, new = self._encode(self._shown, new)
        is_same = frame.body == self._frame.body
        self._write_settings(new, 0 if is_same else WITH_NEXT_FRAME)
        self._frame, self._is_confirmed = frame, is_same

    def _read_description(self) -> Description:
        start = self.link.read(Area.DESCRIPTION, _PAGE_BYTES)
        rest = self.link.read(Area.DESCRIPTION, Description.encoded_size(start) - _PAGE_BYTES, 1)
        try:
            return Description.decode(start + rest)
        except (zlib.error, ValueError, TypeError, KeyError):
            raise OtherVersion(
                "this host cannot read the board's description: run `scanlight flash PANEL`, "
                "or update scanlight"
            ) from None

    def _read_settings(self) -> Settings:
        self.link.wait_until(lambda reply: not reply.has(Flag.SETTINGS_WAITING))
        return Settings.decode(self.link.read(Area.SETTINGS, KEPT_BYTES))

    def _write_settings(self, settings: Settings, argument: int = 0) -> None:
        body = settings.encode(self.description.panel, self._outline.mixed_colors)
        self._deliver(Op.SETTINGS, body, argument)
        self.settings = settings
