"""Plain shift registers, and those that need start-up writes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.hub75.plain import Hub75
from scanlight.gateware.drivers.trial.ops import DATA_PINS
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import Family, Lit
from scanlight.host.setup.questions import Trial
from scanlight.host.setup.tape import Tape, pin_masks

_KINDS = ("hub75", "fm6126a", "fm6127")
_FLASH_SLOTS = 32


@dataclass(frozen=True)
class PlainFamily(Family):
    """A row is latched only for its flash, so the wrong polarity of OE shows it no longer than
    the next row takes to shift. `oe_slots` of None are that long too."""

    oe_slots: int | None = _FLASH_SLOTS

    gck_rest = 1

    def flashes(self, lit: Lit, visits: Sequence[int] = (0,)) -> Trial:
        lat = self.options["latch_lat"]
        row, black = (
            self.tape().bits(pin_masks(each.reshape(DATA_PINS, -1)), lat, are_levels=True)
            for each in (lit, self.lit())
        )
        slots = black.slots if self.oe_slots is None else self.oe_slots
        flash = row + (self.tape().gck_pulse(slots) if slots else self.tape()) + black
        return self.trial(self._writes() + black, flash, slots or black.slots, visits, black)

    def woken(self, ask: Asker) -> Self | None:
        """Three numbers for each kind: black with OE, a row without it, and a row with it."""
        kinds = self._kinds()
        for _ in range(3):
            trials = [trial for kind in kinds for trial in kind._signs()]
            first = ask.first_lit(trials, kinds[0]._switching_off(kinds), is_subtle=True)
            if first is None:
                return None
            kind, sign = divmod(first, 3)
            if sign == 2:
                return kinds[kind]
            kinds = [each.flipped("invert_oe" if sign else "invert_data") for each in kinds]
        return None

    def woken_otherwise(self, ask: Asker) -> Self | None:
        """With LAT over the last clocks, or with the writes of other chips."""
        kinds = self._kinds()
        ways = [
            kind.with_options(latch_lat=n) for kind in kinds for n in kind.values_of("latch_lat")
        ]
        for kind in (kind for kind in kinds if kind.guess.chip.registers):
            count = len(kind.guess.chip.registers)
            lists = (lats for lats in kind.values_of("register_lats") if len(lats) == count)
            ways += [kind.with_options(register_lats=lats) for lats in lists]
        return ask.narrow(ways, lambda way: way.sign_of_life())

    def _kinds(self) -> list[Self]:
        """One without writes comes first, since it lights with any. Then comes the named one."""
        named = [self.guess.chip.name] if isinstance(self.guess.chip, Hub75) else []
        names = sorted(
            dict.fromkeys([*named, *_KINDS]), key=lambda name: bool(CHIPS[name].registers)
        )
        return [replace(self, guess=self.guess.of_chip(name)) for name in names]

    def _signs(self) -> list[Trial]:
        with_oe, without = replace(self, oe_slots=None), replace(self, oe_slots=0)
        return [with_oe.sign_of_life(is_black=True), without.sign_of_life(), with_oe.sign_of_life()]

    def _writes(self, keep: int = 0xFFFF) -> Tape:
        tape = self.tape()
        for number, lat in enumerate(self.options.get("register_lats", ())):
            tape.words(self.register_words(self.guess.plan.registers, number) & keep, lat)
        return tape

    def _switching_off(self, kinds: Sequence[Self]) -> Tape:
        """Chips that an earlier trial woke would pass for plain ones."""
        return sum((kind._writes(keep=0) for kind in kinds), self.opening())
