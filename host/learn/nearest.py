"""The registered chip that is nearest to a recording, and the panel that reproduces it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.options import spelt
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.planning.serial import ROW_CLOCK_NS
from scanlight.gateware.panel import Panel
from scanlight.host.learn.findings import Family, Findings
from scanlight.host.learn.latches import CHANNELS, WORD_BITS
from scanlight.host.learn.words import defaults_of, differing_bits, is_generic, place_writes

# A family is known by an option that only its chips have.
_MARKS: dict[str, Family] = {
    "pulses_before_vsync": "grey clock",
    "strobe_clocks": "row strobe",
    "min_oe_ns": "plain",
    "transfer_mode": "row by row",
    "start_lat": "own rows",
}
# These bring a layout and a data polarity, which no recording shows.
_CONNECTORS = ("hub12", "hub08")
# What a difference counts for, where a register bit counts 1.
_COMMAND, _STRAY, _HABIT, _GREY_FORMAT, _CANNOT_HOLD = 8, 8, 2, 4, 10
# Fewer bits are a dim picture, or the depth of the controller's own.
_LEAST_WHITE_BITS = 11
# These tell more of the controller than of the chip.
_HABITS = {
    "dead_time_ns",
    "dead_pulse_ns",
    "first_line_extra",
    "writes_in_pause",
    "dck_runs",
    "invert_dck",
    "invert_oe",
    "row_clock_ns",
    "row_clocks",
    "row_change_clock",
    "late_row_step",
    "first_strobe_clocks",
}


@dataclass(frozen=True)
class Match:
    """`plan` is that of `panel`, or None with the `obstacle` if it cannot reproduce the pins."""

    chip: Chip
    distance: float
    panel: Panel
    plan: Plan | None
    obstacle: str
    notes: tuple[str, ...]
    unseen: int


def family_of(chip: Chip) -> Family | None:
    return next((_MARKS[each.name] for each in chip.options if each.name in _MARKS), None)


def nearest_chips(found: Findings) -> tuple[list[Match], Match]:
    """The known chips that are equally near, and the match that the panel file is written from."""
    matches = sorted(
        (
            _match(found, chip)
            for chip in CHIPS.values()
            if chip.name not in _CONNECTORS
            and family_of(chip) == found.family
            and _word_bits(chip) == found.commands.word_bits
        ),
        key=lambda match: (match.distance, not match.chip.was_recorded),
    )
    if not matches:
        commands = replace(found.commands, word_bits=WORD_BITS, chips=3 * found.commands.chips)
        return nearest_chips(replace(found, commands=replace(commands, writes={}), frame=None))
    known = [match for match in matches if not is_generic(match.chip)]
    nearest = [match for match in known if match.distance == known[0].distance]
    usable = (each for each in matches if each.plan and is_generic(each.chip))
    return nearest, known[0] if known[0].plan else next(usable, known[0])


def _word_bits(chip: Chip) -> int:
    return WORD_BITS * Plan.of(chip, Panel(chip.name, CHANNELS, 2)).chain.words_per_channel


def _match(found: Findings, chip: Chip) -> Match:
    placed, defaults = place_writes(found, chip), defaults_of(chip)
    facts = found.facts | placed.facts
    if found.rows and found.rows.kind == "sm5368":
        facts["row_clock_ns"] = round(found.rows.clock_ns)

    options: dict[str, Any] = {}
    notes, distance = list(placed.notes), float(_STRAY * placed.strays)
    obstacle = "" if placed.holds_all else f"the {chip.name} has other registers"
    for option in chip.options:
        name = option.name
        if name in facts and _differs(name, facts[name], option.default):
            distance += _HABIT if name in _HABITS or option.default is None else _COMMAND
            try:
                option.read(facts)
                options[name] = facts[name]
            except ValueError as error:
                notes.append(f"the recorded {error}")
                obstacle = obstacle if name in _HABITS else str(error)
    colors = {pin % 3 for pin in found.data_pins} if found.commands.word_bits == 16 else {0, 1, 2}
    distance += differing_bits(chip, placed.words, colors)
    options |= {name: list(words) for name, words in placed.words.items()}
    if found.rows and found.rows.inverted:
        options["invert_rows"] = True

    panel = _shape(found, chip, options)
    if found.frame is not None and "grey_at" in defaults:
        panel, misfit = _with_grey_format(found, chip, panel)
        distance += misfit
    plan = None
    for variant in () if obstacle else _variants(panel, "multiplier" in defaults):
        try:
            plan, panel, obstacle = Plan.of(chip, variant), variant, ""
            break
        except ValueError as error:
            obstacle = obstacle or str(error)
    distance += 0 if plan else _CANNOT_HOLD
    return Match(chip, distance, panel, plan, obstacle, tuple(notes), placed.unseen)


def _differs(name: str, value: Any, default: Any) -> bool:
    """A time is copied only where it is clearly longer than the chip's usual one."""
    if name.endswith("_ns"):
        default = ROW_CLOCK_NS if name == "row_clock_ns" else default
        return bool(
            value > 1.1 * default + 50 or (name == "dead_pulse_ns" and default and not value)
        )
    if name == "dck_runs":
        # Any clock rests now and then, where a processor makes it.
        return bool(value and not default)
    if name == "row_change_clock":
        return bool(abs(value - default) > 2)
    return spelt(value) != spelt(default)


def _shape(found: Findings, chip: Chip, options: dict[str, Any]) -> Panel:
    pins_per_lane = 3 * WORD_BITS // found.commands.word_bits
    lanes = max(found.data_pins, default=0) // pins_per_lane + 1
    # Only a recording of our own pins is sure to have them all.
    if found.signals.roles["dck"] != "dck":
        lanes = max(lanes, chip.usual_lanes)
    return Panel(
        chip.name,
        CHANNELS * found.commands.chips,
        lanes * found.scan,
        found.scan,
        grey_bits=found.grey_bits,
        rows=found.rows.kind if found.rows else "binary",
        options=options,
    )


def _with_grey_format(found: Findings, chip: Chip, panel: Panel) -> tuple[Panel, int]:
    """Words that show where their grey bits lie overrule the chip. A dim picture does not.

    A controller may leave low bits at zero, so only words at the bottom show how many there are.
    """
    assert found.frame is not None
    used, usual_at = found.used_bits, defaults_of(chip)["grey_at"]
    usual_bits = getattr(chip, "usual_grey_bits", WORD_BITS)
    bits = used.bit_length()
    has_white = bits >= _LEAST_WHITE_BITS and found.frame.max() == (1 << bits) - 1
    # A solid colour may be all ones by chance.
    is_bright = bits > usual_bits or (has_white and len(np.unique(found.frame)) > 2)
    if bits == WORD_BITS:
        at, grey_bits = "top", None
    elif is_bright and (usual_at == "bottom" or has_white):
        at, grey_bits = "bottom", None if bits == usual_bits else bits
    else:
        return panel, _HABIT * (usual_at == "top" and 0x400 <= used < 0x4000)
    options = {**panel.options, **({"grey_at": at} if at != usual_at else {})}
    misfit = _GREY_FORMAT * (at != usual_at) + _HABIT * bool(grey_bits)
    return replace(panel, grey_bits=grey_bits, options=options), misfit


def _variants(panel: Panel, has_multiplier: bool) -> Iterator[Panel]:
    """A plan refuses words that select another mode than its own, so each mode is tried."""
    essential = {name: value for name, value in panel.options.items() if name not in _HABITS}
    for options in (panel.options, essential):
        for bits in (panel.grey_bits, None, 16, 15, 14, 13):
            yield replace(panel, grey_bits=bits, options=options)
            if has_multiplier:
                yield replace(panel, grey_bits=bits, options={**options, "multiplier": False})
