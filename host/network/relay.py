"""Passes the newest frame to the board, as fast as the link takes them."""

from typing import NoReturn

from scanlight.host.board.screen import Screen
from scanlight.host.network.listener import Newest

PAUSE = 0.25


def relay(newest: Newest, board: Screen, gamma: str | None, timeout: float | None) -> NoReturn:
    """Blanks the panel `timeout` seconds after the last frame."""
    confirm_at: float | None = None
    blank_at: float | None = None
    while True:
        # The wait for the link comes first, so that the frame is chosen as late as can be.
        board.sleep_until(board.ready_at)
        now = board.now()
        waits = [due - now for due in (confirm_at, blank_at) if due is not None]
        picture = newest.take(max(0, min([PAUSE, *waits])))
        now = board.now()
        if picture is not None:
            board.stream(picture, gamma)
            confirm_at, blank_at = now + PAUSE, None if timeout is None else now + timeout
        elif blank_at is not None and now >= blank_at:
            board.clear()
            confirm_at = blank_at = None
        elif confirm_at is not None and now >= confirm_at:
            board.confirm()
            confirm_at = None
