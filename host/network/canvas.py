"""Gathers packets into frames."""

from collections import Counter
from collections.abc import Callable
from math import inf

import numpy as np

from scanlight.host.network.omissions import Omissions
from scanlight.host.network.sequences import Integrity, Numbering

QUIET = 0.1
DROPPED = "incomplete frames dropped"
NEW_STREAM_AFTER = 2.5
# Longer than the gaps within a frame, and shorter than those between frames at 60 a second.
_BETWEEN_FRAMES = 0.01
# A sender with odd habits must not freeze the panel.
_MOST_DROPS_IN_A_ROW = 3
_MOST_HELD_BACK = 16


class Canvas:
    """A picture's bytes, which persist from frame to frame.

    A frame ends at `sync`. Without one, it ends when the picture is full, when the sender starts
    over, or after QUIET seconds. A frame that lacks a part which earlier ones had is held back,
    unless the sender is known to send only changes. It is dropped if a whole one follows, and
    else shown. One that its numbering proves damaged is dropped.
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
        self._held_back: list[bytes] = []
        self._last_offset = 0
        self._written_at = self._hold_until = -inf
        self._start_frame()
        self._start_stream()

    @property
    def gets_only_changes(self) -> bool:
        return self._omissions.habitual

    def write(
        self,
        offset: int,
        data: bytes,
        now: float,
        step: int | None = None,
        hold_until: float = -inf,
        extent: int = 0,
        renumbered: bool = False,
    ) -> None:
        """Until `hold_until` only `sync` shows the data. It stands for `extent` bytes, if more.

        What lies before or after the picture is cut off. `renumbered` says that the packet bears
        another frame's number than the one before.
        """
        if now - self._written_at > NEW_STREAM_AFTER and not self._fresh_count:
            self._start_stream()
        synchronised = now < hold_until
        part = slice(max(offset, 0), max(offset + max(len(data), extent), 0))
        length = len(self._fresh[part])
        # Packets may overtake each other where a sync, or a first full picture, ends the frame.
        went_back = offset < self._last_offset and not synchronised and self._usual.any()
        if self._fresh_count and (went_back or self._fresh[part].any()):
            if synchronised:
                self._start_frame()
                self._numbering.end_frame(by_last_packet=False)
            else:
                self._end_frame()
        paused = now - self._written_at > _BETWEEN_FRAMES
        if self._fresh_count and length and not synchronised and (paused or renumbered):
            # The changes of two frames may follow each other down the picture.
            self._pauses += paused
            # One pause may be a stall of this computer.
            self._spans_frames |= renumbered or (self._sends_bursts and self._pauses > 1)
            self._hold_back()
            if self.gets_only_changes:
                self._release()
        self._numbering.add(offset, step, in_picture=length > 0)
        self._written_at, self._hold_until = now, hold_until
        if not length:
            return
        data = data[part.start - offset :][:length]
        self._pixels[part.start : part.start + len(data)] = data
        self._fresh[part] = True
        self._fresh_count += length
        self._last_offset = offset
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
            self._release()

    def _end_frame(self, by_last_packet: bool = False) -> None:
        verdict = self._numbering.end_frame(by_last_packet)
        lacking = bool((self._usual & ~self._fresh).any())
        partial = lacking or self._spans_frames or verdict is Integrity.SUSPECT
        if self._usual.any() and verdict is not Integrity.DAMAGED:
            self._omissions.note_frame(partial)
        self._usual |= self._fresh
        self._sends_bursts |= self._fresh_count == len(self._pixels) and not self._pauses
        self._start_frame()
        may_wait = self._drops + self._doubted < _MOST_DROPS_IN_A_ROW
        if verdict is Integrity.DAMAGED and may_wait:
            self._drops += 1
            self._counts[DROPPED] += 1
            self._discard()
            return
        trusted = self.gets_only_changes or verdict is Integrity.ONLY_CHANGES
        if not partial and not trusted:
            self._discard()
        self._hold_back()
        if partial and may_wait and not trusted and verdict is not Integrity.INTACT:
            self._doubted += 1
        else:
            self._release()

    def _hold_back(self) -> None:
        self._held_back.append(bytes(self._pixels))
        del self._held_back[:-_MOST_HELD_BACK]

    def _release(self) -> None:
        for pixels in self._held_back:
            self._counts["frames"] += 1
            self._show(pixels)
        self._held_back.clear()
        self._drops = self._doubted = 0

    def _discard(self) -> None:
        if self._doubted:
            self._counts[DROPPED] += self._doubted
        self._held_back.clear()
        self._drops, self._doubted = self._drops + self._doubted, 0

    def _start_frame(self) -> None:
        self._fresh[:] = False
        self._fresh_count = self._pauses = 0
        self._spans_frames = False

    def _start_stream(self) -> None:
        self._numbering = self._new_numbering()
        self._omissions = Omissions(self._numbering.expects_omissions)
        self._usual[:] = False
        self._sends_bursts = False
        self._drops = self._doubted = 0
