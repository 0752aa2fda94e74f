"""The serial port of chips that run their PWM from DCK, so that it may never stop."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring

from scanlight.gateware.drivers.parts.shifter import (
    WORD_BITS,
    ShiftTiming,
    shifter_signature,
    word_layout,
)


class ContinuousShifter(wiring.Component):
    r"""A `Shifter` that fills every rest with idle clocks: data and LAT low.

        data  < b2 >< b1 >< b0 >____________
        dck   ___/‾‾\__/‾‾\__/‾‾\__/‾‾\__/‾‾
        lat   ______/‾‾‾‾‾‾‾‾‾‾‾\___________     lat_edges = 2

    The words of a block must come in time, since an idle clock among them would shift too. A
    period of three cycles gives the feeder that time. `in_step` marks each period's last cycle.
    """

    def __init__(self, timing: ShiftTiming, pins: int) -> None:
        if timing.period < 3 or timing.both_edges:
            raise ValueError(f"a continuous DCK takes 3 cycles a bit or more, not {timing.period}")
        self._period, self._pins = timing.period, pins
        super().__init__(shifter_signature(pins))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        phase = Signal(range(self._period))
        tick = Signal()
        m.d.sync += [phase.eq(Mux(tick, 0, phase + 1)), tick.eq(phase == self._period - 2)]

        word = Signal(word_layout(self._pins), reset_less=True)
        bit = Signal(range(WORD_BITS), reset_less=True)
        finished = Signal(init=1)
        m.d.sync += finished.eq(~self.busy | (bit == 0))
        with m.If(tick & finished):
            m.d.sync += [word.eq(self.words.payload), bit.eq(self.last_bit)]
            m.d.sync += self.busy.eq(self.words.valid)
        with m.Elif(tick):
            m.d.sync += [each.eq(each << 1) for each in word.pins]
            m.d.sync += bit.eq(bit - 1)
        m.d.comb += [self.words.ready.eq(tick & finished), self.in_step.eq(tick)]

        m.d.sync += [
            self.serial.dck.eq(Cat(2 * phase + half >= self._period for half in range(2))),
            self.serial.lat.eq(self.busy & word.latch & (bit < self.lat_edges)),
            self.serial.data.eq(Cat(each[-1] & self.busy for each in word.pins)),
        ]
        return m
