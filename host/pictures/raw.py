"""Raw 8-bit RGB frames, row by row, from standard input."""

import os
import threading
from collections.abc import Iterator

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.pictures.clip import Frames, TimedFrame
from scanlight.host.pictures.color import Picture

_PAUSE = 0.25


def read_bytes(descriptor: int, length: int, start: bytes = b"") -> bytearray:
    """`start` and what follows it, `length` bytes in all unless the stream ends."""
    data = bytearray(start)
    # Not through sys.stdin: a thread that holds its lock would crash Python's exit.
    while len(data) < length and (more := os.read(descriptor, length - len(data))):
        data += more
    return data


def read_pictures(descriptor: int, size: tuple[int, int], start: bytes = b"") -> Iterator[Picture]:
    """`start` is what has been read of the first frame."""
    width, height = size
    length, count = 3 * width * height, 0
    while True:
        data = read_bytes(descriptor, length, b"" if count else start)
        if len(data) < length:
            break
        count += 1
        yield np.frombuffer(data, np.uint8).reshape(height, width, 3)
    if data:
        raise InputError(
            f"standard input is truncated: frame {count + 1} has {len(data)} of the {length} bytes "
            f"of {width}×{height} RGB; check --size, and that the sender writes rgb24"
        )
    if not count:
        raise InputError(f"standard input is empty: pipe in {width}×{height} RGB frames")


def newest(pictures: Iterator[Picture]) -> Frames:
    """Reads as fast as the sender writes, and gives the latest picture whenever it is asked."""
    changed = threading.Condition()
    waiting: TimedFrame | None = None
    failure: Exception | None = None
    ended = False

    def receive() -> None:
        nonlocal waiting, failure, ended
        try:
            for picture in pictures:
                with changed:
                    skipped = waiting.skipped + 1 if waiting else 0
                    waiting = TimedFrame(picture, None, skipped=skipped)
                    changed.notify()
        except Exception as error:
            failure = error
        with changed:
            ended = True
            changed.notify()

    threading.Thread(target=receive, daemon=True).start()
    while True:
        with changed:
            changed.wait_for(lambda: waiting or ended, _PAUSE)  # noqa: B023
            frame, waiting = waiting, None
            if ended and not frame:
                break
        yield frame
    if failure:
        raise failure
