"""Which colour a value in the stream of levels has."""

from amaranth import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.panel import Chain


class ColorCounter(wiring.Component):
    """Follows the order of a frame: one value for each lane, then the next colour."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        super().__init__({"restart": In(1), "advance": In(1), "color": Out(2)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lane = Signal(range(self._chain.lanes))
        with m.If(self.restart):
            m.d.sync += [lane.eq(0), self.color.eq(0)]
        with m.Elif(self.advance & (lane == self._chain.lanes - 1)):
            is_last = self.color == self._chain.colors - 1
            m.d.sync += [lane.eq(0), self.color.eq(Mux(is_last, 0, self.color + 1))]
        with m.Elif(self.advance):
            m.d.sync += lane.eq(lane + 1)
        return m
