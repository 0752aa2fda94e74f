"""A plain chip's register writes, a bit at a time and so with no shift register."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.drivers.parts.shifter import WORD_BITS, Serial
from scanlight.gateware.frames.settings import SettingsBus, SettingsMemory
from scanlight.gateware.panel import Chain
from scanlight.gateware.protocol import REGISTER_STRIDE, TABLE_WORDS

Write = data.StructLayout({"slot": 2, "lat_edges": range(WORD_BITS)})


class RegisterSender(wiring.Component):
    r"""Sends every chip its colour's word of a slot. `write` must hold while `busy`.

        busy  _/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\_
        data  _______< b15 > ... < b1  >< b0  >_____
        dck   __________/‾‾\ ... ___/‾‾\___/‾‾\_____
        lat   _______________..._/‾‾‾‾‾‾‾‾‾‾‾‾\_____     lat_edges = 2

    While one bit is on the pins, the next is read for each colour in turn. So a bit takes four
    cycles, or `period` if that is more.
    """

    def __init__(self, chain: Chain, period: int, registers: Sequence[int]) -> None:
        self._chain, self._registers = chain, registers
        self._period = max(period, REGISTER_STRIDE)
        super().__init__(
            {
                "write": In(Write),
                "go": In(1),
                "busy": Out(1),
                "settings": In(SettingsBus),
                "serial": Out(Serial(chain.colors)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bits, period = self._chain.chips * WORD_BITS, self._period
        m.submodules.registers = registers = SettingsMemory(TABLE_WORDS, self._registers)
        wiring.connect(m, wiring.flipped(self.settings), registers.bus)

        phase = Signal(range(period))
        left = Signal(range(-2, bits), reset_less=True)
        fetched = Signal(self._chain.colors, reset_less=True)
        m.d.comb += registers.address.eq(Cat(phase[:2], self.write.slot))
        with m.If(phase.matches(*range(1, len(fetched) + 1))):
            m.d.sync += fetched.eq(Cat(fetched, registers.word.bit_select(left[:4], 1))[1:])

        sending = Signal()
        under_lat = Signal()
        is_last_word = Signal()
        m.d.sync += is_last_word.eq(left[4:] == 0)
        m.d.sync += phase.eq(Mux(self.busy & (phase != period - 1), phase + 1, 0))
        with m.If(~self.busy):
            m.d.sync += [self.busy.eq(self.go), left.eq(bits - 1)]
        with m.Elif(phase == period - 1):
            m.d.sync += [
                left.eq(left - 1),
                sending.eq(~left[-1]),
                under_lat.eq(is_last_word & (left[:4] < self.write.lat_edges)),
                self.busy.eq(~left[-1] | sending),
            ]

        with m.If(phase == 0):
            m.d.sync += [
                self.serial.data.eq(Mux(sending, fetched, 0)),
                self.serial.lat.eq(under_lat),
            ]
        m.d.sync += self.serial.dck.eq(
            Cat(sending & (2 * phase + half >= period) for half in range(2))
        )
        return m
