"""The AL58263. Its datasheet gives its commands, but for one clock either way."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self

from scanlight.gateware.drivers.al58263 import detection, sequences
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import Family, Lit, number_of
from scanlight.host.setup.questions import Trial
from scanlight.host.setup.tape import Tape

_LEVEL = 32
# 25 ms, in which the chip's own oscillator counts a whole cycle.
_OWN_CYCLE_SLOTS = 200_000
_MODE = dict(manual_sync=1, counter_reset_enable=1, pwm_mode=1, data_mode=0, gck_watchdog=0)


@dataclass(frozen=True)
class Al58263Family(Family):
    """The levels stay latched. A flash resets the counter, and takes it past them again."""

    def flashes(self, lit: Lit, visits: Sequence[int] = (0,)) -> Trial:
        flash = self.tape().command(sequences.RESET_COUNTER).gck_edges(2 * _LEVEL)
        black = self._row(self.lit())
        prepare = self._write() + black + flash + self._row(lit)
        return self.trial(prepare, flash, _LEVEL + 2, visits, black)

    def heard(self, ask: Asker) -> Self | None:
        if not (ours := super().heard(ask)):
            return None
        back = ours.tape().command(detection.RETURN)
        reading = back + ours._write() + ours.tape().command(detection.READ)
        words = ours.read(ask, reading, 16 * detection.READ_WORDS).reshape(-1, 16)
        ask.hear(back)
        written = ours.guess.plan.registers.with_fields(_MODE)["cmd"][0]
        places = [at for at in ours.values_of("command_read_at") if number_of(words[at]) == written]
        return ours.with_options(command_read_at=places[0]) if places else ours

    def woken(self, ask: Asker) -> Self | None:
        ours = self
        if not self.guess.knows_chips:
            # With inverted data the chips count by themselves, and show black as white in time.
            black = self.sign_of_life(is_black=True)
            waiting = black.prepare + self.tape().rest(_OWN_CYCLE_SLOTS)
            if ask.first_lit([replace(black, prepare=waiting)]) is not None:
                ours = self.flipped("invert_data")
        lats = product(ours.values_of("latch_lat"), ours.values_of("global_lat"))
        ways = [ours.with_options(latch_lat=a, global_lat=b) for a, b in lats]
        first = ask.first_lit([way.sign_of_life() for way in ways], is_subtle=True)
        return None if first is None else ways[first]

    def _write(self) -> Tape:
        registers = self.guess.plan.registers.with_fields(_MODE)
        return self.tape().words(self.register_words(registers, 0), sequences.WRITE)

    def _row(self, lit: Lit) -> Tape:
        tape, lats = self.tape(), [self.options["latch_lat"]] * 15 + [self.options["global_lat"]]
        for words, lat in zip(self.level_words(lit, _LEVEL), lats, strict=True):
            tape.words(words, lat, are_levels=True)
        return tape
