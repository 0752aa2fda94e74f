"""From a frame packet's body, raw or packed, to words in the frame memory."""

from itertools import pairwise

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.grouping import Grouping
from scanlight.gateware.packet import Packet
from scanlight.gateware.protocol import RUN_BITS, Run

_Code = data.StructLayout({"extra_words": RUN_BITS, "run": Run})


class FrameWriter(wiring.Component):
    r"""Fills a frame of `words` words, or twice that if deep. It is then `full`.

        read   ___/‾‾\________/‾‾\________
        word   ------<w0>--------<w1>-----
        write  _________/‾‾\________/‾‾\__

    A packed frame copies runs from the frame before, or from `stride` words back in itself. A
    copied word takes four cycles: ask, `read`, take `word`, `write`. A byte that comes meanwhile
    leaves the frame `spoilt`, and it never gets full. With a `grouping`, words go to its places.
    """

    def __init__(
        self, words: int, stride: int, position_bits: int, grouping: Grouping | None = None
    ) -> None:
        self._words, self._stride, self._grouping = words, stride, grouping
        super().__init__(
            {
                "packet": In(Packet),
                "position": Out(position_bits),
                "read": Out(1),
                "from_base": Out(1),
                "word": In(16),
                "write": Out(1),
                "data": Out(16),
                "full": Out(1),
                "spoilt": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packet, kind = self.packet, self.packet.kind
        is_packed = kind.packed_frame | kind.packed_deep_frame
        is_deep = kind.deep_frame | kind.packed_deep_frame

        written = Signal(len(self.position) + 1, reset_less=True)
        place = self._place(m, self._grouping, is_deep) if self._grouping else written
        words_left = Signal(range(-1, 1 << RUN_BITS), reset_less=True)
        code = _Code(packet.data)
        literal = Signal()
        second_byte = Signal()
        asking = Signal()
        taking = Signal()
        copying = Signal()
        spoilt = self.spoilt
        # A count first has all of a number's bits set when it reaches that number.
        reached = [written & words == words for words in (self._words, 2 * self._words)]
        at_end = Signal()
        m.d.sync += [
            at_end.eq(Mux(is_deep, reached[1], reached[0])),
            self.full.eq(at_end & ~spoilt & ~packet.opened & (words_left[-1] | ~is_packed)),
            asking.eq(0),
            self.read.eq(asking),
            taking.eq(self.read),
            self.write.eq(taking & ~at_end & ~spoilt),
            self.position.eq(place - Mux(asking & ~self.from_base, self._stride, 0)),
        ]

        with m.If(taking):
            m.d.sync += [self.data.eq(self.word), spoilt.eq(spoilt | at_end)]
        with m.If(self.write):
            m.d.sync += [written.eq(written + 1), words_left.eq(words_left - 1)]
            with m.If(is_packed & (words_left == 0)):
                m.d.sync += [literal.eq(0), copying.eq(0)]
            with m.Else():
                m.d.sync += asking.eq(copying)

        with m.If(packet.write & (is_packed | kind.frame | kind.deep_frame)):
            with m.If(copying | at_end):
                m.d.sync += spoilt.eq(1)
            with m.Elif(literal):
                m.d.sync += [
                    self.data.eq(Cat(packet.data, self.data)),
                    second_byte.eq(~second_byte),
                ]
                m.d.sync += self.write.eq(second_byte & ~spoilt)
            with m.Else():
                copies = code.run != Run.LITERAL
                m.d.sync += [
                    words_left.eq(code.extra_words),
                    self.from_base.eq(code.run == Run.KEEP),
                ]
                m.d.sync += [literal.eq(~copies), copying.eq(copies), asking.eq(copies)]

        with m.If(packet.opened):
            m.d.sync += [written.eq(0), words_left.eq(-1), literal.eq(~is_packed)]
            m.d.sync += Cat(second_byte, asking, taking, copying, spoilt, at_end).eq(0)
            m.d.sync += Cat(self.read, self.write).eq(0)
        return m

    def _place(self, m: Module, grouping: Grouping, is_deep: Value) -> Value:
        """Where the next word goes. Writes come far enough apart to look up each step."""
        stride = self._stride
        turn = Signal(range(stride), reset_less=True)
        step = Signal(range(-stride, stride + 1), reset_less=True)
        place = Signal.like(self.position, reset_less=True)
        shallow, deep = (
            Array(b - a for a, b in pairwise([*grouping.places(is_wide), stride]))[turn]
            for is_wide in (False, True)
        )
        m.d.sync += step.eq(Mux(is_deep, deep, shallow))
        with m.If(self.packet.opened):
            m.d.sync += [turn.eq(0), place.eq(0)]
        with m.Elif(self.write):
            m.d.sync += [turn.eq(Mux(turn == stride - 1, 0, turn + 1)), place.eq(place + step)]
        return place
