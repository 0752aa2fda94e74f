"""Chips that run their PWM from DCK, and take a strobe for each row."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.hub75.strobe import GenericStrobe
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.drivers.trial.ops import DATA_PINS
from scanlight.gateware.protocol import REGISTER_STRIDE
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.framed import FramedFamily
from scanlight.host.setup.tape import Shifting, Tape

_OPENING = ("opening_lats", "words_before", "words_after")
_KNOWN_OPENINGS = [
    tuple(chip.defaults[name] for name in _OPENING)
    for chip in CHIPS.values()
    if isinstance(chip, GenericStrobe)
]


@dataclass(frozen=True)
class StrobeFamily(FramedFamily):
    """A flash is the first two rows of a frame, both on one row of the panel."""

    telling_line = 1

    def port(self) -> Shifting:
        return replace(super().port(), dck_runs=True)

    def configuration(self, registers: Registers, is_brief: bool = False) -> Tape:
        """One word comes with each VSYNC."""
        tape, options = self.tape(), self.options
        stated, idle = self.guess.plan.panel.options, 2 * options["idle_clocks"]
        for register in registers.registers:
            is_used = register.evidence != "datasheet" or register.name in stated
            if register.timing if is_brief else is_used:
                for lat in (options["vsync_lat"], *options["opening_lats"]):
                    tape.command(lat).rest(idle)
                ours = self.register_words(registers, register.addresses[0] // REGISTER_STRIDE)
                for words in (*self._fixed("words_before"), ours, *self._fixed("words_after")):
                    tape.words(words, options["write_lat"]).rest(idle)
        return tape

    def ways(self) -> tuple[list[Mapping[str, Any]], list[Mapping[str, Any]]]:
        stated = tuple(self.options[name] for name in _OPENING)
        mixed = product(*zip(*_KNOWN_OPENINGS, strict=True))
        openings = dict.fromkeys([stated, *_KNOWN_OPENINGS, *((*m[:2], stated[2]) for m in mixed)])
        taken = {self.options["latch_lat"], self.options["vsync_lat"]}
        ways: list[Mapping[str, Any]] = [
            {"write_lat": lat, **dict(zip(_OPENING, opening, strict=True))}
            for lat in self.values_of("write_lat")
            for opening in openings
            if taken.isdisjoint([lat, *opening[0]]) and lat not in opening[0]
        ]
        return ways[: len(openings)], ways[len(openings) :]

    def blind_ways(self) -> list[Mapping[str, Any]]:
        ways = product(self.values_of("vsync_lat")[::-1], super().blind_ways())
        return [{**way, "vsync_lat": lat} for lat, way in ways]

    def flash(self) -> tuple[Tape, int]:
        options, tape = self.options, self.vsync()
        for lat in () if self.other_vsyncs else options["opening_lats"]:
            tape.rest(2 * options["idle_clocks"]).command(lat)
        tape.rest(2 * options["idle_clocks"])
        for clocks in (options["first_strobe_clocks"], options["strobe_clocks"]):
            tape.gck_pulse(2 * clocks).rest(2 * (options["row_clocks"] - clocks) - 1)
        # To a chip with a grey clock, the strobes have begun a line.
        return tape + self.vsync(), 2 * options["row_clocks"]

    def woken(self, ask: Asker) -> Self | None:
        return super().woken(ask) or super(StrobeFamily, self.flipped("invert_oe")).woken(ask)

    def refined(self, ask: Asker, plan: Plan) -> Self:
        return self.with_own_depth(ask, plan)

    def _fixed(self, option: str) -> list[NDArray[np.uint16]]:
        shape = DATA_PINS, self.guess.chips
        return [np.full(shape, word, np.uint16) for word in self.options[option]]
