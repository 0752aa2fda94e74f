"""The recorded writes as a chip's registers, and as the options that send them in their order."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

import numpy as np

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.registers import Register, slot
from scanlight.host.learn.commands import Write
from scanlight.host.learn.findings import Findings


@dataclass(frozen=True)
class Placed:
    """`words` are by register. `strays` counts the writes and registers that have no partner.

    `unseen` counts the chip's registers that the recording was too short to reach.
    """

    words: dict[str, tuple[int, ...]] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    strays: int = 0
    holds_all: bool = True
    unseen: int = 0
    notes: tuple[str, ...] = ()


def defaults_of(chip: Chip) -> dict[str, Any]:
    return {option.name: option.default for option in chip.options}


def is_generic(chip: Chip) -> bool:
    """A chip that only the panel file describes has registers, but no words for them."""
    return bool(chip.registers) and not any(any(each.default) for each in chip.registers)


def place_writes(found: Findings, chip: Chip) -> Placed:
    if not found.commands.writes or not found.data_pins:
        return Placed()
    if found.family == "own rows":
        return _as_commands(found)
    if found.family == "row by row":
        return Placed({"cmd": _colors(found, list(found.commands.writes.values())[-1])})
    if found.family == "row strobe":
        return _as_table(found, chip)
    return _by_bank(found, chip) if found.commands.word_bits > 16 else _by_length(found, chip)


def _colors(found: Findings, write: Write) -> tuple[int, ...]:
    """A colour that was not recorded gets the first recorded word."""
    by_color = {
        pin % 3: word for pin, word in [*zip(found.data_pins, write.values, strict=True)][::-1]
    }
    return tuple(by_color.get(color, write.values[0]) for color in range(3))


def _visible(chip: Chip) -> list[Register]:
    return [each for each in chip.registers if not each.name.startswith("_")]


def _by_length(found: Findings, chip: Chip) -> Placed:
    commands = found.commands
    last = {write.lat: write for write in commands.writes.values()}
    own, seen = list(defaults_of(chip).get("register_lats", ())), list(last)
    # Writes that come one a frame are known to be all only once one has come again.
    frames = np.searchsorted(commands.vsyncs, commands.latches.falls[list(commands.writes)])
    complete = len(commands.writes) > len(last) or len(set(frames.tolist())) < len(last)
    notes = []
    if len(commands.distinct_writes) > len(last):
        notes.append("a register changes during the recording: the panel file has its last word")
    partial = set(seen) < set(own) and not complete and not is_generic(chip)
    keeps_own = partial or (set(seen) == set(own) and not is_generic(chip))
    lats = own if keeps_own else seen
    registers = _visible(chip)
    return Placed(
        {
            register.name: _colors(found, last[lat])
            for register, lat in zip(registers, lats, strict=False)
            if lat in last
        },
        {"register_lats": lats},
        abs(len(lats) - len(own)),
        is_generic(chip) or len(lats) == len(registers),
        len(own) - len(seen) if partial else 0,
        tuple(notes),
    )


def _by_bank(found: Findings, chip: Chip) -> Placed:
    """A wide write fills one slot, and its top two bits name the bank."""
    banks = {write.values[0] >> 46: write.values[0] for write in found.commands.writes.values()}
    codes = list(defaults_of(chip).get("bank_codes", range(4)))
    if len(banks) == len(codes) and 0 in banks:
        order = [*banks, *banks][list(banks).index(0) :]
        codes = order[: len(codes)]
    memory = {
        address: banks[code] >> shift & 0xFFFF
        for number, code in enumerate(codes)
        if code in banks
        for address, shift in zip(slot(number), (32, 16, 0), strict=True)
    }
    words = {
        each.name: tuple(memory[address] for address in each.addresses)
        for each in _visible(chip)
        if memory.keys() >= set(each.addresses)
    }
    whole = len(banks) in (1, len(codes)) and len(found.commands.write_lats) == 1
    return Placed(words, {"bank_codes": codes}, holds_all=whole)


def _as_commands(found: Findings) -> Placed:
    """Each frame has CMD1, CMD2, and one of CMD3 to CMD6, which its top two bits name."""
    words: dict[str, tuple[int, ...]] = {}
    thirds = []
    for place, write in enumerate(found.commands.writes.values()):
        rgb = tuple(write.values[0] >> shift & 0xFFFF for shift in (32, 16, 0))
        if place % 3 == 0:
            words |= {f"{color}_cmd1": (word,) for color, word in zip("rgb", rgb, strict=True)}
        elif place % 3 == 1:
            words |= {"cmd2": rgb, "r_cmd2": rgb[:1]}
        else:
            thirds.append(3 + (rgb[0] >> 14))
            words[f"cmd{thirds[-1]}"] = rgb
    return Placed(words, unseen=4 - len(set(thirds)))


def _as_table(found: Findings, chip: Chip) -> Placed:
    before, sent, after = _split_frames(found)
    table = list(dict.fromkeys(sent))
    complete = len(sent) > len(table)
    facts = {"words_before": before, "words_after": after}
    registers = _visible(chip)
    if is_generic(chip):
        words = {
            each.name: _colors(found, write) for each, write in zip(registers, table, strict=False)
        }
        notes = () if complete else ("the register table may be longer than the recording",)
        return Placed(words, facts, 0, len(table) <= len(registers), 0, notes)

    last = {write.values[0] >> 8: write for write in sent}
    own = {each.default[0] >> 8: each for each in registers}
    words = {own[at].name: _colors(found, write) for at, write in last.items() if at in own}
    # A controller may leave out many registers, which still counts as one difference.
    strays = len(last.keys() - own.keys()) + bool(complete and own.keys() - last.keys())
    # The words that were not seen are taken from the chip, so those that were must be its own.
    foreign = sum(differing_bits(chip, {name: words[name]}, {0}) > 0 for name in words)
    is_another = not complete and foreign > max(1, len(words) / 2)
    unseen = 0 if complete else len(own) - len(words)
    return Placed(words, facts, strays, not strays and not is_another, unseen)


def _split_frames(found: Findings) -> tuple[list[int], list[Write], list[int]]:
    """The words that open every frame's writes, the table's words, and those that close them."""
    commands = found.commands
    numbers = np.searchsorted(commands.places(commands.vsync_lat), list(commands.writes))
    by_frame: dict[int, list[Write]] = {}
    for number, write in zip(numbers.tolist(), commands.writes.values(), strict=True):
        by_frame.setdefault(number, []).append(write)
    size = max(map(len, by_frame.values()))
    frames = [frame for frame in by_frame.values() if len(frame) == size]

    varying = [place for place in range(size) if len({frame[place] for frame in frames}) > 1]
    if len(varying) == 1:
        first, last = varying[0], varying[0] + 1
    else:
        first = _known_run(frames[0][:-1], "words_before")
        last = size - _known_run(frames[0][:first:-1], "words_after")
    words = [write.values[0] for write in frames[0]]
    return words[:first], [write for frame in frames for write in frame[first:last]], words[last:]


def _known_run(writes: Sequence[Write], option: str) -> int:
    known = {word for chip in CHIPS.values() for word in defaults_of(chip).get(option, ())}
    return len(list(takewhile(lambda write: write.values[0] in known, writes)))


def differing_bits(chip: Chip, words: Mapping[str, Sequence[int]], colors: set[int]) -> float:
    """How far the recorded colours' words are from the nearest set that is known for the chip.

    The scan's fields and the gain tell of the panel and its owner, and do not count.
    """
    registers = _visible(chip)
    known = [[each.default for each in registers]]
    known += [[(word,) * 3 for word in other] for other in chip.other_words]
    totals = [0.0] * len(known)
    for number, register in enumerate(registers):
        chosen = sum(
            (1 << place.width) - 1 << place.offset
            for name, place in register.layout or ()
            if name in (*register.timing, "gain")
        )
        for which, usual in enumerate(known):
            pairs = enumerate(zip(words.get(register.name, ()), usual[number], strict=False))
            counts = [((a ^ b) & ~chosen).bit_count() for n, (a, b) in pairs if n in colors]
            totals[which] += sum(counts) / max(1, len(counts))
    return min(totals)
