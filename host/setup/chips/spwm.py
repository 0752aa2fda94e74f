"""Scrambled-PWM chips that take a grey clock."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Self

import numpy as np

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.hub75.common import Hub75Chip
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.drivers.planning.spwm import LINE_PULSES
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import FIRST_LINE_STALL_SLOTS, STALL_SLOTS
from scanlight.host.setup.chips.framed import FramedFamily
from scanlight.host.setup.questions import Trial
from scanlight.host.setup.tape import Tape

_MOST_EXTRA = 64
_FLASH_PULSES = 16
# GCLK rests this long on each side of a VSYNC.
_REST_SLOTS = 12
_KNOWN_PULSES = {chip.defaults.get("line_pulses") for chip in CHIPS.values()} - {None}


@dataclass(frozen=True)
class SpwmFamily(FramedFamily):
    """VSYNC takes the chips back to a dark start of line 0, so it also ends a flash."""

    def configuration(self, registers: Registers, is_brief: bool = False) -> Tape:
        tape, options = self.tape(), self.options
        if options["reset_lat"]:
            tape.command(options["reset_lat"])
        for number, lat in enumerate(options["register_lats"][: 1 if is_brief else None]):
            if options["unlock_lat"]:
                tape.command(options["unlock_lat"])
            tape.words(self.register_words(registers, number), lat)
        for lat in options["before_vsync_lats"]:
            tape.command(lat)
        return tape

    def ways(self) -> tuple[list[Mapping[str, Any]], list[Mapping[str, Any]]]:
        """Chips that need no unlock take a write with any, so none is tried first."""
        taken = {self.options["latch_lat"], self.options["vsync_lat"]}
        kept = [lat for lat in self.options["before_vsync_lats"] if lat not in taken]
        unlocks = list(dict.fromkeys([0, *self.values_of("unlock_lat")]))
        ways: dict[tuple[int, int], Mapping[str, Any]] = {}
        for unlock, lats in product(unlocks, self._register_lists()):
            if taken.isdisjoint([unlock, *lats]) and unlock not in lats:
                way = dict(unlock_lat=unlock, register_lats=lats, before_vsync_lats=tuple(kept))
                if self.options["reset_lat"] in {*taken, unlock, *lats}:
                    way["reset_lat"] = 0
                ways.setdefault((unlock, lats[0]), way)
        likely = [way for (unlock, _), way in ways.items() if unlock in unlocks[:2]]
        return likely, [way for way in ways.values() if way not in likely]

    def flash(self) -> tuple[Tape, int]:
        extra = _MOST_EXTRA if self.is_doubted else self._extra
        lit = self.tape().gck_edges(2 * (extra + _FLASH_PULSES)).rest(_REST_SLOTS) + self.vsync()
        return self.vsync().rest(_REST_SLOTS) + lit, lit.slots

    def as_stated(self, ask: Asker) -> Self | None:
        """Any command may be what starts the chips, on noise. So black is ended by all of them."""
        names = ("latch_lat", "register_lats", "reset_lat", "before_vsync_lats", "unlock_lat")
        sent = np.hstack([self.options.get(name, ()) for name in names]).astype(int).tolist()
        black = replace(self, other_vsyncs=tuple(filter(None, sent))).sign_of_life(is_black=True)
        is_dark = ask.first_lit([black]) is None
        return self if is_dark and ask.first_lit([self.sign_of_life()]) == 0 else None

    def refined(self, ask: Asker, plan: Plan) -> Self:
        ours = self.with_first_pulse(ask)
        fields = {field.name for field in plan.registers.fields()}
        if "grayscale_mode" in fields:
            ours = ours._with_second_register(ask)
        elif "bits_13" in fields:
            ours, _ = ours.with_depth(ask)
        else:
            ours = ours.with_own_depth(ask, plan)
        if "multiplier" in self.options and self.options["multiplier"] is not False:
            ours = ours._with_multiplier(ask)
        return ours

    def with_first_pulse(self, ask: Asker) -> Self:
        """The edge that starts line 0 tells both the extra pulses and GCLK's polarity."""
        most = _MOST_EXTRA if "first_line_extra" in self.options else 0
        likely = [2 * extra + n for extra in {0, 4, self._extra} for n in (1, 2)]
        edge = ask.least(range(1, 2 * most + 3), likely, lambda edges: self.stalled(0, edges))
        if edge is None:
            ask.give_up("the chips light, but not at the start of a line")
        extra, is_inverted = divmod(edge - 1, 2)
        ours = replace(self.flipped("invert_oe") if is_inverted else self, is_doubted=False)
        return ours.with_options(first_line_extra=extra) if most else ours

    def timed(self, ask: Asker, plan: Plan) -> Self:
        """With the pulses after which line 1 starts, in the mode that the whole panel gets."""
        ours, planned = self.changed(plan=plan), plan.waveform.visit_pulses
        # Eyes cannot tell how many the chips need, and the most cost a fraction of a millisecond.
        ours = ours.with_options(pulses_before_vsync=max(ours.values_of("pulses_before_vsync")))
        if plan.chain.lines == 1:
            return ours
        assert isinstance(LINE_PULSES.allowed, range)
        pulses = ask.least(
            LINE_PULSES.allowed,
            [planned, *(_KNOWN_PULSES if isinstance(plan.chip, Hub75Chip) else ())],
            lambda pulses: ours.stalled(1, 2 * (ours._extra + pulses + 1)),
        )
        if pulses is None:
            ask.give_up("the chips never go on to their second line")
        return ours if pulses == planned else ours.with_options(line_pulses=pulses)

    def stalled(self, line: int, edges: int) -> Trial:
        """Lights only if that many edges reach the line. GCLK then stops, so one count shows."""
        stall = STALL_SLOTS if line else FIRST_LINE_STALL_SLOTS
        flash = self.vsync().rest(_REST_SLOTS).gck_edges(edges).rest(stall)
        flash += self.vsync(gck_edge=edges % 2 == 1)
        lit_slots = stall + edges / (self.told_lines[0] if line else 1)
        return replace(self, only_line=line).showing(self.a_dot(), flash, lit_slots, (0,))

    @property
    def reading_lats(self) -> Sequence[int]:
        return (5, 7, 9, 11) if isinstance(self.guess.chip, Hub75Chip) else ()

    @property
    def _extra(self) -> int:
        return int(self.options.get("first_line_extra", 0))

    def _register_lists(self) -> list[tuple[int, ...]]:
        most = len(self.guess.chip.registers)
        return [lats for lats in self.values_of("register_lats") if 0 < len(lats) <= most]

    def _fitting_lists(self, start: Sequence[int]) -> list[tuple[int, ...]]:
        taken = {self.options[name] for name in ("latch_lat", "vsync_lat", "unlock_lat")}
        lists = (lats for lats in self._register_lists() if taken.isdisjoint(lats))
        return [lats for lats in lists if lats[: len(start)] == tuple(start)]

    def _with_second_register(self, ask: Asker) -> Self:
        """It sets the depth. So a bit that 13 bits leave out lights if a write of 16 arrives."""
        first = self.options["register_lats"][:1]
        starts = list(dict.fromkeys(lats[:2] for lats in self._fitting_lists(first) if lats[1:]))
        shallow, before = replace(self, fields=(("grayscale_mode", 3),)), self.opening()
        for lats in starts:
            before += shallow.with_options(register_lats=lats).configuration(shallow.registers())
        ours, bits = self.with_options(register_lats=first).with_depth(ask, before)

        deep = replace(ours, fields=(("grayscale_mode", 0),), level=1 if bits == 16 else 1 << 15)
        trials = [
            deep.with_options(register_lats=lats).stalled(0, 2 * self._extra + 1)
            for lats in (first, *starts)
        ]
        if (arrived := ask.first_lit(trials, before, is_subtle=True)) is None:
            ask.give_up("no known command writes the register that sets the grey bits")
        if not arrived:
            return ours.with_keys(grey_bits=16)
        return ours.with_options(
            register_lats=max(ours._fitting_lists(starts[arrived - 1]), key=len)
        )

    def _with_multiplier(self, ask: Asker) -> Self:
        """The lowest level is over after one pulse, if both of its edges count."""
        bits = self.guess.keys.get("grey_bits") or self.guess.plan.waveform.mode.grey_bits
        level = 1 << 16 - bits if self.options["grey_at"] == "top" else 1
        doubled = replace(self, fields=(("gclk_multiplier", 1),), level=level)
        trials = [doubled.stalled(0, 2 * self._extra + edges) for edges in (2, 1)]
        if ask.first_lit(trials, is_subtle=True) != 0:
            return self
        lats = min(self._fitting_lists(self.options["register_lats"][:2]), key=len)
        return self.with_options(multiplier=False, register_lats=lats)
