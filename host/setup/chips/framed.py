"""Chips that hold a frame, which a command shows. Their commands are found one at a time."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import ANY_LEVEL, Family, Lit
from scanlight.host.setup.questions import Trial
from scanlight.host.setup.tape import Tape


@dataclass(frozen=True)
class FramedFamily(Family):
    """A fact that is still open is sent in every form: VSYNC as all `other_vsyncs` too, and the
    registers beforehand in all `ways`. Lines that are not `only_line` are black.

    A trial `writes` the registers, with `fields` in place of the plan's, and lights at `level`.
    """

    other_vsyncs: tuple[int, ...] = ()
    only_line: int | None = None
    # Nothing lit as it was stated, so no fact that is not yet found can be leant on.
    is_doubted: bool = False
    writes: bool = True
    level: int = ANY_LEVEL
    fields: tuple[tuple[str, int], ...] = ()

    # The chips are told the first, and show `telling_line` only if they no longer have the second.
    told_lines: ClassVar[tuple[int, int]] = (8, 1)
    telling_line: ClassVar[int] = 0

    @abstractmethod
    def configuration(self, registers: Registers, is_brief: bool = False) -> Tape:
        """A brief one need write only the number of lines."""

    @abstractmethod
    def ways(self) -> tuple[list[Mapping[str, Any]], list[Mapping[str, Any]]]:
        """The options with which a write may arrive: the likely ones, and all others."""

    @abstractmethod
    def flash(self) -> tuple[Tape, int]:
        """What shows the frame briefly, and for how many slots."""

    def flashes(self, lit: Lit, visits: Sequence[int] = (0,)) -> Trial:
        return self.showing(lit, *self.flash(), visits)

    def showing(self, lit: Lit, flash: Tape, lit_slots: float, visits: Sequence[int]) -> Trial:
        prepare = self.configuration(self.registers()) if self.writes else self.tape()
        prepare += self.vsync() + self.frame(lit)
        undo = self.vsync() + self.frame(self.lit()) + self.vsync()
        return self.trial(prepare + self.vsync(), flash, lit_slots, visits, undo)

    def woken(self, ask: Asker) -> Self | None:
        ours = self.as_stated(ask) or replace(self, is_doubted=True, writes=False)._with_any(ask)
        return ours and replace(ours, writes=True).with_writes(ask)

    def as_stated(self, ask: Asker) -> Self | None:
        trials = [self.sign_of_life(is_black=True), self.sign_of_life()]
        return self if ask.first_lit(trials) == 1 else None

    def with_writes(self, ask: Asker) -> Self | None:
        """A line that wraps round, or is never reached, shows that a write did not arrive."""
        if not self.is_told_lines:
            return self
        likely, others = self.ways()
        spoiling = self.in_every_way([*others, *likely], self.told_lines[1])
        for ways in (likely, others):
            found = ask.narrow(ways, lambda way: self.with_options(**way).telling(), spoiling)
            if found is not None:
                return self.with_options(**found)
        return None

    def telling(self) -> Trial:
        return replace(self, only_line=self.telling_line).sign_of_life()

    def in_every_way(self, ways: Sequence[Mapping[str, Any]], lines: int) -> Tape:
        registers, tape = self.registers(lines), self.opening()
        for way in ways:
            tape += self.with_options(**way).configuration(registers, is_brief=True)
        return tape

    def with_depth(self, ask: Asker, before: Tape | None = None) -> tuple[Self, int]:
        """And the bits of a word that count, up to the highest that gives light."""
        depths = range(16, 7, -1)
        trials = [replace(self, level=1 << bits - 1).flashes(self.a_dot()) for bits in depths]
        if (first := ask.first_lit(trials, before, is_subtle=True)) is None:
            ask.give_up("no single bit of a level gives light")
        return self.with_options(grey_at="bottom" if first else "top"), depths[first]

    def with_own_depth(self, ask: Asker, plan: Plan) -> Self:
        """For a chip whose depth no register sets."""
        ours, bits = self.with_depth(ask)
        is_planned = bits in (16, plan.waveform.mode.grey_bits)
        return ours if is_planned else ours.with_keys(grey_bits=bits)

    def a_dot(self) -> Lit:
        return self.lit(self.dot())

    @property
    def reading_lats(self) -> Sequence[int]:
        """Commands that may leave a register's word in the chain, for a stray latch to show."""
        return ()

    @property
    def is_told_lines(self) -> bool:
        return any(field.name == "scan_lines" for field in self.guess.plan.registers.fields())

    def registers(self, lines: int | None = None) -> Registers:
        told = {"scan_lines": (lines or self.told_lines[0]) - 1} if self.is_told_lines else {}
        return self.guess.plan.registers.with_fields(told | dict(self.fields))

    def frame(self, lit: Lit) -> Tape:
        lat = self.options.get("latch_lat", 1)
        bright, black, tape = self.tape(), self.tape(), self.tape()
        for words in self.level_words(lit, self.level):
            bright.words(words, lat, are_levels=True)
            black.words(0 * words, lat)
        lines = self.told_lines[0] if self.is_told_lines else self.guess.plan.chain.lines
        for line in range(lines):
            tape += bright if self.only_line in (None, line) else black
        return tape + self._flush()

    def vsync(self, gck_edge: bool = False) -> Tape:
        tape = self.tape()
        for lat in self.other_vsyncs:
            tape.command(lat)
            if lat in self.reading_lats:
                tape += self._flush()
        return tape.command(self.options["vsync_lat"], gck_edge)

    def blind_ways(self) -> list[Mapping[str, Any]]:
        """Those of `ways`, while the latch and VSYNC are not known."""
        likely, others = self.with_options(latch_lat=None, vsync_lat=None).ways()
        return [*others, *likely]

    def _with_any(self, ask: Asker) -> Self | None:
        """The latch with any VSYNC. If black lights, the data is inverted."""
        for ours in (self, self.flipped("invert_data")):
            tries = [ours._with_latch(lat) for lat in ours.values_of("latch_lat")]
            before = ours.in_every_way(ours.blind_ways(), ours.told_lines[0])
            for each in tries:
                before += each.vsync() + each.frame(each.lit()) + each.vsync()
            trials = [tries[0].sign_of_life(is_black=True), *(t.sign_of_life() for t in tries)]
            if (first := ask.first_lit(trials, before)) != 0:
                return None if first is None else tries[first - 1]._with_one_vsync(ask, before)
        return None

    def _with_one_vsync(self, ask: Asker, before: Tape) -> Self | None:
        lats = (lat for lat in self.values_of("vsync_lat") if lat != self.options["latch_lat"])
        ways = [replace(self, other_vsyncs=()).with_options(vsync_lat=lat) for lat in lats]
        # A wrong one leaves its frame in the chips, so each is followed by all.
        black = self.sign_of_life().undo
        return ask.narrow(ways, lambda way: replace(way.sign_of_life(), undo=black), before)

    def _flush(self) -> Tape:
        return self.tape().bits([0] * self.outputs * self.guess.chips)

    def _with_latch(self, lat: int) -> Self:
        # The latch is among them, since it may be what the chips take for VSYNC.
        first, *others = sorted(self.values_of("vsync_lat"), key=lambda each: each == lat)
        ours = self.with_options(latch_lat=lat, vsync_lat=first)
        # A reset drops a frame unless a latch follows it, and 12 switches some outputs back on.
        order = {12: 1, self.options.get("reset_lat"): -2, lat: -1}
        return replace(ours, other_vsyncs=tuple(sorted(others, key=lambda n: order.get(n, 0))))
