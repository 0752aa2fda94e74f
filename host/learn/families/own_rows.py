"""The AL5958Q, which switches its own rows: a start mark, three commands, and a block a line."""

import numpy as np

from scanlight.host.learn.commands import Commands, writes_at
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import CHANNELS, WORD_BITS, commonest
from scanlight.host.learn.refusals import refuse_if_slow, too_short
from scanlight.host.learn.signals import Signals
from scanlight.host.virtual.trace import Times

_COMMANDS, _WORDS = 3, 3
_CHIP_BITS = _WORDS * WORD_BITS


def read(signals: Signals) -> Findings | None:
    latches = signals.latches
    lengths, blocks = latches.lengths, latches.blocks
    latch_lat = commonest(lengths)
    marks = np.flatnonzero(lengths != latch_lat)
    opened = marks[:-1][np.diff(marks) > _COMMANDS]
    command = commonest(blocks[opened + 2])
    is_group = (blocks[opened[:, None] + np.arange(1, _COMMANDS + 1)] == command).all(axis=1)
    has_lines = (blocks[opened + _COMMANDS + 1] == CHANNELS * command) & (command > 0)
    if latches.both_edges or command % _CHIP_BITS or not (is_group & has_lines).any():
        return None

    chips, start_lat = command // _CHIP_BITS, commonest(lengths[marks])
    written = (opened[:, None] + np.arange(1, _COMMANDS + 1)).ravel()
    writes, uneven = writes_at(latches, signals.data, written, chips, _WORDS)
    names = {start_lat: "start mark", latch_lat: "command or data latch"}
    commands = Commands(
        latches, latch_lat, start_lat, None, chips, _CHIP_BITS, False, writes, uneven, names
    )
    found = Findings(
        signals, "own rows", commands, {"latch_lat": latch_lat, "start_lat": start_lat}
    )
    found.take_rows(None, latches.falls)

    lines = marks[np.searchsorted(marks, opened) + 1] - opened - 1 - _COMMANDS
    frames = opened[lines > 0]
    if not len(frames):
        raise too_short(signals.capture, "no whole frame between two start marks")
    found.scan, found.frames = commonest(lines[lines > 0]), len(frames)
    loads = frames[:, None] + 1 + _COMMANDS + np.arange(found.scan)
    is_whole = (lines[lines > 0] == found.scan).all() and (
        blocks[loads] == CHANNELS * command
    ).all()
    if not (is_whole and is_group.all() and (lengths[marks] == start_lat).all()):
        refuse_if_slow(signals.capture, [signals.wires["dck"]])
        found.doubts.append("its frames do not all have three commands and the same whole lines")
        found.unknown |= dict.fromkeys(("scan", "picture"), "the latches fill no frame")
        return found

    found.unknown["gck_per_row"] = "the chips count their lines by themselves"
    if signals.data:
        words = latches.words_on(signals.data, loads[-1], chips * _CHIP_BITS)
        found.frame = words.swapaxes(0, 1).reshape(len(signals.data), found.scan, chips, -1)
        _read_mode(found, opened[-1], frames)
    return found


def _read_mode(found: Findings, mark: int, frames: Times) -> None:
    """From the red words of CMD1 and CMD2, and the grey clocks between two start marks."""
    cmd1, cmd2 = (found.commands.writes[mark + n].values[0] >> 2 * WORD_BITS for n in (1, 2))
    both_edges, section = cmd1 & 1, 1024 >> (cmd1 >> 8 & 3)
    black_frame, gap = cmd2 >> 8 & 15, cmd2 >> 4 & 15
    line_counts = section + 30 + 4 * black_frame + 2 * gap
    found.grey_bits = 15 + (cmd1 >> 4 & 1)
    found.facts |= {"double_edge": bool(both_edges), "black_frame": black_frame, "gap": gap}
    found.facts["line_counts"] = line_counts

    if found.signals.gck and len(frames) > 1:
        starts = found.signals.latches.falls[frames]
        pulses = np.median(np.diff(np.searchsorted(found.signals.gck.rises, starts)))
        counts = pulses * (1 + both_edges) / found.scan / line_counts * section
        if 1 << 12 <= counts < 0.9 * (1 << found.grey_bits):
            refuse_if_slow(found.signals.capture, [found.signals.gck])
            found.grey_bits, found.facts["cut_cycle"] = int(np.log2(counts)), True
