"""A recording before the model of a panel's chip."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from scanlight.gateware.design import Design
from scanlight.host.errors import InputError
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.probes import Roles, numbered
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.scan import row_edges
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.panel import VirtualPanel
from scanlight.host.virtual.trace import MS, Trace, Wire

_PIECE = 10 * MS


@dataclass(frozen=True)
class Verdict:
    """`supplied` names the pins that were made up. Rules count from `start`."""

    rules: Rules
    supplied: list[str]
    start: int
    cycles: int


def check(capture: Capture, roles: Roles, found: Findings | None, design: Design) -> Verdict:
    """`found` is None for a chip of a family that cannot be learnt."""
    trace, panel = capture.trace, VirtualPanel(design)
    hardware = panel.hardware
    wires = {role: trace[name] for role, name in roles.items()}
    wanted = [pin.name for pin in design.plan.pins if pin.kind != "input"]
    supplied = [name for name in wanted if name not in wires]

    recorded = numbered(roles, "d")
    for pin in numbered(supplied, "d"):
        twin = next((each for each in recorded if each % 3 == pin % 3), recorded[0])
        wires[f"d{pin}"] = wires[f"d{twin}"]
    if bits := numbered(supplied, "a"):
        if not found or not found.visits:
            raise InputError(
                f"the recording lacks a probe on row line {'ABCDE'[bits[0]]}, which the "
                f"{design.plan.chip.name}'s model needs: record every row line"
            )
        probed = {role: wires[role] for role in roles if role.startswith("a")}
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
    start = max(begin, _settled(found, trace.end)) if found else begin
    cuts = sorted({*range(begin, trace.end, max(_PIECE, trace.end // 1000)), start, trace.end})
    cycles = 0
    for first, last in pairwise(cuts):
        panel.feed(pins.between(first, last))
        if first >= start:
            cycles += len(model.cycles)
        model.cycles.clear()
        if last == start:
            for record in (rules.closest, rules.violations, rules.broken):
                record.clear()
    return Verdict(rules, supplied, start, cycles)


def _address_lines(found: Findings, probed: dict[str, Wire], bits: list[int]) -> list[Wire]:
    """They count the visits, and move with a probed line, or else in the middle of the dark."""
    visits, vsyncs = found.visits, found.commands.vsyncs
    assert visits
    lines = visits.lines(vsyncs, found.scan)
    ends, starts = visits.ends, np.append(visits.starts[1:], found.capture.trace.end)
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


def _settled(found: Findings, end: int) -> int:
    """Where a model that met a running controller has caught up: its registers, then a frame."""
    commands = found.commands
    latches = commands.latches
    if not found.visits:
        from_power_up = latches.falls[0] < found.capture.trace[found.roles["gck"]].falls[:1].sum()
        return (
            0 if from_power_up else int(latches.falls[min(2 * found.scan, len(latches.falls) - 1)])
        )
    first_write = min(commands.writes, default=None)
    if first_write is None:
        raise InputError(
            "the recording holds no register writes, which the chip's model needs: start "
            "recording before the controller is powered"
        )
    is_first = first_write < commands.places(commands.latch_lat)[0]
    if is_first and latches.falls[first_write] < found.visits.rises[0] and first_write > 0:
        return 0
    firsts = {write: place for place, write in reversed(commands.writes.items())}
    later = commands.vsyncs[commands.vsyncs > latches.falls[max(firsts.values())]]
    if not len(later):
        raise InputError(
            f"the recording is too short: its {end / MS:.3g} ms end before a frame follows the "
            "register writes; record for longer, or from before the controller is powered"
        )
    return int(later[0]) + 1
