"""Plays frames on a board, by the clock."""

from collections.abc import Iterable
from typing import Protocol

from scanlight.host.errors import InputError
from scanlight.host.pictures import AnyPicture
from scanlight.host.pictures.clip import TimedFrame
from scanlight.host.progress import warn

# A frame that stays this long would be missed if the link lost it, and leaves time to ask.
_WORTH_CONFIRMING = 0.5


class Display(Protocol):
    """What a `Board` is to a player."""

    @property
    def ready_at(self) -> float: ...

    def now(self) -> float: ...

    def sleep_until(self, time: float, /) -> None: ...

    def show(self, picture: AnyPicture, gamma: str | None, fit: str) -> None: ...

    def stream(self, picture: AnyPicture, gamma: str | None, fit: str) -> None: ...

    def confirm(self) -> None: ...


def play(
    board: Display, frames: Iterable[TimedFrame | None], gamma: str | None, fit: str = "contain"
) -> None:
    """Return when the last frame is on the LEDs. None among the frames says that they pause.

    A frame is dropped if its time is over before the link can take it. If the source is what is
    slow, dropping would gain nothing, so the clock waits for it.
    """
    player = _Player(board, gamma, fit)
    try:
        for frame in frames:
            player.take(frame)
    except InputError:
        player.settle()
        raise
    else:
        player.settle()
    finally:
        player.report()


class _Player:
    def __init__(self, board: Display, gamma: str | None, fit: str) -> None:
        self._board, self._gamma, self._fit = board, gamma, fit
        self._now, self._sleep_until = board.now, board.sleep_until
        self._due = self._asked_at = self._now()
        self._late: TimedFrame | None = None
        self._unconfirmed = False
        self._shown = self._dropped = 0
        # For the rate: the gaps between streamed frames that no still came between.
        self._sent_at: float | None = None
        self._gaps, self._gap_seconds = 0, 0.0

    def take(self, frame: TimedFrame | None) -> None:
        if frame is None:
            self.settle()
        elif frame.seconds is None:
            self._dropped += frame.skipped
            self._stream(frame)
            # The next frame is the newest only if it is taken when the link is free.
            self._sleep_until(self._board.ready_at)
        else:
            self._keep_time(frame, frame.seconds)
            self._due += frame.seconds
        self._asked_at = self._now()
        if frame is None or frame.seconds is None:
            self._due = self._asked_at

    def settle(self) -> None:
        """Get the latest frame onto the LEDs, even if it was dropped."""
        if self._late:
            self._dropped -= 1
            self._stream(self._late)
        if self._unconfirmed:
            self._board.confirm()
            self._unconfirmed = False

    def report(self) -> None:
        if self._dropped:
            seconds = self._gap_seconds
            rate = f", and reached {self._gaps / seconds:.1f} frames a second" if seconds else ""
            total = self._shown + self._dropped
            warn("dropped %d of %d frames to keep time%s", self._dropped, total, rate)

    def _keep_time(self, frame: TimedFrame, seconds: float) -> None:
        now, is_first = self._now(), not self._shown
        source_is_slow = now - self._asked_at > seconds / 2
        if source_is_slow and now >= self._due + seconds:
            self._due = now
        if frame.is_still:
            self._sleep_until(self._due)
            self._board.show(frame.picture, self._gamma, self._fit)
            self._due, self._late, self._sent_at, self._unconfirmed = self._now(), None, None, False
        elif not is_first and max(now, self._board.ready_at) >= self._due + seconds:
            self._late = frame
            self._dropped += 1
        else:
            self._sleep_until(self._due)
            self._stream(frame)
            if is_first:
                # The level tables went ahead of it, which must not cost the next frames their time.
                self._due = self._now()
            if seconds >= _WORTH_CONFIRMING:
                self.settle()

    def _stream(self, frame: TimedFrame) -> None:
        self._board.stream(frame.picture, self._gamma, self._fit)
        now = self._now()
        if self._sent_at is not None:
            self._gaps += 1
            self._gap_seconds += now - self._sent_at
        self._sent_at, self._late, self._unconfirmed = now, None, True
        self._shown += 1
