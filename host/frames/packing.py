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

_Numbers = NDArray[np.intp]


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

    # The board must finish a copy before the next byte comes.
    longest_copy = min(_LONGEST, int(10 * clock_hz / baud / CYCLES_PER_COPIED_WORD))
    kinds, lengths = _cut(*_best_runs(kept, repeats), longest_copy)
    is_literal = kinds == Run.LITERAL
    if longest_copy < _ENDING_CYCLES and not is_literal[-1] and lengths[-1] > 1:
        kinds, is_literal = np.append(kinds, kinds[-1]), np.append(is_literal, False)
        lengths = np.append(lengths[:-1], [lengths[-1] - 1, 1])

    sizes = 1 + 2 * lengths * is_literal
    ends = np.cumsum(sizes)
    if ends[-1] >= len(frame.body):
        return frame.op, frame.body
    body, is_data = np.empty(ends[-1], np.uint8), np.ones(ends[-1], bool)
    body[ends - sizes], is_data[ends - sizes] = kinds << RUN_BITS | lengths - 1, False
    body[is_data] = words[is_literal.repeat(lengths)].view(np.uint8)
    return _PACKED[frame.op], body.tobytes()


def _best_runs(kept: NDArray[np.bool_], repeats: NDArray[np.bool_]) -> tuple[_Numbers, _Numbers]:
    """Each run's kind and length. It works on stretches in which neither flag changes."""
    starts = _starts(kept.view(np.uint8) * 2 + repeats)
    lengths = np.diff(starts, append=len(kept))
    kept_for, repeats_for = (_reach(flags[starts], lengths) for flags in (kept, repeats))
    # Where both would do, the longer run needs fewer codes. A lone word is not worth two.
    kinds = np.where(kept_for >= repeats_for, Run.KEEP, Run.REPEAT)
    kinds[np.maximum(kept_for, repeats_for) < 2] = Run.LITERAL
    firsts = _starts(kinds)
    return kinds[firsts], np.add.reduceat(lengths, firsts)


def _reach(flags: NDArray[np.bool_], lengths: _Numbers) -> _Numbers:
    """For each stretch, the words in the run of set flags that it is part of."""
    firsts = _starts(flags)
    return np.add.reduceat(lengths, firsts).repeat(np.diff(firsts, append=len(flags))) * flags


def _cut(kinds: _Numbers, lengths: _Numbers, longest_copy: int) -> tuple[_Numbers, _Numbers]:
    """Into runs that one code can stand for."""
    longest = np.where(kinds == Run.LITERAL, _LONGEST, longest_copy)
    whole, rest = np.divmod(lengths - 1, longest)
    pieces = longest.repeat(whole + 1)
    pieces[np.cumsum(whole + 1) - 1] = rest + 1
    return kinds.repeat(whole + 1), pieces


def _starts(values: NDArray[np.generic]) -> _Numbers:
    return np.flatnonzero(np.append(True, values[1:] != values[:-1]))
