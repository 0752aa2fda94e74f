"""Banks of frames: one is shown, and only a whole, checked frame can take its place."""

from dataclasses import dataclass
from typing import Self

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.packets import Packet
from gateware.platforms.ram import FrameRam, RamBudget

# `fine` is the low byte of a 16-bit sample, and zero for an 8-bit one.
Sample = data.StructLayout({"fine": 8, "coarse": 8})


@dataclass(frozen=True)
class Banks:
    """How the frame memory is cut up. `deep` banks have room for 16 bits a sample."""

    samples: int
    count: int
    deep: bool

    @property
    def index_bits(self) -> int:
        return max(self.samples * (1 + self.deep) - 1, 2).bit_length()

    @property
    def size(self) -> int:
        return self.count << self.index_bits

    @classmethod
    def fit(cls, samples: int, budget: RamBudget, deep: bool = True) -> Self | None:
        """The best cut that fits: 16-bit frames come before a third bank."""
        cuts = (cls(samples, count, wide) for wide in (deep, False) for count in (3, 2))
        return next((cut for cut in cuts if cut.size <= budget.size), None)


class FrameBuffer(wiring.Component):
    """Stores frames from the link, and streams the shown one to the driver.

    `take` makes the newest accepted frame the shown one, and starts `samples` again from its
    beginning. `lit` is low until then, and after a CLEAR. With three banks a newer frame
    replaces one that is `waiting`; with two, the newer one is lost. Either raises `dropped`.
    """

    def __init__(self, banks: Banks, budget: RamBudget) -> None:
        self._banks, self._budget = banks, budget
        super().__init__(
            {
                "packet": In(Packet),
                "accepted": Out(1),
                "dropped": Out(1),
                "waiting": Out(1),
                "take": In(1),
                "lit": Out(1),
                "samples": Out(stream.Signature(Sample)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        banks, packet = self._banks, self.packet
        m.submodules.ram = ram = FrameRam(banks.size, self._budget)

        shown = Signal(range(banks.count), init=0)
        newest = Signal(range(banks.count), init=1)
        incoming = Signal(range(3), init=2, name="incoming") if banks.count == 3 else newest
        newest_is_deep = Signal()
        shown_is_deep = Signal()
        newest_is_lit = Signal()

        is_frame = packet.kind.frame | packet.kind.deep_frame
        filling = Signal()
        with m.If(packet.intact):
            m.d.sync += filling.eq(0)
        with m.Elif(packet.opened):
            m.d.sync += filling.eq(is_frame & ((banks.count == 3) | ~self.waiting))
        m.d.comb += self.accepted.eq(packet.intact & filling)
        m.d.sync += self.dropped.eq(
            packet.intact & is_frame & (~filling | self.waiting & ~self.take & newest_is_lit)
        )

        swap = self.take & self.waiting
        with m.If(swap):
            m.d.sync += [shown.eq(newest), newest.eq(shown), self.waiting.eq(0)]
            m.d.sync += [shown_is_deep.eq(newest_is_deep), self.lit.eq(newest_is_lit)]
        with m.If(self.accepted):
            m.d.sync += [self.waiting.eq(1), newest_is_lit.eq(1)]
            m.d.sync += newest_is_deep.eq(packet.kind.deep_frame)
            if banks.count == 3:
                m.d.sync += [newest.eq(incoming), incoming.eq(Mux(swap, shown, newest))]
        with m.If(packet.intact & packet.kind.clear):
            m.d.sync += [self.waiting.eq(1), newest_is_lit.eq(0)]

        # The link cannot wait, so a write takes the one port and a read tries again.
        position = Signal(banks.index_bits, reset_less=True)
        write_address = Cat(packet.index[: banks.index_bits], incoming)
        m.d.comb += [
            ram.write.eq(packet.write & filling),
            ram.address.eq(Mux(packet.write, write_address, Cat(position, shown))),
            ram.byte.eq(packet.data),
        ]

        sample = self.samples.payload
        reading = Signal()
        has_room = ~self.samples.valid | self.samples.ready
        m.d.sync += reading.eq(~reading & has_room & ~packet.write)
        with m.If(reading):
            m.d.sync += [
                sample.coarse.eq(Mux(position[0], ram.word[:8], ram.word[8:])),
                sample.fine.eq(Mux(shown_is_deep, ram.word[:8], 0)),
                position.eq(position + Mux(shown_is_deep, 2, 1)),
                self.samples.valid.eq(1),
            ]
        with m.Elif(self.samples.ready):
            m.d.sync += self.samples.valid.eq(0)
        with m.If(self.take):
            m.d.sync += [position.eq(0), reading.eq(0), self.samples.valid.eq(0)]
        return m
