"""Packed frames: only what changed, and runs of one colour."""

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.panel import Chain
from scanlight.gateware.protocol import BOARD_HZ, CYCLES_PER_COPIED_WORD, RUN_BITS, Op, Run
from scanlight.host.frames.encoder import Frame

_PACKED = {Op.FRAME: Op.PACKED_FRAME, Op.DEEP_FRAME: Op.PACKED_DEEP_FRAME}
_LONGEST = 1 << RUN_BITS
# The board needs these cycles after a frame's last copy. Each copied word leaves it one to spare.
_ENDING_CYCLES = 7


def shortest(
    frame: Frame, base: Frame | None, chain: Chain, baud: int, clock_hz: float = BOARD_HZ
) -> tuple[Op, bytes]:
    """The op and body that take least time. `base` is the frame that the board accepted last."""
    words = np.frombuffer(frame.body, np.uint16)
    repeats = np.zeros(len(words), bool)
    repeats[chain.stride :] = words[chain.stride :] == words[: -chain.stride]
    kept = np.zeros(len(words), bool)
    if base and base.op == frame.op:
        kept = words == np.frombuffer(base.body, np.uint16)
    if np.count_nonzero(kept | repeats) < len(words) // 16:
        return frame.op, frame.body

    # Where both would do, the longer run needs fewer codes. A lone word is not worth two.
    kept_for, repeats_for = _run_lengths(kept), _run_lengths(repeats)
    runs = np.where(kept_for >= repeats_for, Run.KEEP, Run.REPEAT).astype(np.uint8)
    runs[np.maximum(kept_for, repeats_for) < 2] = Run.LITERAL

    # The board must finish a copy before the next byte comes.
    longest_copy = min(_LONGEST, int(10 * clock_hz / baud / CYCLES_PER_COPIED_WORD))
    starts, lengths = _runs(runs)
    into_run = np.arange(len(words)) - starts.repeat(lengths)
    is_literal = runs == Run.LITERAL
    is_cut = into_run % np.where(is_literal, _LONGEST, longest_copy) == 0
    is_cut[-1] |= longest_copy < _ENDING_CYCLES and not is_literal[-1]
    cuts = np.flatnonzero(is_cut)
    codes = runs[cuts] << RUN_BITS | np.diff(cuts, append=len(words)) - 1

    literals_before = np.cumsum(is_literal)[cuts] - is_literal[cuts]
    body = np.insert(words[is_literal].view(np.uint8), 2 * literals_before, codes)
    return (
        (_PACKED[frame.op], body.tobytes())
        if len(body) < len(frame.body)
        else (frame.op, frame.body)
    )


def _runs(values: NDArray[np.generic]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1]))
    return starts, np.diff(starts, append=len(values))


def _run_lengths(flags: NDArray[np.bool_]) -> NDArray[np.intp]:
    """For each flag, the length of the run of set ones that it is in."""
    _, lengths = _runs(flags)
    return lengths.repeat(lengths) * flags
