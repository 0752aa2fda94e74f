"""A recording before the model of a panel's chip."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from scanlight.gateware.design import Design
from scanlight.host.errors import InputError
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.refusals import too_short
from scanlight.host.learn.roles import numbered
from scanlight.host.learn.scan import row_edges
from scanlight.host.virtual.models.parts.timing import NO_TIMES
from scanlight.host.virtual.models.rules import HABIT, Rules
from scanlight.host.virtual.panel import VirtualPanel
from scanlight.host.virtual.trace import MS, Trace, Wire

_PIECE = 10 * MS


@dataclass(frozen=True)
class Verdict:
    """`supplied` names the pins that were made up. Rules count from `start`.

    `rules` are what the chips need. `habits` names those of our own that the recording lacks.
    """

    rules: Rules
    habits: list[str]
    supplied: list[str]
    start: int
    cycles: int


def check(found: Findings, design: Design) -> Verdict:
    signals, panel = found.signals, VirtualPanel(design)
    capture, hardware, wires = signals.capture, panel.hardware, dict(signals.wires)
    trace, wanted = capture.trace, [pin.name for pin in design.plan.pins if pin.kind != "input"]
    supplied = [name for name in wanted if name not in wires]

    still = Wire(False, NO_TIMES)
    for pin in numbered(supplied, "d"):
        twins = sorted(signals.data_pins, key=lambda each: each % 3 != pin % 3)
        wires[f"d{pin}"] = wires[f"d{twins[0]}"] if twins else still
    if not signals.gck:
        # No light can be counted, but the commands are still judged.
        wires |= {name: still for name in supplied if name[0] != "d"}
        wires["gck"] = ~still if found.family == "plain" else still
    elif bits := _missing_row_bits(found, supplied, hardware.rows, wires):
        if not found.visits or found.family == "row by row":
            raise InputError(
                f"the recording lacks a probe on row line {'ABCDE'[bits[0]]}, which the "
                f"{design.plan.chip.name}'s model needs: record every row line"
            )
        probed = {role: wires[role] for role in signals.roles if role.startswith("a")}
        if hardware.rows != "binary":
            # Part of another driver's lines selects nothing, so a decoder stands in for it.
            hardware, bits = replace(hardware, rows="binary"), list(range(5))
            supplied += probed
        inverted = bool(hardware.facts.get("invert_rows"))
        for bit, wire in zip(bits, _address_lines(found, probed, bits), strict=True):
            wires[f"a{bit}"] = ~wire if inverted and f"a{bit}" in wanted else wire
    if missing := [name for name in wanted if name not in wires]:
        raise InputError(f"the recording lacks a probe on {missing[0]}: is --panel the right file?")

    rules = Rules(resolution=int(np.ceil(capture.period)))
    panel.model = model = type(panel.model)(hardware, rules)
    pins = Trace(wires, trace.start, trace.end)
    # A LAT pulse that was under way at the start is cut short, and is no command.
    lat = wires["lat"]
    begin = int(lat.falls[0]) + 1 if lat.initial and len(lat.falls) else trace.start
    start = max(begin, _settled(found, model.assume_set_up()), _rows_settled(found))
    cuts = sorted({*range(begin, trace.end, max(_PIECE, trace.end // 1000)), start, trace.end})
    cycles = 0
    for first, last in pairwise(cuts):
        panel.feed(pins.between(first, last))
        if first >= start:
            cycles += len(model.cycles)
        model.cycles.clear()
        if last == start:
            rules.forget(lambda finding: True)
    if not signals.gck:
        rules.forget(lambda finding: finding.unit == "pulses" or "GC" in finding.rule)
    if not capture.has_rate:
        rules.forget(lambda finding: finding.unit in ("ns", "µs", "MHz"))
    habits = sorted({each.rule for each in rules.violations if each.source == HABIT})
    rules.forget(lambda finding: finding.source == HABIT)
    return Verdict(rules, habits, supplied, start, cycles)


def _missing_row_bits(
    found: Findings, supplied: list[str], kind: str, wires: dict[str, Wire]
) -> list[int]:
    """A shift register that was followed without its blanking line has that tied low."""
    bits = numbered(supplied, "a")
    if found.rows and found.rows.kind == kind == "sm5368":
        wires |= {f"a{bit}": Wire(found.rows.inverted, NO_TIMES) for bit in bits}
        return []
    return bits


def _address_lines(found: Findings, probed: dict[str, Wire], bits: list[int]) -> list[Wire]:
    """They count the visits, and move with a probed line, or else in the middle of the dark."""
    visits, vsyncs = found.visits, found.commands.vsyncs
    assert visits
    lines = visits.lines(vsyncs, found.scan)
    ends, starts = visits.ends, np.append(visits.starts[1:], found.signals.capture.trace.end)
    dark = starts - ends
    usual = int(np.median(dark))
    times = ends + np.minimum(dark, usual) * (7 if found.family == "row strobe" else 4) // 8
    moves = np.append(row_edges(probed), starts[-1])
    moved = moves[np.searchsorted(moves, ends).clip(max=len(moves) - 1)]
    times = np.where(moved < starts, moved, times)
    # The last visit may be cut off, so only a probed line can end it.
    count = len(times) - bool(moved[-1] >= starts[-1])
    levels = [np.append(lines, (lines[-1] + 1) % found.scan) >> bit & 1 for bit in bits]
    return [Wire(bool(each[0]), times[:count][np.diff(each)[:count] != 0]) for each in levels]


def _rows_settled(found: Findings) -> int:
    """A row shift register holds what it woke with, or had before, until that is clocked out."""
    if not found.rows or found.rows.kind in ("binary", "direct"):
        return 0
    clock = found.signals.wires["a0"]
    ticks = (clock.falls if found.rows.inverted else clock.rises)[: found.scan + 1]
    flushed = found.commands.vsyncs[found.commands.vsyncs > ticks[-1]]
    is_first = found.visits and ticks[-1] < found.visits.starts[0]
    return int(ticks[-1] if is_first or not len(flushed) else flushed[0] - 1) + 1


def _settled(found: Findings, is_set_up: bool) -> int:
    """Where a model that met a running controller has caught up: its registers, then a frame."""
    commands, gck = found.commands, found.signals.gck
    latches = commands.latches
    if found.family == "plain":
        from_power_up = not gck or latches.falls[0] < gck.falls[:1].sum()
        settled = latches.falls[min(2 * found.scan, len(latches.falls) - 1)]
        return 0 if from_power_up else int(settled)
    if is_set_up:
        return int(latches.rises[commands.places(commands.vsync_lat)[0]])
    first_write = min(commands.writes, default=None)
    if first_write is None:
        raise InputError(
            "the recording holds no register writes, which the chip's model needs: start "
            "recording before the controller is powered"
        )
    is_first = not (latches.lengths[:first_write] == commands.latch_lat).any()
    if is_first and (not gck or latches.falls[first_write] < gck.rises[1:2].sum()):
        return 0
    firsts = {write: place for place, write in reversed(commands.writes.items())}
    written = latches.falls[max(firsts.values())]
    if not len(later := commands.vsyncs[commands.vsyncs > written]):
        raise too_short(found.signals.capture, "no frame after the register writes")
    return int(written if is_first else later[0]) + 1
