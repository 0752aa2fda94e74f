"""Splits a pixel's three levels into one brightness and three colours."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out


class Mixer(wiring.Component):
    """For a chip whose duty is brightness × colour / 255², both being bytes.

        levels  < r >< g >< b >---------------------------------------
        bytes   ----------------<brightness>----< r >----< g >----< b >

    Three levels in, and four bytes out: the least brightness that the brightest colour allows,
    which gives the finest steps, then each colour rounded to the nearest of those steps.
    """

    def __init__(self) -> None:
        super().__init__({"levels": In(stream.Signature(16)), "bytes": Out(stream.Signature(8))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # A level is 257 × high + (low - high), and 255 / 257 of it is its duty, out of 255².
        level = self.levels.payload
        low, high = level[:8], level[8:]
        rounds_up = Signal()
        needed = Signal(8, reset_less=True)
        is_brighter = Signal()
        brightness = Signal(8)
        m.d.sync += [
            rounds_up.eq(low > high),
            needed.eq(high + rounds_up),
            is_brighter.eq(needed > brightness),
        ]

        duties = Signal(data.ArrayLayout(16, 3), reset_less=True)
        color = Signal(range(4))
        settling = Signal(range(4))

        # Long division, to one binary place.
        remainder = Signal(8, reset_less=True)
        dividend = Signal(8, reset_less=True)
        trial = Signal(10, reset_less=True)
        quotient = Signal(10, reset_less=True)
        m.d.sync += trial.eq(Cat(dividend[-1], remainder) - brightness)

        next_color = [duties.eq(Cat(duties[1], duties[2], level - 2 * high)), color.eq(color + 1)]

        with m.FSM():
            with m.State("collect"), m.If(self.levels.valid):
                m.d.sync += settling.eq(settling + 1)
                with m.If(settling.all()):
                    m.d.comb += self.levels.ready.eq(1)
                    m.d.sync += next_color
                    with m.If(is_brighter):
                        m.d.sync += brightness.eq(needed)
                    with m.If(color == 2):
                        m.next = "brightness"
            with m.State("brightness"):
                m.d.sync += [self.bytes.payload.eq(brightness), color.eq(0)]
                m.next = "offer"
            with m.State("offer"):
                m.d.comb += self.bytes.valid.eq(1)
                with m.If(self.bytes.ready):
                    m.next = "next"
            with m.State("next"):
                m.d.sync += [Cat(dividend, remainder).eq(duties[0]), quotient.eq(1)]
                m.d.sync += next_color
                with m.If(color == 3):
                    m.d.sync += brightness.eq(0)
                    m.next = "collect"
                with m.Else():
                    m.next = "subtract"
            with m.State("subtract"):
                with m.If(quotient[-1]):
                    m.d.sync += self.bytes.payload.eq(quotient[1:] + quotient[0])
                    m.next = "offer"
                with m.Else():
                    m.next = "shift"
            with m.State("shift"):
                m.d.sync += [
                    remainder.eq(Mux(trial[-1], Cat(dividend[-1], remainder), trial)),
                    dividend.eq(dividend << 1),
                    quotient.eq(Cat(~trial[-1], quotient)),
                ]
                m.next = "subtract"
        return m
