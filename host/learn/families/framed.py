"""Chips that hold a frame and show it from VSYNC on, by a grey clock or a row strobe."""

import numpy as np

from scanlight.host.learn.commands import Commands
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import CHANNELS, WORD_BITS, commonest, share
from scanlight.host.learn.refusals import refuse_if_slow, too_short
from scanlight.host.learn.rows import follow_lines
from scanlight.host.learn.scan import Visits, find_visits, row_edges, strobe_visits
from scanlight.host.learn.signals import Signals
from scanlight.host.learn.timing import (
    burst_rate,
    grey_clock_facts,
    opening_facts,
    strobe_facts,
    write_facts,
)
from scanlight.host.virtual.trace import Times

NO_FRAME = "the latches fill no frame"
_MOST_LINES = 128
# Fewer in a burst are a row shift register's.
_FEWEST_PULSES = 48
# Rows change just before a strobe or just after it, and never at this clock.
_LIT_CLOCK = 24


def read(signals: Signals, commands: Commands) -> Findings:
    capture, gck = signals.capture, signals.gck
    if commands.latch_lat != 1:
        # A clock that beats with the sampling can lose the same edges from every latch.
        refuse_if_slow(capture, [signals.wires["dck"]])
    loads = commands.loads(capture.trace.end)
    if not loads:
        raise too_short(capture, "no whole frame with its VSYNC")

    may_strobe = len(commands.write_lats) < 2 and commands.word_bits == WORD_BITS
    strobes = strobe_visits(gck, signals.latches.clocks) if gck and may_strobe else None
    is_strobe = bool(strobes) or (may_strobe and _has_table(commands))
    facts = {"latch_lat": commands.latch_lat, "vsync_lat": commands.vsync_lat}
    facts |= opening_facts(commands) if is_strobe else write_facts(commands)
    found = Findings(signals, "row strobe" if is_strobe else "grey clock", commands, facts)
    _read_frames(found, loads)

    found.visits = visits = strobes if is_strobe else _grey_clock_visits(found)
    if not visits:
        reason = f"{signals.roles['gck']!r} does not act like OE" if gck else "OE was not recorded"
        found.unknown |= dict.fromkeys(
            ("row_clocks" if is_strobe else "gck_per_row", "rows"), reason
        )
        found.signals = signals.renamed(
            {each: each for each in signals.roles if each[:3] not in ("row", "gck")}
        )
        return found
    edges = row_edges(signals.rows)
    if strobes:
        found.facts |= strobe_facts(commands, visits, edges)
    else:
        found.facts |= grey_clock_facts(commands, visits, edges, capture.period)
    lit, clocks = visits.middles, signals.latches.clocks
    if strobes:
        lit = clocks.take(np.searchsorted(clocks, lit) + _LIT_CLOCK, mode="clip")
    lines = visits.lines(commands.vsyncs, found.scan)
    found.take_rows(follow_lines(signals.rows, lit, lines, found.scan), lit)
    return found


def _has_table(commands: Commands) -> bool:
    """A row-strobe chip's one write command follows VSYNC, and has another word each time."""
    after_vsync = commands.places(commands.vsync_lat) + len(commands.beside_vsync(1)) + 1
    follows = bool(commands.beside_vsync(1)) and any(
        place in commands.writes for place in after_vsync.tolist()
    )
    return follows and (len(commands.distinct_writes) > 1 or len(commands.writes) == 1)


def _read_frames(found: Findings, loads: list[Times]) -> None:
    commands, latches = found.commands, found.commands.latches
    sizes = np.array([len(load) for load in loads])
    size, count = commonest(sizes), commands.chips * commands.word_bits // WORD_BITS
    found.scan = max(1, size // CHANNELS)
    short = latches.blocks[np.concatenate(loads)] < count * WORD_BITS
    if size % CHANNELS or found.scan > _MOST_LINES or (sizes != size).any():
        counts = " or ".join(map(str, np.unique(sizes)[:4]))
        found.doubts.append(
            f"its frames have {counts} latches, where a chip of a known family takes {CHANNELS} "
            "for each scan line"
        )
    elif short.any():
        found.doubts.append(f"{short.sum()} data latches come before the chain is full")
    if found.doubts:
        found.unknown |= dict.fromkeys(("scan", "picture"), NO_FRAME)
        return

    found.frames = len(loads)
    if data := found.signals.data:
        words = np.array(
            [[latches.words(wire, load, count) for wire in data] for load in loads[-4:]]
        )
        found.used_bits = int(np.bitwise_or.reduce(words, axis=None))
        by_channel = words[-1].reshape(len(data), found.scan, CHANNELS, commands.chips, -1)
        found.frame = by_channel.swapaxes(2, 3).reshape(len(data), found.scan, commands.chips, -1)


def _grey_clock_visits(found: Findings) -> Visits | None:
    """None where OE is missing, or gives no steady number of pulses a row."""
    signals, capture = found.signals, found.signals.capture
    if not signals.gck or len(signals.gck.edges) <= 2:
        # A grey clock that the sampling has garbled is not found by its behaviour.
        refuse_if_slow(capture, [capture.trace[name] for name in signals.spare])
        return None
    visits = find_visits(signals.gck, signals.rows, capture.period)
    is_clock = len(visits.rises) < 2 or burst_rate(visits.rises) > 5e5
    if is_clock and len(visits.firsts) < 4 and len(visits.rises) < 5000:
        raise too_short(capture, "too few row visits")
    pulses = commonest(visits.sizes)
    steadiness = share(visits.sizes[1:] == pulses) if pulses >= _FEWEST_PULSES else 0
    if steadiness < 0.9:
        refuse_if_slow(capture, [signals.gck])
    return visits if steadiness >= 0.4 else None
