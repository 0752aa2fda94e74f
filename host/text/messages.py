"""Where the words come from: given once, read line by line, or told by the clock."""

import locale
import os
import re
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator
from datetime import datetime

from scanlight.host.errors import InputError

_LONGEST_LINE = 1 << 16


class Messages(ABC):
    """`text` is what to show now, if anything, and `is_last` says that it will not change."""

    is_last = False

    @property
    @abstractmethod
    def text(self) -> str | None: ...

    def wait(self, seconds: float) -> None:  # noqa: B027
        """Until the text may have changed, and at most this long."""


class Fixed(Messages):
    is_last = True

    def __init__(self, text: str) -> None:
        self._text = text

    @property
    def text(self) -> str:
        return self._text


class WallClock(Messages):
    def __init__(self, pattern: str) -> None:
        self._pattern = pattern
        try:
            is_format = self.text != pattern
        except ValueError:
            is_format = False
        if not is_format:
            raise InputError(f"{pattern!r} is no strftime format: give one such as %H:%M:%S")

    @property
    def text(self) -> str:
        return datetime.now().astimezone().strftime(self._pattern)

    def wait(self, seconds: float) -> None:
        time.sleep(min(seconds, 1 - time.time() % 1))


class InputLines(Messages):
    """Reads as fast as the sender writes. The newest line wins."""

    def __init__(self, descriptor: int) -> None:
        self._newest: str | None = None
        self._changed = threading.Event()
        threading.Thread(target=self._read, args=[descriptor], daemon=True).start()

    @property
    def text(self) -> str | None:
        return self._newest

    def wait(self, seconds: float) -> None:
        if self._changed.wait(seconds):
            self._changed.clear()

    def _read(self, descriptor: int) -> None:
        try:
            for line in _lines(descriptor):
                try:
                    self._newest = line.decode("utf-8-sig")
                except UnicodeDecodeError:
                    legacy = locale.getencoding() if os.name == "nt" else "cp1252"
                    self._newest = line.decode(legacy, errors="replace")
                self._changed.set()
        finally:
            self.is_last = True
            self._changed.set()


def _lines(descriptor: int) -> Iterator[bytes]:
    rest, after_return = b"", False
    # Not through sys.stdin: a thread that holds its lock would crash Python's exit.
    while data := os.read(descriptor, _LONGEST_LINE):
        fresh = data.removeprefix(b"\n") if after_return else data
        *lines, rest = re.split(rb"\r\n|[\r\n]", rest[:_LONGEST_LINE] + fresh)
        after_return = data.endswith(b"\r")
        yield from lines
    if rest:
        yield rest
