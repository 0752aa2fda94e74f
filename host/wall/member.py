"""One board of a wall, with a thread of its own, so that none waits for another."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from scanlight.host.board.board import Board
from scanlight.host.board.feed import Feed, Shown
from scanlight.host.errors import InputError, ScanlightError
from scanlight.host.progress import warn
from scanlight.host.wall.file import Spot

_RETRY = 0.2
# Seconds by which a board may be late: in a stream, and when it has to answer.
_LATE_IN_A_STREAM, _LATE_WITH_ANSWERS = 0.25, 2.0
_FRAME_TRIES = 3
_SIMULATION_SLOWNESS, _LATE_IN_SIMULATION = 100, 8.0
# A board may be released this much ahead of the others, so that its line never rests.
_LEAD = 0.001

_Result = TypeVar("_Result")


class Member:
    """`board` is closed while it is not `present`. `has` is the wall's picture that it got last."""

    def __init__(self, spot: Spot, connect: Callable[[], Board], board: Board) -> None:
        self.spot, self.board, self._connect = spot, board, connect
        self.present, self._is_closed = True, False
        self.has: Shown | None = None
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Future[Any]] | None] = SimpleQueue()
        # Not an executor's: Python would wait for that at exit, though its board may hang.
        Thread(target=self._work, name=str(spot), daemon=True).start()

    def submit(self, job: Callable[[], _Result]) -> Future[_Result]:
        future: Future[_Result] = Future()
        self._jobs.put((job, future))
        return future

    def close(self) -> Future[None]:
        self._is_closed = True
        closed = self.submit(lambda: self.board.close())
        self._jobs.put(None)
        return closed

    def patience(self, with_answers: bool) -> float:
        """The seconds after which a job counts as hung."""
        described = self.board.description
        frame = described.period(self.board.link.line_time(2 * described.chain.samples))
        work, late = frame, _LATE_IN_A_STREAM
        if with_answers:
            work, late = _FRAME_TRIES * (frame + 1 / described.fps), _LATE_WITH_ANSWERS
        return (
            _SIMULATION_SLOWNESS * work + _LATE_IN_SIMULATION
            if described.simulated
            else work + late
        )

    def hold(self, whole: Shown) -> None:
        part = Shown(whole.picture[self.spot.part], whole.gamma, whole.is_still)
        self.board.use(lambda feed: feed.hold(feed.prepare(part)))
        self.has = whole

    def release(self, moment: float) -> None:
        if self.board.link.idle_at < moment - _LEAD:
            self.board.sleep_until(moment - _LEAD / 2)
        self.board.use(Feed.release)

    def clear(self) -> None:
        self.board.clear()
        self.has = None

    def catch_up(self, whole: Shown | None) -> None:
        """Returns when its part of that is on the LEDs, or they are dark."""
        if whole is None and self.has:
            self.clear()
        elif whole and whole is not self.has:
            self.hold(whole)
            self.board.use(Feed.confirm_held)
            self.board.use(Feed.release)
        self.board.confirm()

    def come_back(self, join: Callable[[], None]) -> None:
        """Open the board again, until that and `join` succeed or the wall is closed."""
        settings, complaint = self.board.settings, ""
        while True:
            self.board.close()
            time.sleep(_RETRY)
            if self._is_closed:
                return
            try:
                self.board = self._connect()
                self.board.use(lambda feed: feed.write_settings(settings))
                # It may or may not have kept its picture, so it has none that the wall knows.
                self.has = self.has and replace(self.has)
                return join()
            except ScanlightError as error:
                if isinstance(error, InputError) and complaint != (complaint := str(error)):
                    warn("%s: %s", self.spot, error)

    def _work(self) -> None:
        while task := self._jobs.get():
            job, future = task
            try:
                future.set_result(job())
            except Exception as error:
                future.set_exception(error)
