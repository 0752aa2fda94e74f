"""The MBI5353: its commands are known, and the codes of its register banks are not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from scanlight.gateware.drivers.mbi5353 import chip, detection
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import number_of
from scanlight.host.setup.chips.spwm import SpwmFamily
from scanlight.host.setup.tape import Shifting, Tape

_CODES, _CODE_AT = range(4), 14
_DETECTION_SLOTS = 8


@dataclass(frozen=True)
class Mbi5353Family(SpwmFamily):
    outputs = 48
    # A wrong code puts these in a colour's gain, which both leave high enough to see.
    told_lines = (16, 8)

    def port(self) -> Shifting:
        return replace(super().port(), both_edges=self.options["dck_edges"] == "both")

    def configuration(self, registers: Registers, is_brief: bool = False) -> Tape:
        code = self.options["bank_codes"][0]
        tape = self.tape().command(chip.RESET) + self._write(registers, chip.GLOBAL_SLOT, code)
        # Chips that take one edge have heard reads, and would latch what those left.
        return tape + self._flush() + self._flush()

    def ways(self) -> tuple[list[Mapping[str, Any]], list[Mapping[str, Any]]]:
        codes = self.options["bank_codes"]
        firsts = dict.fromkeys([codes[0], *_CODES])
        return [{"bank_codes": _with_first(codes, first)} for first in firsts], []

    def heard(self, ask: Asker) -> Self | None:
        if not (ours := super().heard(ask)):
            return None
        # Each code writes its own number, and each bank then tells which one it took.
        marking = ours.tape()
        for code in _CODES:
            marking += ours._write(ours.registers(code + 1), chip.GLOBAL_SLOT, code)
        words = [
            number_of(ours.read(ask, marking + ours.tape().command(read), 16))
            for read in detection.READ_BANKS
        ]
        lines = ours.registers().field("scan_lines")
        codes = tuple((word & lines.mask) >> lines.offset & 3 for word in words)
        found: dict[str, Any] = {"bank_codes": codes}
        ask.hear(ours.with_options(**found)._colors())
        # Most LEDs are sound, so the bit that is rare marks a fault.
        for kind, command in detection.TESTS.items():
            test = ours.tape().command(command).rest(_DETECTION_SLOTS).command(detection.STOP)
            found[f"{kind}_bit"] = int(ours.read(ask, test, self.outputs).mean() < 0.5)
        return ours.with_options(**found)

    def woken(self, ask: Asker) -> Self | None:
        if self.guess.knows_chips:
            return ask.narrow([self], Mbi5353Family.telling)
        # To chips that take one edge, this is the VSYNC of those that take both.
        either = replace(self.with_options(dck_edges="both"), other_vsyncs=(6,))
        is_lit = ask.first_lit([either.sign_of_life(is_black=True)], self._blackening()) is not None
        ours = self.flipped("invert_data") if is_lit else self
        ways = ours._with_any_edges_and_code()
        first = ask.first_lit([way.telling() for way in ways], ours._blackening())
        return None if first is None else ways[first]

    def refined(self, ask: Asker, plan: Plan) -> Self:
        ours = self.with_first_pulse(ask)
        if self.guess.knows_chips or plan.panel.mono:
            return ours
        first, *others = self.options["bank_codes"]
        white = self.lit(*(self.dot(color) for color in range(3)))
        by_color = {}
        for code, usual in zip(others, plan.panel.color_order, strict=True):
            trial = ours.flashes(white)
            dimmed = replace(trial, prepare=trial.prepare + ours._colors(dimming=code))
            seen = ask.color(replace(dimmed, undo=trial.undo + ours._colors()), _without(usual))
            by_color[_without(seen)] = code
        if by_color.keys() != set("rgb"):
            ask.doubt()
            return ours
        return ours.with_options(bank_codes=(first, *map(by_color.get, plan.panel.color_order)))

    def _with_any_edges_and_code(self) -> list[Self]:
        ways = [self.with_options(dck_edges=edges) for edges in self.values_of("dck_edges")]
        return [way.with_options(**codes) for way in ways for codes in way.ways()[0]]

    def _blackening(self) -> Tape:
        """Whichever way is right, the chips then have too few lines, and all of them black."""
        ways, tape = self._with_any_edges_and_code(), self.opening()
        for way in ways:
            tape += way.configuration(way.registers(self.told_lines[1]))
        for way in ways[:: len(_CODES)]:
            tape += way.vsync() + way.frame(way.lit()) + way.vsync()
        return tape

    def _write(self, registers: Registers, number: int, code: int) -> Tape:
        words = self.register_words(registers, number)
        words[:, ::3] = words[:, ::3] & (1 << _CODE_AT) - 1 | np.uint16(code << _CODE_AT)
        return self.tape().command(chip.CONFIRM).words(words, chip.WRITE)

    def _colors(self, dimming: int | None = None) -> Tape:
        """The colour banks at their full gain, but for the one with this code."""
        tape = self.tape()
        for number, code in zip(chip.COLOR_SLOTS, self.options["bank_codes"][1:], strict=True):
            gain = {"current_gain": 1 if code == dimming else 127}
            tape += self._write(self.registers().with_fields(gain), number, code)
        return tape


def _with_first(codes: Sequence[int], first: int) -> tuple[int, ...]:
    return first, *(codes[0] if code == first else code for code in codes[1:])


def _without(colors: str) -> str:
    return "".join(color for color in "rgb" if color not in colors)
