"""Frames one after another, with no wait for the board's answers."""

import math

from scanlight.gateware.protocol import HELD, RELOAD_SECONDS, Op
from scanlight.host.frames.encoder import Frame
from scanlight.host.frames.packing import shortest
from scanlight.host.link.link import Link
from scanlight.host.panels.description import Description

# Frames without a word from the board before it is asked whether it is there. Tags wrap at 256,
# so this also keeps a stale frame from passing for the one that a packed frame builds on.
_MOST_UNHEARD = 30
# How far replies with new errors may outweigh clean ones, before the link slows down.
_MOST_DAMAGE = 3


class Stream:
    """Each frame is packed against the one before, and followed by a query under its own tag.

    The board drops a packed frame whose base it lacks, so after a miss the next goes out whole.
    Of a held frame, it is the SHOW that the query follows.
    """

    def __init__(self, link: Link, described: Description) -> None:
        self._link, self._described = link, described
        self._base: Frame | None = None
        self._base_tag = 0
        # The line time of the frame that waits for `release`.
        self._held: float | None = None
        self._tags_since_whole: list[int] = []
        self._errors: int | None = None
        self._unheard = self._damage = 0
        # When the last frame was in, and when the driver has taken it at the latest.
        self._arrived = self._taken = -math.inf

    @property
    def is_holding(self) -> bool:
        return self._held is not None

    def send(self, frame: Frame) -> float:
        """Returns when the next frame may start."""
        op, body = self._packed(frame)
        started = self._link.port.now()
        self._base_tag = self._send_and_ask(op, body)
        return self._next_start(started, self._link.line_time(len(body)))

    def hold(self, frame: Frame) -> None:
        op, body = self._packed(frame)
        self._base_tag = self._link.send(op | HELD, body, self._base_tag)
        self._held = self._link.line_time(len(body))

    def confirm_held(self) -> None:
        """Waits until the board has said that it has the frame."""
        if self.is_holding and self._base and self._link.query().accepted_tag != self._base_tag:
            self._base_tag = self._link.deliver(self._base.op | HELD, self._base.body)

    def release(self) -> float:
        """Returns when the next frame may start."""
        link, line_time, self._held = self._link, self._held or 0, None
        arrived = link.idle_at
        self._send_and_ask(Op.SHOW, b"")
        return self._next_start(arrived - line_time, line_time + link.line_time(0))

    def has_arrived(self) -> bool:
        """Whether the board took the last frame to show it. It waits for the answer."""
        if self.is_holding or (
            self._base and self._link.query().accepted_tag != self._tags_since_whole[-1]
        ):
            self._base = None
        return self._base is not None

    def _packed(self, frame: Frame) -> tuple[Op, bytes]:
        link, described = self._link, self._described
        self._listen()
        if self._base is None or self.is_holding:
            self._base, self._base_tag, self._tags_since_whole, self._held = None, 0, [], None
        base, self._base = self._base, frame
        return shortest(frame, base, described.chain, link.frame_baud, described.clock_hz)

    def _send_and_ask(self, op: Op, body: bytes) -> int:
        tag = self._link.send_with_query(op, body, self._base_tag)
        self._tags_since_whole = [*self._tags_since_whole[-100:], tag]
        return tag

    def _next_start(self, started: float, line_time: float) -> float:
        described = self._described
        next_start = started + described.period(line_time)
        if described.banks == 2 and described.busy_time:
            # A short frame that comes hard on a long one waits longer for the driver, and one
            # that comes after a long rest may find it reloading.
            busy_until = max(
                self._arrived + described.busy_time, self._taken + described.frame_time
            )
            if started + line_time > self._arrived + RELOAD_SECONDS:
                busy_until = started + line_time + described.busy_time
            self._arrived = started + line_time
            self._taken = max(self._arrived, busy_until)
        return max(next_start, self._taken)

    def _listen(self) -> None:
        self._unheard += 1
        for reply in self._link.replies_so_far():
            self._unheard = 0
            if reply.query_tag in self._tags_since_whole and reply.accepted_tag != reply.query_tag:
                self._base = None
            if self._errors is not None:
                self._damage = max(
                    0, self._damage + (1 if reply.link_errors != self._errors else -1)
                )
            self._errors = reply.link_errors
        if self._unheard > _MOST_UNHEARD:
            self._unheard = 0
            self.has_arrived()
        if self._damage >= _MOST_DAMAGE:
            self._damage, self._errors, self._base = 0, None, None
            self._link.slow_down()
