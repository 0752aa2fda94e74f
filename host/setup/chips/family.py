"""What every family does: short flashes at chosen visits of the rows, and listening to DO."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanlight.gateware.clock import BOARD_CLOCK
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.options import Between
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.planning.registers import Registers, slot
from scanlight.gateware.drivers.trial import ops
from scanlight.gateware.drivers.trial.ops import DATA_PINS, ROW_DRIVERS, SLOT, OrderKind
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.guess import Guess
from scanlight.host.setup.questions import Trial
from scanlight.host.setup.tape import ALL_PINS, Shifting, Tape

# Which outputs of a line are on, by data pin, chip (the far end first) and output.
Lit = NDArray[np.bool_]

# Of full white's mean current, if the chips keep their gain.
SHARE_OF_WHITE = 1 / 32
# Bright at the top of a word, and in its lowest 12, 13 or 14 bits.
ANY_LEVEL = 0xFC00
# GCK stops this long on a count that is to be seen. In line 0, one slot must look dark beside it.
STALL_SLOTS, FIRST_LINE_STALL_SLOTS = 160, 800
_MOST_WINDOW_STEPS = 1 << ops.Order["argument"].width
_MARGIN_SLOTS = 16


class Dot(NamedTuple):
    lane: int
    position: int
    color: int = 0


class _Window(NamedTuple):
    """The time of one row. Lengths are in cycles."""

    steps: int

    @classmethod
    def of(cls, cycles: float) -> Self:
        return cls(min(math.ceil(cycles / ops.WINDOW_STEP), _MOST_WINDOW_STEPS))

    @property
    def open(self) -> int:
        return self.steps * ops.WINDOW_STEP

    @property
    def whole(self) -> int:
        return self.open + ops.SCAN.dark_cycles


@dataclass(frozen=True)
class Family(ABC):
    """The level of a flash hardly matters, since it is short. So it needs few facts."""

    guess: Guess

    outputs: ClassVar[int] = 16
    gck_rest: ClassVar[int] = 0
    has_row_pins: ClassVar[bool] = True

    @abstractmethod
    def flashes(self, lit: Lit, visits: Sequence[int] = (0,)) -> Trial:
        """The same outputs, on each of these lines."""

    @abstractmethod
    def woken(self, ask: Asker) -> Self | None:
        """With the facts that it takes to light something, or None if nothing does."""

    def refined(self, ask: Asker, plan: Plan) -> Self:
        """With the facts that an exact picture takes too. `plan` is for the whole panel."""
        return self

    def timed(self, ask: Asker, plan: Plan) -> Self:
        """With the length of a line, which depends on the mode that the other facts leave."""
        return self

    def heard(self, ask: Asker) -> Self | None:
        """With all that the return wire tells, or None if it is silent."""
        ours = self._heard_port(ask, 16 * self.words_per_channel)
        chips = ours and ours._echo(ask, ours.tape(), 16 * self.words_per_channel)
        return ours.changed(chips=chips, knows_chips=True) if ours and chips else None

    @property
    def options(self) -> dict[str, Any]:
        return self.guess.options

    @property
    def words_per_channel(self) -> int:
        return self.outputs // 16

    @property
    def positions(self) -> int:
        """The pixels that one chip serves."""
        return self.outputs if self.guess.plan.panel.mono else 16

    def changed(self, **changes: Any) -> Self:
        return replace(self, guess=replace(self.guess, **changes))

    def with_options(self, **found: Any) -> Self:
        return replace(self, guess=self.guess.with_options(**found))

    def with_keys(self, **keys: Any) -> Self:
        return replace(self, guess=self.guess.with_keys(**keys))

    def flipped(self, option: str) -> Self:
        return self.with_options(**{option: not self.options[option]})

    def values_of(self, option: str) -> list[Any]:
        """The present one, those of known chips, and then all others that it takes."""
        ours = next(each for each in self.guess.chip.options if each.name == option)
        known = [chip.defaults[option] for chip in CHIPS.values() if option in chip.defaults]
        if ours.count is None and not isinstance(ours.allowed, Between):
            known = [*(each for each in known if each in ours.allowed), *ours.allowed]
        return list(dict.fromkeys([self.options[option], *known]))

    def lit(self, *dots: Dot) -> Lit:
        lit = np.zeros((DATA_PINS, self.guess.chips, self.outputs), bool)
        pins = self.guess.plan.chain.pins_per_lane
        for lane, position, color in dots:
            chip, channel = divmod(position, self.positions)
            per_pixel = self.outputs // self.positions
            lit[lane * pins + color % pins, chip, channel * per_pixel + color % per_pixel] = True
        return lit

    def dot(self, color: int = 0) -> Dot:
        """One that has an LED, however long the chain is."""
        nearest_chip = 0 if self.guess.knows_chips else self.guess.chips - 1
        return Dot(self.guess.lane, nearest_chip * self.positions, color)

    def sign_of_life(self, is_black: bool = False) -> Trial:
        """Two pixels of each chip. Some row is on when all row lines are low, or all high."""
        lit = self.lit()
        lit[..., : 2 * self.words_per_channel] = not is_black
        return self.flashes(lit, sorted({0, self.lines - 1}))

    @property
    def lines(self) -> int:
        """Those that are scanned."""
        most = next(rows.lines for rows in ROW_DRIVERS if rows.kind == self.guess.rows)
        return min(most, self.guess.lines) if "rows" in self.guess.keys else most

    def port(self) -> Shifting:
        edge = int(self.options["invert_dck"]) if self.guess.knows_edge else None
        return Shifting(
            self.options["invert_data"], edge, dck_runs=self.options.get("dck_runs", False)
        )

    def tape(self) -> Tape:
        return Tape(self.port())

    def opening(self) -> Tape:
        """The pins at rest, and a dark pass that clears a serial row driver."""
        clocks = dict(gck_rest=self.gck_rest ^ self.options["invert_oe"])
        rows = dict(
            kind=[rows.kind for rows in ROW_DRIVERS].index(self.guess.rows),
            last_line=self.lines - 1,
            inverted=self.options.get("invert_rows", False),
        )
        tape = self.tape().order(OrderKind.WINDOW, 1).rest(2)
        tape.order(
            OrderKind.CLOCKS, _bits(ops.ClocksArgument, dck_runs=tape.port.dck_runs, **clocks)
        )
        tape.order(OrderKind.ROWS, _bits(ops.RowsArgument, **rows))
        return tape if self.guess.rows == "binary" else tape.skip(2 * self.lines)

    def trial(
        self, prepare: Tape, flash: Tape, lit_slots: float, visits: Iterable[int], undo: Tape
    ) -> Trial:
        """Plays `flash` at each visit, and then rests for as long as its `lit_slots` ask.

        The rest is enough even if a wrong row driver gives up to three flashes to one row.
        """
        visits, lines = list(visits), self.lines
        cycles = (flash.slots + _MARGIN_SLOTS) * SLOT
        loop, visit = self.tape(), _Window.of(cycles)
        # A window that opens just now still has the old length.
        loop.order(OrderKind.WINDOW, visit.steps - 1).rest(4).order(OrderKind.FIRST_LINE)
        for gap in np.diff(visits, prepend=0).tolist():
            loop.skip(gap)
            loop += flash
        period = lines * math.ceil(cycles / (lines * visit.open)) * visit.whole

        rest = lit_slots * SLOT * min(len(visits), 3) * self.guess.lines / SHARE_OF_WHITE - period
        if rest > 0:
            count = lines * math.ceil((rest / _Window.of(rest).whole + 1) / lines) - 1
            dark = _Window.of(rest / count)
            loop.order(OrderKind.FIRST_LINE).order(OrderKind.WINDOW, dark.steps - 1).skip(count)
            period += visit.whole + count * dark.whole
        return Trial(self.opening() + prepare, loop, undo, BOARD_CLOCK.seconds(period))

    def register_words(self, registers: Registers, number: int) -> NDArray[np.uint16]:
        """A slot's words, as every chip of every data pin gets them."""
        words = np.take(np.array(registers.words, np.uint16), slot(number))
        if self.words_per_channel > 1:
            return np.tile(words, (DATA_PINS, self.guess.chips))
        by_pin = np.resize(words[: self.guess.plan.chain.pins_per_lane], DATA_PINS)
        return by_pin[:, None].repeat(self.guess.chips, axis=1)

    def level_words(self, lit: Lit, level: int) -> NDArray[np.uint16]:
        """For a line's 16 latches: by channel, data pin and shift order."""
        by_channel = lit.reshape(DATA_PINS, -1, 16, self.words_per_channel).transpose(2, 0, 1, 3)
        return by_channel.reshape(16, DATA_PINS, -1) * np.uint16(level)

    def read(self, ask: Asker, tape: Tape, bits: int) -> NDArray[np.bool_]:
        """After the tape, what the far chip shifts out."""
        for _ in range(bits):
            tape.sample().bits([0])
        return ask.hear(tape)

    def _heard_port(self, ask: Asker, chip_bits: int) -> Self | None:
        """Fill the chain with lows, with highs, and with highs at the rising edges alone."""
        tape, length = Tape(Shifting(both_edges=True)), chip_bits * self.guess.chips
        for pair in ([0, 0], [ALL_PINS] * 2):
            tape.bits(pair * length).sample()
        # The pattern is long, so it is played in pieces that a frame holds.
        filling = Tape(tape.port)
        for _ in range(length // 16):
            filling.bits([ALL_PINS, 0] * 16)
        low, high = ask.hear(self.opening() + tape)
        if low == high:
            return None
        first, second = ask.hear(filling.sample().bits([ALL_PINS]).sample().bits([0])) == high
        found: dict[str, Any] = {"invert_data": bool(low)}
        if "dck_edges" in self.options:
            found["dck_edges"] = "rising" if first == second else "both"
        if first == second:
            found["invert_dck"] = not first
        return self.with_options(**found).changed(knows_edge=True)

    def _echo(self, ask: Asker, tape: Tape, chip_bits: int) -> int | None:
        """After the tape, the chips that a step from low to high takes to come through."""
        tape.bits(np.zeros(chip_bits * self.guess.chips))
        for _ in range(self.guess.chips):
            tape.bits(np.full(chip_bits, ALL_PINS)).sample()
        heard = ask.hear(tape)
        return int(heard.argmax()) + 1 if heard.any() else None


def number_of(bits: ArrayLike) -> int:
    return int("".join(str(int(bit)) for bit in np.ravel(bits)), 2)


def _bits(layout: Any, **fields: int) -> int:
    return int(layout.const({name: int(value) for name, value in fields.items()}).as_bits())
