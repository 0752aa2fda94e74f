"""Banks of frames: one is shown, and only a whole, checked frame can take its place."""

from dataclasses import dataclass
from typing import Self

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.grouping import Grouping
from scanlight.gateware.frames.writer import FrameWriter
from scanlight.gateware.packet import Packet
from scanlight.gateware.platforms.ram import FrameRam, RamBudget


@dataclass(frozen=True)
class Banks:
    """How the frame memory is cut up. `deep` banks have room for 16 bits a sample.

    With a `grouping`, the words are stored in its order, and four are read at once.
    """

    samples: int
    count: int
    deep: bool
    grouping: Grouping | None = None

    @property
    def words(self) -> int:
        return self.samples if self.deep else self.samples // 2

    @property
    def ways(self) -> int:
        return 4 if self.grouping else 1

    @property
    def position_bits(self) -> int:
        return (self.words - 1).bit_length()

    @property
    def size(self) -> int:
        """In bytes. Two banks take turns by rows, and three each start at a power of two."""
        return 4 * self.words if self.count == 2 else 6 << self.position_bits

    @property
    def bank_at(self) -> int:
        """The lowest bit of the bank's number in an address."""
        return (self.ways - 1).bit_length() if self.count == 2 else self.position_bits

    def address(self, bank: Value, position: Value) -> Value:
        return Cat(position[: self.bank_at], bank, position[self.bank_at :])

    @classmethod
    def fit(cls, samples: int, budget: RamBudget, grouping: Grouping | None = None) -> Self | None:
        """The best cut that fits: 16-bit frames come before a third bank.

        A plain panel frees a bank only at the end of a PWM cycle, so it needs the third more.
        """
        cuts = [cls(samples, count, deep, grouping) for deep in (True, False) for count in (3, 2)]
        if grouping:
            cuts.sort(key=lambda cut: -cut.count)
        return next((cut for cut in cuts if cut.size <= budget.size), None)


class ShownFrame(wiring.Signature):
    """As its reader sees it: if `granted`, the `words` at `position` come in the next cycle."""

    def __init__(self, banks: Banks) -> None:
        super().__init__(
            {
                "position": Out(banks.position_bits),
                "granted": In(1),
                "words": In(data.ArrayLayout(16, banks.ways)),
                "deep": In(1),
            }
        )


class FrameBuffer(wiring.Component):
    r"""Stores frames from the link, and lends the shown one to a reader.

        released  _/\________________________
        waiting   __/‾‾‾‾‾‾‾‾‾\______________
        take      ___________/\______________
        shown     <    old    ><    new     >

    A frame is `released` as it is `accepted`, or if it is held, by the SHOW that names its tag. A
    held one is lost if another frame or a CLEAR begins first.
    `take` makes the newest released frame the shown one. `lit` is low until then, and after a
    CLEAR. With three banks a newer frame replaces one that is `waiting`; with two, the newer one
    is lost. Either raises `dropped`, as does a packed frame that builds on another frame than the
    last one accepted.
    """

    def __init__(self, banks: Banks, budget: RamBudget, stride: int) -> None:
        self._banks, self._budget, self._stride = banks, budget, stride
        super().__init__(
            {
                "packet": In(Packet),
                "full": Out(1),
                "spoilt": Out(1),
                "accepted": Out(1),
                "released": Out(1),
                "dropped": Out(1),
                "waiting": Out(1),
                "take": In(1),
                "lit": Out(1),
                "shown_frame": In(ShownFrame(banks)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        banks, packet = self._banks, self.packet
        m.submodules.ram = ram = FrameRam(banks.size, self._budget, banks.ways)
        m.submodules.writer = writer = FrameWriter(
            banks.samples // 2, self._stride, banks.position_bits, banks.grouping
        )
        wiring.connect(m, wiring.flipped(packet), writer.packet)

        shown = Signal(range(banks.count), init=0)
        newest = Signal(range(banks.count), init=1)
        incoming = Signal(range(3), init=2, name="incoming") if banks.count == 3 else newest
        newest_is_deep = Signal()
        shown_is_deep = Signal()
        newest_is_lit = Signal()

        is_deep = packet.kind.deep_frame | packet.kind.packed_deep_frame
        is_frame = packet.kind.frame | packet.kind.packed_frame | is_deep
        base = Signal.like(shown)
        base_tag = Signal(8, reset_less=True)
        is_named = packet.argument == base_tag
        # The last frame accepted was held and never released, so `base` is not the tag's frame.
        is_kept_back = Signal()
        has_base = Signal()
        m.d.sync += has_base.eq(
            newest_is_lit & (newest_is_deep == is_deep) & is_named & ~is_kept_back
        )

        filling = Signal()
        is_whole = Signal()
        incoming_is_deep = Signal(reset_less=True)
        releases = Signal()
        with m.If(packet.intact | writer.read & writer.from_base & ~has_base):
            m.d.sync += [filling.eq(0), releases.eq(0)]
        with m.Elif(packet.opened):
            has_room = is_frame & ((banks.count == 3) | ~self.waiting)
            m.d.sync += [
                filling.eq(has_room),
                releases.eq(has_room & ~packet.held | packet.kind.show & is_named & is_whole),
            ]
            with m.If(is_frame | packet.kind.clear):
                m.d.sync += is_whole.eq(0)
        filled = packet.intact & filling
        with m.If(filled):
            m.d.sync += [base_tag.eq(packet.tag), is_whole.eq(1), is_kept_back.eq(1)]
        with m.If(is_frame):
            m.d.sync += incoming_is_deep.eq(is_deep)
        m.d.comb += [
            self.released.eq(packet.intact & releases),
            self.accepted.eq(filled | self.released),
        ]
        m.d.sync += self.dropped.eq(
            packet.intact & is_frame & ~filling
            | self.released & self.waiting & ~self.take & newest_is_lit
        )

        swap = self.take & self.waiting
        with m.If(swap):
            m.d.sync += [shown.eq(newest), newest.eq(shown), self.waiting.eq(0)]
            m.d.sync += [shown_is_deep.eq(newest_is_deep), self.lit.eq(newest_is_lit)]
        with m.If(self.released):
            m.d.sync += [
                self.waiting.eq(1),
                newest_is_lit.eq(1),
                is_whole.eq(0),
                is_kept_back.eq(0),
            ]
            m.d.sync += [newest_is_deep.eq(incoming_is_deep), base.eq(incoming)]
            if banks.count == 3:
                m.d.sync += [newest.eq(incoming), incoming.eq(Mux(swap, shown, newest))]
        with m.If(packet.intact & packet.kind.clear):
            m.d.sync += [self.waiting.eq(1), newest_is_lit.eq(0)]

        # The link cannot wait, so the writer takes the one port and a read tries again.
        shown_frame = self.shown_frame
        writers_turn = writer.read | writer.write
        source = Mux(writer.read, Mux(writer.from_base, base, incoming), shown)[: len(shown)]
        position = Mux(writers_turn, writer.position, shown_frame.position)
        m.d.comb += [
            ram.read_address.eq(banks.address(source, position)),
            ram.write_address.eq(banks.address(incoming, writer.position)),
            ram.write.eq(writer.write & filling),
            ram.data.eq(writer.data),
            writer.word.eq(ram.word),
            shown_frame.granted.eq(~writers_turn),
            shown_frame.words.eq(ram.row),
            shown_frame.deep.eq(shown_is_deep & banks.deep),
            self.full.eq(writer.full),
            self.spoilt.eq(writer.spoilt),
        ]
        return m
