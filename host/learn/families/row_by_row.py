"""The AL58263, which holds one row: 15 or 16 data latches, then a global latch that shows it."""

import numpy as np

from scanlight.host.learn.commands import Commands, writes_at
from scanlight.host.learn.families.plain import check_for_more_lines, read_scan
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import CHANNELS, WORD_BITS, commonest, share
from scanlight.host.learn.refusals import refuse_if_slow, too_short
from scanlight.host.learn.scan import Visits
from scanlight.host.learn.signals import Signals
from scanlight.host.virtual.trace import Times

# By the clock edges under LAT. One more means the same.
_DATA, _GLOBAL, _WRITE, _RESET, _UNLOCK = 0, 2, 10, 12, 14
_MANUAL_SYNC, _COUNTER_RESET, _PWM = 1 << 10, 1 << 11, 1 << 12


def read(signals: Signals) -> Findings | None:
    latches = signals.latches
    kinds = latches.lengths & ~1
    shows, loaded = np.flatnonzero(kinds == _GLOBAL), np.cumsum(kinds == _DATA)
    counts = np.diff(loaded[shows])
    size, block = commonest(counts), commonest(latches.blocks[kinds == _DATA])
    # A frame of one line has 16 latches too, but its chips have other commands.
    is_alone = np.isin(kinds, (_DATA, _GLOBAL, _WRITE, _RESET)).all() and (kinds >= _WRITE).any()
    if latches.both_edges or not (size == CHANNELS - 1 or (size == CHANNELS and is_alone)):
        return None

    chips = max(1, block // WORD_BITS)
    written = np.flatnonzero((kinds == _WRITE) & (latches.shifted >= block))
    latch_lat, global_lat = (commonest(latches.lengths[kinds == each]) for each in (_DATA, _GLOBAL))
    names = {global_lat: "global latch", _RESET: "counter reset", _RESET + 1: "counter reset"}
    writes, uneven = writes_at(latches, signals.data, written, chips, 1)
    commands = Commands(
        latches, latch_lat, global_lat, None, chips, WORD_BITS, False, writes, uneven, names
    )
    facts = {"latch_lat": latch_lat, "global_lat": global_lat, "transfer_mode": size - CHANNELS + 1}
    found = Findings(signals, "row by row", commands, facts)
    is_mixed = len(np.unique(latches.lengths)) > len(np.unique(kinds))
    if is_mixed or (counts != size).any() or (latches.blocks[kinds == _DATA][1:] < block).any():
        refuse_if_slow(signals.capture, [signals.wires["dck"]])
        found.doubts.append(f"its rows do not all have the same commands, for {chips} chips")
        found.unknown |= dict.fromkeys(("scan", "picture"), "the latches fill no rows")
        return found
    if writes and signals.data:
        word = list(writes.values())[-1].values[0]
        found.facts |= {
            "sync": "manual" if word & _MANUAL_SYNC else "auto",
            "modulation": "pwm" if word & _PWM else "apdm",
            "counter_reset": bool(word & _COUNTER_RESET),
        }

    # A row's words are those of its data latches, and in mode 0 that of its global latch.
    carries = np.flatnonzero((kinds == _DATA) | (kinds == _GLOBAL) & (size < CHANNELS))
    shows = shows[1:]
    places = carries[np.searchsorted(carries, shows, "right")[:, None] + np.arange(-CHANNELS, 0)]
    _read_rows(found, shows, places)
    return found


def _read_rows(found: Findings, shows: Times, places: Times) -> None:
    signals, latches = found.signals, found.signals.latches
    times = np.append(latches.falls[shows], signals.capture.trace.end)
    if not signals.gck:
        reason = "OE was not recorded"
        found.unknown |= dict.fromkeys(("gck_per_row", "scan", "rows", "picture"), reason)
        return
    # Zeros that are latched round a row change get no grey clock.
    firsts = np.searchsorted(signals.gck.rises, times)
    is_lit = np.diff(firsts) > 2
    if not is_lit.any():
        raise too_short(signals.capture, "no row that is lit")
    rises, falls = (
        signals.gck.rises,
        np.append(signals.gck.falls[int(signals.gck.initial) :], times[-1]),
    )
    visits = Visits(rises, falls[: len(rises)], firsts[:-1][is_lit])

    # Chips that take new data at their own time cannot be scanned.
    is_static = found.facts.get("sync") == "auto" and not signals.rows
    rows = np.zeros_like(visits.starts) if is_static else read_scan(found, visits.starts + 1)
    words = latches.words_on(signals.data, places[is_lit].ravel(), found.commands.chips)
    words = words.reshape(len(rows), CHANNELS, *words.shape[1:])
    if not is_static:
        check_for_more_lines(found, words[rows == 0])
    # Both edges count, and a static panel's clock runs on for many cycles.
    counts = 2 * int(np.median(visits.sizes)) if len(visits.sizes) else 1 << WORD_BITS
    if counts <= 1 << WORD_BITS and len(visits.sizes):
        if counts & counts - 1 or share(2 * visits.sizes == counts) < 0.9:
            refuse_if_slow(signals.capture, [signals.gck])
        found.visits = visits
    else:
        found.unknown["gck_per_row"] = "the grey clock runs on, as for a static panel"
    if found.scan > 1 and not is_lit[1:-1].all():
        found.facts["blanking"] = "zeros"
    count_bits = int(np.clip(counts.bit_length() - 1, 1, WORD_BITS))
    if "scan" in found.unknown:
        found.unknown["picture"] = found.unknown["scan"]
        return

    by_row = [words[rows == row].astype(np.int64) for row in range(found.scan)]
    share_bits = min(max(map(_share_bits, by_row)), WORD_BITS - count_bits)
    found.grey_bits, visits_a_cycle = count_bits + share_bits, 1 << share_bits
    found.frames = len(by_row[-1]) // visits_a_cycle
    if not min(map(len, by_row)) >= visits_a_cycle:
        found.unknown["picture"] = "no whole cycle was recorded"
        return
    levels = np.array([each[-visits_a_cycle:].sum(axis=0) for each in by_row])
    levels = np.minimum(levels << WORD_BITS - found.grey_bits, 0xFFFF)
    found.frame = levels.astype(np.uint16).transpose(2, 0, 3, 1)


def _share_bits(visits: Times) -> int:
    """A level may be spread over 2^n visits, in shares that differ by one. Gives that n."""
    recent = visits[::-1][:512].reshape(min(len(visits), 512), -1)
    is_kin = (np.abs(recent - recent[0]) <= 1).all(axis=1)
    return (len(np.unique(recent[np.cumprod(is_kin) == 1], axis=0)) - 1).bit_length()
