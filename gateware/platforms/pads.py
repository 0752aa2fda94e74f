"""The I/O cells at the FPGA's pins, and their simulation twin.

Every output leaves from a register in its I/O cell, one cycle after the controller gave it. An
output of two bits is a clock: one level for each half of the cycle. Every input passes two
flip-flops, unless it is `unclocked`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.lib import io, wiring
from amaranth.lib.wiring import In, Out


@dataclass(frozen=True)
class Pin:
    """`rest` is the level while nothing happens, before any inversion.

    An open-drain pin has `o`, which releases it when high, and its level in `i`.
    An output drives its pad only while the pin that it is `enabled_by` is high, and an `unclocked`
    input may listen `on_pad_of` such an output. An `enable` has no pad of its own.
    """

    name: str
    kind: Literal["output", "clock", "input", "open_drain", "unclocked", "enable"] = "output"
    rest: int = 0
    inverted: bool = False
    enabled_by: str | None = None
    on_pad_of: str | None = None

    @property
    def is_input(self) -> bool:
        return self.kind in ("input", "unclocked")

    @property
    def member(self) -> wiring.Member:
        if self.is_input:
            return In(1, init=self.rest)
        if self.kind == "open_drain":
            return Out(wiring.Signature({"o": Out(1, init=1), "i": In(1, init=1)}))
        return Out(2, init=3 * self.rest) if self.kind == "clock" else Out(1, init=self.rest)

    def at_pad(self, value: Value) -> Value:
        return ~value if self.inverted else value


def pin_signature(pins: Sequence[Pin]) -> wiring.Signature:
    return wiring.Signature({pin.name: pin.member for pin in pins})


def connect_pins(m: Module, pins: Sequence[Pin], inner: Any, outer: Any) -> None:
    """Join the members of two interfaces that these pins name. `inner` drives the outputs."""
    for pin in pins:
        ours, theirs = getattr(inner, pin.name), getattr(outer, pin.name)
        if pin.kind == "open_drain":
            m.d.comb += [theirs.o.eq(ours.o), ours.i.eq(theirs.i)]
        else:
            m.d.comb += ours.eq(theirs) if pin.is_input else theirs.eq(ours)


def _synchronized(m: Module, pin: Pin, first_stage: Value) -> Value:
    second_stage = Signal(init=pin.rest, reset_less=True, name=f"{pin.name}_in")
    m.d.sync += second_stage.eq(pin.at_pad(first_stage))
    return second_stage


class Pads(wiring.Component):
    r"""The I/O cells. Here is a clock that takes three cycles a period.

    inner  < 11 >< 01 >< 00 >< 11 >< 01 >
    pad    ______/‾‾‾‾‾‾‾‾\________/‾‾‾‾‾
    """

    def __init__(self, pins: Sequence[Pin], ports: Mapping[str, io.PortLike]) -> None:
        self._pins, self._ports = pins, ports
        super().__init__({"inner": In(pin_signature(pins))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        listeners = {pin.on_pad_of: pin.name for pin in self._pins if pin.on_pad_of}
        for pin in self._pins:
            if pin.kind == "enable" or pin.on_pad_of:
                continue
            inner, port = getattr(self.inner, pin.name), self._ports[pin.name]
            if pin.enabled_by:
                # A cell that registers its output would register its input too.
                m.submodules[pin.name] = buffer = io.Buffer("io", port)
                m.d.sync += [buffer.o.eq(inner), buffer.oe.eq(getattr(self.inner, pin.enabled_by))]
                if pin.name in listeners:
                    m.d.comb += getattr(self.inner, listeners[pin.name]).eq(buffer.i)
            elif pin.kind == "unclocked":
                m.submodules[pin.name] = buffer = io.Buffer("i", port)
                m.d.comb += inner.eq(buffer.i)
            elif pin.kind == "input":
                m.submodules[pin.name] = buffer = io.FFBuffer("i", port)
                m.d.comb += inner.eq(_synchronized(m, pin, buffer.i))
            elif pin.kind == "open_drain":
                m.submodules[pin.name] = buffer = io.FFBuffer("io", port)
                m.d.comb += [buffer.oe.eq(~inner.o), inner.i.eq(_synchronized(m, pin, buffer.i))]
            else:
                cell = io.DDRBuffer if pin.kind == "clock" else io.FFBuffer
                m.submodules[pin.name] = buffer = cell("o", port)
                m.d.comb += buffer.o.eq(pin.at_pad(inner))
        return m


class PadsTwin(wiring.Component):
    """Bit n of `first` and `second` is pin n's level in each half of the cycle.

    Bit n of `outside` is what the world drives onto it. An open-drain pin shows only what the
    FPGA does, and an unclocked one nothing: it may be faster than these cycles.
    """

    def __init__(self, pins: Sequence[Pin]) -> None:
        self._pins = pins
        rest = resting_levels(pins)
        super().__init__(
            {
                "inner": In(pin_signature(pins)),
                "outside": In(len(pins), init=rest),
                "first": Out(len(pins), init=rest),
                "second": Out(len(pins), init=rest),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        driven = []
        for pin, outside, ours in zip(self._pins, self.outside, self.first, strict=True):
            inner = getattr(self.inner, pin.name)
            taken = Signal(init=pin.rest ^ pin.inverted, name=f"{pin.name}_pad")
            if pin.kind == "input":
                m.d.sync += taken.eq(outside)
                m.d.comb += inner.eq(_synchronized(m, pin, taken))
                driven.append(outside)
            elif pin.kind == "unclocked":
                m.d.comb += inner.eq(outside)
                driven.append(Const(pin.rest, 1))
            elif pin.kind == "open_drain":
                m.d.sync += taken.eq(outside & ours)
                m.d.comb += inner.i.eq(_synchronized(m, pin, taken))
                driven.append(inner.o)
            else:
                driven.append(pin.at_pad(inner))
        m.d.sync += [
            self.first.eq(Cat(levels[0] for levels in driven)),
            self.second.eq(Cat(levels[-1] for levels in driven)),
        ]
        return m


def resting_levels(pins: Sequence[Pin]) -> int:
    return sum((pin.rest ^ pin.inverted) << bit for bit, pin in enumerate(pins))
