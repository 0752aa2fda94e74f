"""Every kind of cell that the compiled engine knows, against Amaranth's own simulator."""

from types import SimpleNamespace

import numpy as np
import pytest
from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import BOARD_CLOCK
from scanlight.host.virtual.engines import compiled, interpreted


def arithmetic(m, a, b):
    return [a + b, a - b, a * b, -a, a.as_signed() + b, a.as_signed() * b.as_signed()]


def bitwise(m, a, b):
    return [a & b, a | b, a ^ b, ~a, a.any(), a[:3].all(), a.xor(), a.bool(), Mux(a[0], a, b)]


def shifts(m, a, b):
    return [a << b[:3], a >> b, a.as_signed() >> b, a.bit_select(b, 3), a.word_select(b[:2], 3)]


def comparisons(m, a, b):
    pairs = (a[:3], b[:3]), (a[:3].as_signed(), b[:3].as_signed())
    return [each for x, y in pairs for each in (x == y, x != y, x < y, x <= y, x > y, x >= y)]


def switches(m, a, b):
    kept, now = Signal(signed(9), init=-3), Signal(8, init=0x5A)
    with m.Switch(a[:4]):
        with m.Case("1--0", 3):
            m.d.sync += kept[2:6].eq(b)
            m.d.comb += now[3:].eq(b)
        with m.Case("1---"), m.If(b[0]):
            m.d.sync += kept.eq(kept - 1)
        with m.Default():
            m.d.comb += now.bit_select(b[:3], 2).eq(a)
    return [kept, now, Array([a, b, 7])[a[:2]]]


def wider_than_a_word(m, a, b):
    wide = Signal(150, init=(1 << 149) + (1 << 64) + 1)
    with m.If(a[0]):
        m.d.sync += wide.eq(Mux(a[1], ~wide, Cat(b, wide) ^ wide))
    with m.If(a[2]):
        m.d.sync += wide[60:68].eq(b)
    return [wide[:16], wide[56:72], wide[120:136], wide[140:]]


def memories(m, a, b):
    m.submodules.memory = memory = Memory(shape=80, depth=5, init=[1 << 79, 2, 3 << 62])
    write, read = memory.write_port(granularity=40), memory.read_port()
    m.d.comb += [write.addr.eq(a), write.en.eq(a[3:]), write.data.eq(b.replicate(10))]
    m.d.comb += [read.addr.eq(b), read.en.eq(a[5])]
    return [read.data[:8], read.data[36:44], read.data[58:]]


class Circuit(wiring.Component):
    outside: In(16, init=0x1234)
    first: Out(62)
    second: Out(62)

    def __init__(self, logic):
        self._logic = logic
        super().__init__()

    def elaborate(self, platform):
        m = Module()
        results = Cat(self._logic(m, self.outside[:8], self.outside[8:]))
        m.d.sync += Cat(self.first, self.second).eq(results)
        return m


@pytest.mark.parametrize(
    "logic", [arithmetic, bitwise, shifts, comparisons, switches, wider_than_a_word, memories]
)
def test_both_engines_work_it_out_alike(logic, monkeypatch):
    random = np.random.default_rng(0)
    # An input often stays for some cycles, in which the compiled engine skips what rests.
    inputs = np.column_stack(
        [random.integers(1, 4, 400).cumsum(), random.integers(0, 1 << 16, 400)]
    )
    design = SimpleNamespace(panel=logic, clock=BOARD_CLOCK)
    for module in (compiled, interpreted):
        monkeypatch.setattr(module, "simulated_top", lambda _: Circuit(logic))

    expected = interpreted.AmaranthEngine(design).run(900, inputs)
    assert len(expected) > 100
    np.testing.assert_array_equal(compiled.CompiledEngine(design).run(900, inputs), expected)
