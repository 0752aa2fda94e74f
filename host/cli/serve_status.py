"""The line on which `serve` shows what is coming in."""

import logging
import os
import shutil
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from threading import Event, Lock

from scanlight.host.network.canvas import DROPPED
from scanlight.host.network.listener import Newest
from scanlight.host.network.receiver import Receiver
from scanlight.host.progress import logger
from scanlight.host.threads import alongside

_INTERVAL = 1.0


class Traffic:
    def __init__(self, receivers: Sequence[Receiver], newest: Newest) -> None:
        self._receivers, self._newest = receivers, newest
        self._before = dict.fromkeys(receivers, (0, 0))

    def describe(self, seconds: float) -> str:
        """The rates are those since the last call, which was `seconds` ago."""
        senders = []
        for receiver, (old_packets, old_frames) in self._before.items():
            packets, frames = receiver.counts["packets"], receiver.counts["frames"]
            self._before[receiver] = packets, frames
            if packets > old_packets and receiver.sender:
                rate = (frames - old_frames) / seconds
                senders.append(f"{receiver.name} from {receiver.sender}: {rate:.0f} frames/s")
        dropped = sum(receiver.counts[DROPPED] for receiver in self._receivers)
        heard = ", ".join(senders) or "No sender"
        return f"{heard}; {dropped} dropped, {self._newest.replaced} replaced"


class _LiveLine(logging.Filter):
    """As a filter, it makes way for each note and warning."""

    def __init__(self) -> None:
        super().__init__()
        self._lock, self._length = Lock(), 0

    def draw(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        with self._lock, suppress(OSError):  # the panel outlives a closed terminal
            if (text or self._length) and _in_foreground():
                print(f"\r{text:{self._length}}\r", end="", flush=True)
            self._length = len(text)

    def filter(self, record: logging.LogRecord) -> bool:
        self.draw("")
        return True


def _in_foreground() -> bool:
    """A job in the background must not write over the shell's prompt."""
    if sys.platform != "win32":
        with suppress(OSError):
            return os.tcgetpgrp(sys.stdout.fileno()) in (0, os.getpgrp())
    return True


@contextmanager
def live_status(traffic: Traffic) -> Iterator[None]:
    """Does nothing unless the output is a terminal."""
    if not sys.stdout.isatty():
        yield
        return
    line = _LiveLine()

    def run(stop: Event) -> None:
        drawn_at = time.monotonic()
        line.draw(traffic.describe(_INTERVAL))
        while not stop.wait(_INTERVAL):
            before, drawn_at = drawn_at, time.monotonic()
            line.draw(traffic.describe(drawn_at - before))

    logger.addFilter(line)
    try:
        with alongside("status", run):
            yield
    finally:
        logger.removeFilter(line)
        line.draw("")
