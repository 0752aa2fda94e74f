"""What a board shows, and getting the next picture or settings there. For one thread at a time."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from scanlight.gateware.panel import Panel
from scanlight.gateware.protocol import PAGE_WORDS, TRIAL_CHIP, WITH_NEXT_FRAME, Area, Flag, Op
from scanlight.host.board.streaming import Stream
from scanlight.host.errors import ScanlightError
from scanlight.host.frames.encoder import Frame, FrameEncoder
from scanlight.host.frames.power import within_limit
from scanlight.host.frames.settings import KEPT_BYTES, Settings
from scanlight.host.link.link import Link, OtherVersion
from scanlight.host.link.packets import Reply
from scanlight.host.link.ports import Port
from scanlight.host.panels.description import Description
from scanlight.host.panels.flashed import completed
from scanlight.host.panels.layout import Layout
from scanlight.host.pictures.color import DIRECT, Picture
from scanlight.host.progress import warn

_PAGE_BYTES = 2 * PAGE_WORDS
# A simulated board can be thousands of times slower than the real one.
_SIMULATED_PATIENCE = 120.0


@dataclass(frozen=True, eq=False)
class Shown:
    """A picture of the panel's size. Without `gamma`, it follows the settings."""

    picture: Picture
    gamma: str | None
    is_still: bool


class Feed:
    """A picture is `prepare`d, and then sent by `send`, by `hold` and `release`, or by `confirm`.

    The next may be sent from `ready_at` on.
    """

    def __init__(self, port: Port, baud: int | None, panel: str | Path | Panel | None) -> None:
        self._baud, self._panel = baud, panel
        self.description = self._connect(port)
        self.outline = Layout.outline(self.description.panel)
        self.settings = self.read_settings()
        self._encoding: tuple[str, bool] | None = None
        self._encoder: FrameEncoder
        self._stream: Stream | None = None
        self._shown: Shown | None = None
        self._frame: Frame | None = None
        self._is_confirmed, self._in_force = True, self.settings
        self.ready_at = 0.0

    @cached_property
    def layout(self) -> Layout:
        """Made on first use, so that what shows no picture needs no panel file."""
        self.refuse_trials()
        return Layout.of(completed(self.description.panel, self._panel), self.description.chain)

    def refuse_trials(self) -> None:
        if self.description.panel.chip == TRIAL_CHIP:
            raise ScanlightError(
                "the board has the bitstream of `scanlight setup`: finish that, or run "
                "`scanlight flash PANEL`"
            )

    def reconnect(self) -> bool:
        """Gives the board its settings back, unless it is built for another panel now."""
        self.link.port.reopen()
        if self._connect(self.link.port) != self.description:
            return False
        self.write_settings(self.settings)
        self._is_confirmed = False
        return True

    def prepare(self, shown: Shown) -> Frame:
        """Encode a picture. If it needs other tables, they go first, to take effect with it."""
        encoding = shown.gamma or self.settings.gamma, shown.picture.itemsize > 1
        self._in_force = self.settings
        if encoding == self._encoding and not shown.is_still:
            frame = self._encoder.encode(shown.picture)
        else:
            frame, settings = self._encode(shown, self.settings)
            self.write_settings(settings, WITH_NEXT_FRAME)
            self._encoding = None if shown.is_still else encoding
            if settings.blank or settings.sleep:
                cure = "wake" if settings.sleep else "unblank"
                warn("the panel stays dark until `scanlight set %s`", cure)
        self._shown, self._frame, self._is_confirmed = shown, frame, False
        return frame

    def send(self, frame: Frame) -> None:
        self.ready_at = self._when_ready().send(frame)

    def hold(self, frame: Frame) -> None:
        """Gateware that cannot hold a frame shows it as it arrives."""
        if self.description.holds:
            self._when_ready().hold(frame)
        else:
            self.send(frame)

    def confirm_held(self) -> None:
        if self._stream:
            self._stream.confirm_held()

    def postpone_reload(self) -> None:
        """A held frame would have to wait for the driver's reload, which any settings put off."""
        if self._stream and self._stream.is_holding and self.description.busy_time:
            self.link.deliver(Op.SETTINGS, self._body(self._in_force))
            self.link.wait_until(_is_at_rest)
            if self.settings != self._in_force:
                self.link.deliver(Op.SETTINGS, self._body(self.settings), WITH_NEXT_FRAME)

    def release(self) -> None:
        if self._stream and self._stream.is_holding:
            self.ready_at = self._stream.release()

    def confirm(self) -> None:
        self._redeliver()
        self.link.wait_until(_is_at_rest)

    def clear(self) -> None:
        self._shown = self._frame = None
        self._deliver(Op.CLEAR)
        self.confirm()

    def interrupt(self) -> None:
        """Others may then send on the link."""
        self.confirm()
        self._stream = None

    def adjust(self, changes: Mapping[str, Any]) -> None:
        self._redeliver()
        new = self.settings.updated(changes)
        if self._shown is None or self._frame is None:
            if "gamma" in changes and new.curve != DIRECT:
                new = replace(new, curve=new.gamma)
            self._encoding = None
            self.write_settings(within_limit(self.settings, new, self.description, self.outline))
        else:
            if "gamma" in changes:
                self._shown = replace(self._shown, gamma=None)
            frame, new = self._encode(self._shown, new)
            is_same = frame.body == self._frame.body
            self.write_settings(new, 0 if is_same else WITH_NEXT_FRAME)
            self._frame, self._is_confirmed = frame, is_same
        self.confirm()

    def read_settings(self) -> Settings:
        self.link.wait_until(lambda reply: not reply.has(Flag.SETTINGS_WAITING))
        return Settings.decode(self.link.read(Area.SETTINGS, KEPT_BYTES))

    def write_settings(self, settings: Settings, argument: int = 0) -> None:
        self._deliver(Op.SETTINGS, self._body(settings), argument)
        self.settings = settings

    def _body(self, settings: Settings) -> bytes:
        return settings.encode(self.description.panel, self.outline.mixed_colors)

    def _connect(self, port: Port) -> Description:
        self.link = link = Link(port, self._baud)
        start = link.read(Area.DESCRIPTION, _PAGE_BYTES)
        rest = link.read(Area.DESCRIPTION, Description.encoded_size(start) - _PAGE_BYTES, 1)
        try:
            described = Description.decode(start + rest)
        except (zlib.error, ValueError, TypeError, KeyError):
            raise OtherVersion(
                "this host cannot read the board's description: run `scanlight flash PANEL`, "
                "or update scanlight"
            ) from None
        if described.simulated:
            link.patience = _SIMULATED_PATIENCE
        link.speed_up(described)
        return described

    def _when_ready(self) -> Stream:
        port = self.link.port
        port.sleep(max(0, self.ready_at - port.now()))
        self._stream = self._stream or Stream(self.link, self.description)
        return self._stream

    def _redeliver(self) -> None:
        frame = None if self._is_confirmed else self._frame
        if frame and not (self._stream and self._stream.has_arrived()):
            self._deliver(frame.op, frame.body)
        self._is_confirmed = True

    def _deliver(self, op: Op, body: bytes = b"", argument: int = 0) -> None:
        self._stream = None
        self.link.deliver(op, body, argument)

    def _encode(self, shown: Shown, settings: Settings) -> tuple[Frame, Settings]:
        """The frame, and the settings whose tables show it."""
        encoding, self._encoding = (shown.gamma or settings.gamma, shown.picture.itemsize > 1), None
        self._encoder = FrameEncoder(self.description, self.layout, settings, *encoding)
        frame = self._encoder.encode(shown.picture)
        headroom = frame.headroom if shown.is_still else 1.0
        return frame, replace(settings, curve=self._encoder.curve, headroom=headroom, trim=1.0)


def _is_at_rest(reply: Reply) -> bool:
    return not reply.has(Flag.FRAME_WAITING | Flag.SETTINGS_WAITING | Flag.LOADING)
