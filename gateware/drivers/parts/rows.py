"""Row drivers: from "next line, please" to the levels on the address pins."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Countdown
from scanlight.gateware.panel import unknown
from scanlight.gateware.platforms.pads import Pin

_KINDS = ("binary", "sm5368", "sm5266", "two_wire", "direct")
_ADDRESS_PINS = 5


@dataclass(frozen=True)
class Rows:
    """`step` is the cycles that each level of a row change is held.

    An sm5368's clock stays high for `clock_steps` of them. With a `lag`, its change starts that
    many cycles late, after the next strobe, and its blanking line falls with its clock.
    """

    kind: str
    lines: int
    step: int = 1
    inverted: bool = False
    clock_steps: int = 1
    lag: int = 0

    def __post_init__(self) -> None:
        if self.kind not in _KINDS:
            raise unknown("row driver", self.kind, _KINDS)
        if len(self.pins) > _ADDRESS_PINS:
            kind, cure = ("a decoder", "binary") if self.lines <= 32 else ("serial", "sm5368")
            raise ValueError(
                f"{self.lines} {self.kind} row lines are too many pins: there are "
                f"{_ADDRESS_PINS}, so this panel's row driver must be {kind}; "
                f'give rows the name on that chip, or try rows = "{cure}"'
            )

    @property
    def pins(self) -> tuple[Pin, ...]:
        address_bits = (self.lines - 1).bit_length()
        count = {"binary": address_bits, "sm5368": 3, "sm5266": max(3, address_bits), "two_wire": 2}
        return tuple(
            Pin(f"a{bit}", rest=int(self.kind in ("direct", "two_wire")), inverted=self.inverted)
            for bit in range(count.get(self.kind, self.lines))
        )

    @property
    def steps(self) -> int:
        """Of one change of row."""
        stepped = {
            "sm5368": 1 + self.clock_steps + (not self.lag),
            "two_wire": 2 * (self.lines + 1),
        }
        return {"binary": 0, "sm5266": 18, "direct": 1, **stepped}[self.kind]

    @property
    def change_cycles(self) -> int:
        """What a change adds to the dead time: from the first pin that moves to the last."""
        return 0 if self.lag else self.steps * self.step


class RowSelector(wiring.Component):
    r"""`advance` selects the next line, within `change_cycles`. The first selects line 0.

        advance  /\__________________
        a0       _______/‾‾‾‾\_______     sm5368, selecting line 0
        a1, a2   __/‾‾‾‾‾‾‾‾‾‾‾‾‾‾\__

    binary    the line's number, a0 lowest
    sm5368    a0 clocks a single 1 along from a2, while a1 blanks
    sm5266    a0 clocks eight bits in from a1, while a2 blanks; a3 and a4 choose the group
    two_wire  a0 clocks a bit for each line in from a1, low for the selected one, and one more
    direct    a pin for each line, low when selected, with all of them high in between
    """

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        rest = sum(pin.rest << bit for bit, pin in enumerate(rows.pins))
        super().__init__(
            {"advance": In(1), "at_last": Out(1, init=1), "pins": Out(len(rows.pins), init=rest)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rows = self._rows
        line = Signal(range(rows.lines), init=rows.lines - 1)
        m.d.sync += self.at_last.eq(line == rows.lines - 1)
        with m.If(self.advance):
            m.d.sync += line.eq(Mux(self.at_last, 0, line + 1))
        select_row(m, rows, self.advance, line, self.pins)
        return m


def select_row(m: Module, rows: Rows, advance: Value, line: Value, pins: Signal) -> None:
    """Drive `pins` for the `line` that follows each `advance`."""
    if rows.kind == "binary":
        m.d.sync += pins.eq(line)
        return

    # Steps count down to 1, and 0 is the rest between changes.
    step = Signal(range(rows.steps + 1))
    timer = Countdown(m, rows.step, name="timer")
    started = Signal()
    begin = Signal(rows.lag)
    m.d.sync += begin.eq(Cat(advance, begin))
    with m.If(Cat(advance, begin)[-1]):
        m.d.sync += [step.eq(rows.steps), timer.start(rows.step), started.eq(1)]
    with m.Elif(timer.expired & step.any()):
        m.d.sync += [step.eq(step - 1), timer.start(rows.step)]
    with m.If(started):
        m.d.sync += pins.eq(_levels(rows, line, step, pins))


def _levels(rows: Rows, line: Value, step: Signal, pins: Signal) -> Value:
    changing = step.any()
    if rows.kind == "direct":
        return Cat(changing | (line != number) for number in range(rows.lines))
    if rows.kind == "sm5368":
        clock = step.matches(*range(1 if rows.lag else 2, rows.steps))
        return Cat(clock, changing, changing & (line == 0))
    if rows.kind == "two_wire":
        # A bit takes an even step and an odd one, the last line's first. The extra clock, in
        # steps 2 and 1, repeats line 0's.
        bit = (step - 1)[1 : len(step)]
        selects = (bit == line + 1) | (bit == 0) & (line == 0)
        return Cat(step[0] | ~changing, ~(selects & changing))
    # Step 18 only blanks, so that the group changes in the dark. Steps 17 to 2 shift.
    shifting = step.matches(*range(2, 18))
    output = (step[1:4] - 1)[:3]
    group = Mux(step == 18, pins[3:], line[3:])
    return Cat(shifting & ~step[0], shifting & (output == line[:3]), changing, group)
