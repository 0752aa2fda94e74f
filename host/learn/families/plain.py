"""Plain shift registers: each latch is a bit plane of one row, lit for as long as OE is low."""

import numpy as np
from numpy.typing import NDArray

from scanlight.host.learn.commands import Commands
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import WORD_BITS, commonest, lights_each_latch, pulses, share
from scanlight.host.learn.roles import numbered
from scanlight.host.learn.rows import find_scan, moving
from scanlight.host.learn.signals import Signals
from scanlight.host.virtual.trace import Times

_JUDGED = 40_000
_MORE_LINES = "the data has more rows than the probed row lines count"


def read(signals: Signals, commands: Commands) -> Findings | None:
    oe, latches = signals.gck, signals.latches
    is_plain = lights_each_latch(oe, latches) if oe else commands.latch_lat != 1
    if commands.vsync_lat is not None or not is_plain:
        return None
    # A latch comes in the dark, whichever level of OE that is.
    inverted = bool(oe and share(oe.before(latches.falls)) < 0.1)
    oe = ~oe if oe and inverted else oe
    facts = {"latch_lat": commands.latch_lat, "invert_oe": inverted}
    found = Findings(signals, "plain", commands, facts)
    places = commands.places(commands.latch_lat)
    if short := int((latches.blocks[places[1:]] < commands.chips * WORD_BITS).sum()):
        found.doubts.append(f"{short} latches come before the chain is full")

    if oe:
        starts, ends = (each[-_JUDGED:] for each in pulses(~oe))
        loads = np.searchsorted(latches.falls[places], ends) - 1
        keep = (loads >= 0) & (latches.shifted[places[loads]] >= commands.chips * WORD_BITS)
        lit, widths, places = (starts + ends)[keep] // 2, (ends - starts)[keep], places[loads[keep]]
    else:
        # Halfway to the next latch, a row is selected whether it changes before or after its own.
        lit = (latches.falls[places[1:]] + latches.falls[places[:-1]]) // 2
        widths, places = np.ones(len(lit), np.int64), places[:-1]
        found.unknown |= dict.fromkeys(("planes", "picture"), "OE was not recorded")

    rows = read_scan(found, lit)
    words = latches.words_on(signals.data, places, commands.chips)
    planes = np.rint(np.log2(widths / np.percentile(widths, 1, method="lower"))).astype(np.int64)
    check_for_more_lines(found, words[(rows == 0) & (planes == 0)])
    if commonest(_runs(planes == 0)) > found.scan and oe:
        found.unknown["scan"] = _MORE_LINES
    if "scan" in found.unknown:
        found.unknown.setdefault("picture", found.unknown["scan"])
    elif oe:
        _read_light(found, rows, planes, widths, words)
    return found


def read_scan(found: Findings, lit: Times) -> Times:
    """For chips that count no lines, the scan is the row driver's. Gives the row at each time."""
    probes = found.signals.rows
    driver = find_scan(probes, lit)
    found.scan = driver.scan if driver else 1
    # With a line left out in between, no driver could fit.
    if numbered(probes, "a") == list(range(len(numbered(probes, "a")))) or driver:
        found.take_rows(driver, lit)
    if not driver and (moving(probes) or "a0" not in probes):
        found.unknown |= dict.fromkeys(("scan", "rows"), "too few row lines were probed")
    elif driver and driver.kind in ("binary", "direct") and len(probes) == len(driver.pins) < 5:
        found.warnings.append("the scan comes from the row lines: check that none was left out")
    return driver.rows if driver else np.zeros(len(lit), np.int64)


def check_for_more_lines(found: Findings, turns: NDArray[np.uint16]) -> None:
    """`turns` is the data of row 0. If it alternates, several rows hide behind a missing line."""
    turns = turns.reshape(len(turns), -1)[-64:]
    changes = (turns[1:] != turns[:-1]).any(axis=1)
    for rows in range(2, min(33, len(turns) - 1)):
        if changes[-rows:].sum() > 1 and (turns[-2:] == turns[-2 - rows : -rows]).all():
            found.unknown["scan"] = _MORE_LINES


def _runs(truths: NDArray[np.bool_]) -> Times:
    borders = np.flatnonzero(np.diff(truths, prepend=False, append=False))
    return borders[1::2] - borders[::2]


def _read_light(
    found: Findings, rows: Times, planes: Times, widths: Times, words: NDArray[np.uint16]
) -> None:
    """Over the last whole cycle, which is from one shortest plane of row 0 to the next."""
    firsts = np.flatnonzero((rows == 0) & (planes == 0))
    if len(firsts) < 2:
        found.unknown |= dict.fromkeys(("planes", "picture"), "no whole cycle was recorded")
        return
    cycle = slice(*firsts[-2:])
    rows, widths = rows[cycle], widths[cycle]
    shares = (rows == np.arange(found.scan)[:, None]) * widths
    if share(shares.sum(axis=1) > 0) < 1:
        found.unknown |= dict.fromkeys(("planes", "picture"), "the planes follow no known order")
        return
    found.frames = len(firsts) - 1
    found.planes = round(np.log2(shares[0].sum() / widths[planes[cycle] == 0].mean() + 1))
    bits = np.unpackbits(words[cycle].astype(">u2").view(np.uint8), axis=-1)
    light = shares / shares.sum(axis=1, keepdims=True) @ bits.reshape(len(bits), -1)
    shape = (found.scan, words.shape[1], found.commands.chips, WORD_BITS)
    found.frame = np.rint(0xFFFF * light).astype(np.uint16).reshape(shape).swapaxes(0, 1)
