"""A connected board, real or simulated, in terms of pictures."""

import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from scanlight.gateware.panel import Panel
from scanlight.gateware.protocol import PAGE_WORDS, TRIAL_CHIP, WITH_NEXT_FRAME, Area, Flag, Op
from scanlight.host.board.streaming import Stream
from scanlight.host.errors import NoBoard, ScanlightError
from scanlight.host.frames.encoder import Frame, FrameEncoder
from scanlight.host.frames.power import within_limit
from scanlight.host.frames.settings import KEPT_BYTES, Settings
from scanlight.host.link.link import Link, NoAnswer, OtherVersion
from scanlight.host.link.ports import Port, PortLost
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout
from scanlight.host.panels.layout.table import with_table
from scanlight.host.pictures import AnyPicture, fit_picture
from scanlight.host.pictures.color import read_gamma
from scanlight.host.progress import note, warn

if TYPE_CHECKING:
    from scanlight.host.board.diagnosis import Fault

_PAGE_BYTES = 2 * PAGE_WORDS
# A simulated board can be thousands of times slower than the real one.
_SIMULATED_PATIENCE = 120.0
_RECONNECT_PAUSE = 0.2


class Board:
    """A context manager that closes its port. What the panel shows then stays.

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
            self._panel, self._outline = panel, Layout.outline(self.description.panel)
            self.settings = self._read_settings()
        except BaseException:
            port.close()
            raise
        self._encoding: tuple[str, bool] | None = None
        self._encoder: FrameEncoder
        self._stream: Stream | None = None
        self._unconfirmed: Frame | None = None
        self._baud, self._is_streaming = baud, False
        self.ready_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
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

    def show(
        self, picture: AnyPicture, gamma: str | float | None = None, fit: str = "contain"
    ) -> None:
        """Show a Pillow image or an array, and return when it is on the LEDs."""

        def show() -> None:
            self._encoding = None
            self._unconfirmed = self._prepare(picture, gamma, fit, is_still=True)
            self._confirm()

        self._persist(show)

    def stream(
        self, picture: AnyPicture, gamma: str | float | None = None, fit: str = "contain"
    ) -> None:
        """Send one picture of many: wait until `ready_at`, and not for an answer.

        From the first on, a board that is unplugged is waited for, and gets its settings back.
        """
        self._is_streaming = True
        self._persist(lambda: self._send(self._prepare(picture, gamma, fit, is_still=False)))

    def confirm(self) -> None:
        """Return when the last picture is on the LEDs, after sending it again if it was lost."""
        self._persist(self._confirm)

    def set(self, *, force: bool = False, **changes: Any) -> dict[str, Any]:
        """Make all the changes or none, while the picture stays up. Returns every setting."""
        # Imported here because the chips bring Amaranth with them, which `push` does not need.
        from scanlight.host.board import tuning

        self._refuse_trials()
        if changes:
            self.confirm()
            old = self._read_settings()
            new = tuning.changed(old, self.description, changes, force)
            new = within_limit(old, new, self.description, self._outline)
            self._write_settings(new)
            self._encoding = None
            self._wait_until_shown()
            if new.trim < 1 and self.link.query().has(Flag.LIT):
                warn("to keep the power limit, this picture is dimmed until the next one comes")
        return tuning.listed(self.settings, self.description)

    def diagnose(self) -> "list[Fault]":
        """Run the chips' fault detection. Picture and settings are the same afterwards."""
        from scanlight.host.board.diagnosis import diagnose

        self.confirm()
        self._stream = None
        return diagnose(self.link, self.description, self.layout, self._read_settings())

    def clear(self) -> None:
        """Return when the panel is dark. It stays so until the next picture."""
        self._unconfirmed = None
        self._persist(lambda: self._deliver(Op.CLEAR))
        self.confirm()

    def _refuse_trials(self) -> None:
        if self.description.panel.chip == TRIAL_CHIP:
            raise ScanlightError(
                "the board has the bitstream of `scanlight setup`: finish that, or run "
                "`scanlight flash PANEL`"
            )

    def _send(self, frame: Frame) -> None:
        port = self.link.port
        port.sleep(max(0, self.ready_at - port.now()))
        self._unconfirmed = frame
        self._stream = self._stream or Stream(self.link, self.description)
        pause = self._stream.send(frame)
        self.ready_at = port.now() + pause

    def _confirm(self) -> None:
        if frame := self._unconfirmed:
            if not (self._stream and self._stream.has_arrived()):
                self._deliver(frame.op, frame.body)
            self._unconfirmed = None
        self._wait_until_shown()

    def _deliver(self, op: Op, body: bytes = b"", argument: int = 0) -> None:
        self._stream = None
        self.link.deliver(op, body, argument)

    def _persist(self, action: Callable[[], None]) -> None:
        while True:
            try:
                return action()
            except (PortLost, NoAnswer, NoBoard) as error:
                if not self._is_streaming:
                    raise
                warn("%s; waiting for it to come back", error)
                self._reconnect()

    def _reconnect(self) -> None:
        port, patience = self.link.port, self.link.patience
        while True:
            port.sleep(_RECONNECT_PAUSE)
            with suppress(ScanlightError):
                port.reopen()
                self.link = Link(port, self._baud)
                self.link.patience = patience
                if is_same := self._read_description() == self.description:
                    self._write_settings(self.settings)
                break
        if not is_same:
            raise ScanlightError("the board came back built for another panel: start again")
        note("The board is back.")

    def _prepare(
        self, picture: AnyPicture, gamma: str | float | None, fit: str, is_still: bool
    ) -> Frame:
        """Encode a picture. If it needs other tables, they go first, to take effect with it."""
        gamma = read_gamma(gamma or self.gamma)
        array = fit_picture(picture, self.size, fit, gamma)
        encoding = gamma, array.itemsize > 1
        if encoding == self._encoding:
            return self._encoder.encode(array)

        self._encoder = FrameEncoder(self.description, self.layout, self.settings, *encoding)
        frame = self._encoder.encode(array)
        headroom = frame.headroom if is_still else 1.0
        settings = replace(self.settings, curve=self._encoder.curve, headroom=headroom, trim=1.0)
        self._write_settings(settings, WITH_NEXT_FRAME)
        self._encoding = None if is_still else encoding
        if settings.blank or settings.sleep:
            warn(
                "the panel stays dark until `scanlight set %s`",
                "wake" if settings.sleep else "unblank",
            )
        return frame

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

    def _wait_until_shown(self) -> None:
        under_way = Flag.FRAME_WAITING | Flag.SETTINGS_WAITING | Flag.LOADING
        self.link.wait_until(lambda reply: not reply.has(under_way))
