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
    """`words` are by register. `strays` counts the writes and registers that have no partner."""

    words: dict[str, tuple[int, ...]] = field(default_factory=dict)
    facts: dict[str, Any] = field(default_factory=dict)
    strays: int = 0
    holds_all: bool = True
    notes: tuple[str, ...] = ()


_PARTIAL = "the recording ends before all registers were written: the rest keep their usual words"


def defaults_of(chip: Chip) -> dict[str, Any]:
    return {option.name: option.default for option in chip.options}


def is_generic(chip: Chip) -> bool:
    """A chip that only the panel file describes has registers, but no words for them."""
    return bool(chip.registers) and not any(any(each.default) for each in chip.registers)


def place_writes(found: Findings, chip: Chip) -> Placed:
    if not found.commands.writes:
        return Placed()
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
        (*notes, _PARTIAL) if partial else tuple(notes),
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
        return Placed(words, facts, 0, len(table) <= len(registers), notes)

    last = {write.values[0] >> 8: write for write in sent}
    own = {each.default[0] >> 8: each for each in registers}
    words = {own[at].name: _colors(found, write) for at, write in last.items() if at in own}
    strays = len(last.keys() ^ own.keys() if complete else last.keys() - own.keys())
    partial = not complete and len(words) < len(own)
    return Placed(words, facts, strays, not strays, (_PARTIAL,) if partial else ())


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
    """How far the recorded colours' words are from the chip's, but for the scan's fields."""
    total = 0.0
    for register in chip.registers:
        if register.name in words:
            timing = sum(
                (1 << place.width) - 1 << place.offset
                for name, place in register.layout or ()
                if name in register.timing
            )
            pairs = enumerate(zip(words[register.name], register.default, strict=True))
            counts = [((a ^ b) & ~timing).bit_count() for n, (a, b) in pairs if n in colors]
            total += sum(counts) / max(1, len(counts))
    return total
