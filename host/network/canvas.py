"""Gathers packets into frames."""

from collections import Counter
from collections.abc import Callable
from math import inf

import numpy as np

from scanlight.host.network.sequences import Integrity, Numbering

QUIET = 0.1
_NEW_STREAM_AFTER = 2.5
# A sender with odd habits must not freeze the panel.
_MOST_DROPS_IN_A_ROW = 3


class Canvas:
    """A picture's bytes, which persist from frame to frame.

    A frame ends at `sync`. Without one, it ends when the picture is full, when the sender starts
    over, or after QUIET seconds. A frame that lacks a part which the one before had is held back,
    and shown only if no other follows. One that its numbering proves damaged is dropped.
    """

    def __init__(
        self,
        size: int,
        show: Callable[[bytes], None],
        counts: Counter[str],
        numbering: Callable[[], Numbering],
    ) -> None:
        self._show, self._counts, self._new_numbering = show, counts, numbering
        self._pixels = bytearray(size)
        self._fresh, self._usual = np.zeros(size, bool), np.zeros(size, bool)
        self._fresh_count = 0
        self._held_back = False
        self._last_offset = 0
        self._written_at = self._hold_until = -inf
        self._start_stream()

    def write(
        self,
        offset: int,
        data: bytes,
        now: float,
        step: int | None = None,
        hold_until: float = -inf,
        extent: int = 0,
    ) -> None:
        """Until `hold_until` only `sync` shows the data. It stands for `extent` bytes, if more."""
        if now - self._written_at > _NEW_STREAM_AFTER and not self._fresh_count:
            self._start_stream()
        synchronised = now < hold_until
        part = slice(offset, offset + max(len(data), extent))
        # Packets may overtake each other where a sync, or a first full picture, ends the frame.
        went_back = offset < self._last_offset and not synchronised and self._usual.any()
        if self._fresh_count and (went_back or self._fresh[part].any()):
            if synchronised:
                self._start_frame()
                self._numbering.end_frame(by_last_packet=False)
            else:
                self._end_frame()
        self._numbering.add(offset, step)
        self._written_at, self._hold_until = now, hold_until
        if offset >= len(self._pixels):
            return
        data = data[: len(self._pixels) - offset]
        self._pixels[offset : offset + len(data)] = data
        self._fresh[part] = True
        self._fresh_count += len(self._fresh[part])
        self._last_offset, self._held_back = offset, False
        if self._fresh_count == len(self._pixels) and not synchronised:
            self._end_frame()

    def sync(self, in_last_packet: bool = False) -> None:
        if self._fresh_count:
            self._end_frame(in_last_packet)

    def tick(self, now: float) -> None:
        if now < self._written_at + QUIET:
            return
        if self._fresh_count and now >= self._hold_until:
            self._end_frame()
        if self._held_back:
            self._counts["incomplete frames dropped"] -= 1
            self._publish()

    def _end_frame(self, by_last_packet: bool = False) -> None:
        verdict = self._numbering.end_frame(by_last_packet)
        lacking = verdict is Integrity.UNKNOWN and bool((self._usual & ~self._fresh).any())
        if (lacking or verdict is Integrity.DAMAGED) and self._drops < _MOST_DROPS_IN_A_ROW:
            self._drops += 1
            self._counts["incomplete frames dropped"] += 1
            self._held_back = lacking
        else:
            self._usual = self._fresh.copy()
            self._publish()
        self._start_frame()

    def _publish(self) -> None:
        self._drops, self._held_back = 0, False
        self._counts["frames"] += 1
        self._show(bytes(self._pixels))

    def _start_frame(self) -> None:
        self._fresh[:] = False
        self._fresh_count = 0

    def _start_stream(self) -> None:
        self._numbering = self._new_numbering()
        self._usual[:] = False
        self._drops = 0
