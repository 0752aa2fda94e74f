"""Row drivers: from "next line, please" to the levels on the address pins."""

from dataclasses import dataclass

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from gateware.panel import unknown
from gateware.platforms.pads import Pin

KINDS = ("binary",)


@dataclass(frozen=True)
class Rows:
    kind: str
    lines: int

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("row driver", self.kind, KINDS)

    @property
    def pins(self) -> tuple[Pin, ...]:
        return tuple(Pin(f"a{bit}") for bit in range((self.lines - 1).bit_length()))


class RowSelector(wiring.Component):
    """`advance` selects the next line. The first one after reset selects line 0."""

    def __init__(self, rows: Rows) -> None:
        self._rows = rows
        super().__init__({"advance": In(1), "at_last": Out(1, init=1), "pins": Out(len(rows.pins))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        last = self._rows.lines - 1
        line = Signal(range(last + 1), init=last)
        m.d.sync += self.at_last.eq(line == last)
        with m.If(self.advance):
            m.d.sync += line.eq(Mux(self.at_last, 0, line + 1))
        m.d.comb += self.pins.eq(line)
        return m
