"""The AL5958Q. It switches its own rows, and takes a frame only if every length is right."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

from scanlight.gateware.drivers.al5958q.chip import GAIN_COMMAND, SECTIONS
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.trial.ops import DATA_PINS
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import (
    ANY_LEVEL,
    FIRST_LINE_STALL_SLOTS,
    SHARE_OF_WHITE,
    STALL_SLOTS,
    Family,
    Lit,
)
from scanlight.host.setup.questions import Trial
from scanlight.host.setup.tape import Tape

_COMMAND_BITS, _BLOCK_BITS = 48, 768
_LINE_COUNTS = range(128, 4097, 2)
_FLASH_COUNTS = 8
_TIMING_LINES = 8
# In lines of the longest kind: what one frame of tape holds.
_LONGEST_RUN = 20
_WATCHDOG_OFF = 0xF


@dataclass(frozen=True)
class Al5958qFamily(Family):
    """A start mark takes the chips back to a dark start of line 0, so it also ends a flash."""

    outputs = 48
    has_row_pins = False

    @property
    def lines(self) -> int:
        return 1

    def flashes(self, lit: Lit, visits: Sequence[int] = (0,)) -> Trial:
        """Later lines are reached by a run that is long enough for the longest line."""
        section = SECTIONS[self.guess.plan.registers["section"][0]]
        if not any(visits):
            level = (_FLASH_COUNTS << 16) // section
            return self._showing(lit, visits, 1, level, 2 * _FLASH_COUNTS, _FLASH_COUNTS)
        edges = min(max(visits) + 1, _LONGEST_RUN) * _LINE_COUNTS[-1]
        return self._showing(lit, visits, self.guess.lines, int(SHARE_OF_WHITE * 0xFFFF), edges, 0)

    def heard(self, ask: Asker) -> Self | None:
        """A chip passes on one command's bits after a start mark, and else a whole line's."""
        if not (ours := self._heard_port(ask, _BLOCK_BITS)):
            return None

        def echo(tape: Tape) -> int:
            flushed = ours.tape().bits([0] * _BLOCK_BITS * self.guess.chips)
            return ours._echo(ask, flushed + tape, _COMMAND_BITS) or _BLOCK_BITS

        by_mark = {lat: echo(ours.tape().command(lat)) for lat in self.values_of("start_lat")}
        start_lat, chips = min(by_mark.items(), key=lambda item: item[1])
        if chips == max(by_mark.values()):
            return None
        known = ours.with_options(start_lat=start_lat).changed(chips=chips, knows_chips=True)
        for lat in self.values_of("latch_lat"):
            way = known.with_options(latch_lat=lat)
            if lat != start_lat and echo(way._mark() + way._commands(1, [1])) == chips:
                return way
        return None

    def woken(self, ask: Asker) -> Self | None:
        if self.guess.knows_chips:
            return ask.narrow([self], lambda way: way.sign_of_life())
        lengths = [
            self.changed(chips=chips, knows_chips=True) for chips in self.guess.chain_lengths
        ]
        lats = product(self.values_of("start_lat"), self.values_of("latch_lat"))
        stated, *others = ({"start_lat": a, "latch_lat": b} for a, b in lats if a != b)
        flipped = {"invert_data": not self.options["invert_data"]}
        for tier in ([stated, stated | flipped], others, [each | flipped for each in others]):
            ways = [each.with_options(**found) for each in lengths for found in tier]
            if way := ask.narrow(ways, lambda way: way.sign_of_life()):
                return way
        return None

    def refined(self, ask: Asker, plan: Plan) -> Self:
        edge = ask.least(range(1, 3), [1], lambda edges: self._stalled(0, edges))
        return self.flipped("invert_oe") if edge == 2 else self

    def timed(self, ask: Asker, plan: Plan) -> Self:
        if plan.chain.lines == 1:
            return self
        ours = self.changed(plan=plan)
        planned = plan.waveform.visit_pulses * (1 + self.options["double_edge"])
        counts = ask.least(_LINE_COUNTS, [planned], lambda counts: ours._stalled(1, counts + 2))
        if counts is None:
            ask.give_up("the chips never go on to their second line")
        return ours if counts == planned else ours.with_options(line_counts=counts)

    def _stalled(self, line: int, edges: int) -> Trial:
        """Lights only if that many edges reach the line. GCK then stops, so one count shows."""
        stall = STALL_SLOTS if line else FIRST_LINE_STALL_SLOTS
        lit, lit_slots = self.lit(self.dot()), stall + edges / _TIMING_LINES
        return self._showing(lit, (line,), _TIMING_LINES, ANY_LEVEL, edges, lit_slots, stall)

    def _showing(
        self,
        lit: Lit,
        visits: Sequence[int],
        lines: int,
        level: int,
        edges: int,
        lit_slots: float,
        stall: int = 0,
    ) -> Trial:
        def frame(on: Sequence[int]) -> Tape:
            # A pulse first, or the watchdog might bite before it is switched off.
            tape = self.tape().gck_edges(2) + self._mark()
            tape += self._commands(lines, [1, 2, GAIN_COMMAND])
            for line in range(lines):
                words = lit.reshape(DATA_PINS, -1) * (level if line in on else 0)
                tape.words(words, self.options["latch_lat"], are_levels=True)
            return tape + self._mark()

        flash = self.tape().gck_edges(edges).rest(stall) + self._mark(gck_edge=edges % 2 == 1)
        return self.trial(frame(visits), flash, lit_slots, (0,), frame(()))

    def _mark(self, gck_edge: bool = False) -> Tape:
        return self.tape().command(self.options["start_lat"], gck_edge)

    def _commands(self, lines: int, numbers: Sequence[int]) -> Tape:
        fields = dict(scan_number=lines - 1, double_edge_gck=1, gck_watchdog_off=_WATCHDOG_OFF)
        registers, tape = self.guess.plan.registers.with_fields(fields), self.tape()
        for number in numbers:
            tape.words(self.register_words(registers, number), self.options["latch_lat"])
        return tape
