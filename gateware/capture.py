"""Keeps what the chips send back during a test, for the host to read."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gateware.platforms.ram import BLOCK_RAM
from gateware.protocol import CAPTURE_WORDS, PAGE_WORDS


class Capture(wiring.Component):
    """Packs `pieces` of `width` bits into words, first bit on top, from `restart` on.

    Of a test's `words` words it keeps one `window` of CAPTURE_WORDS, so a large panel costs
    more runs of the test and no more memory. `word` follows `address` by a cycle.
    """

    def __init__(self, words: int, width: int) -> None:
        self._words = words
        super().__init__(
            {
                "restart": In(1),
                "window": In(range(-(-words // CAPTURE_WORDS))),
                "pieces": In(stream.Signature(width, always_ready=True)),
                "address": In(range(CAPTURE_WORDS)),
                "word": Out(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        depth = min(CAPTURE_WORDS, -(-self._words // PAGE_WORDS) * PAGE_WORDS)
        m.submodules.memory = memory = Memory(shape=16, depth=depth, init=[], attrs=BLOCK_RAM)
        write, read = memory.write_port(), memory.read_port()

        piece = Signal(range(16 // len(self.pieces.payload)), reset_less=True)
        position = Signal(range(self._words), reset_less=True)
        word = Signal(16, reset_less=True)
        arrived = Signal()
        m.d.sync += [
            arrived.eq(self.pieces.valid),
            write.en.eq(self.pieces.valid & (position[len(self.address) :] == self.window)),
        ]
        with m.If(self.pieces.valid):
            m.d.sync += word.eq(Cat(self.pieces.payload, word))
        with m.If(self.restart):
            m.d.sync += Cat(piece, position).eq(0)
        with m.Elif(arrived):
            m.d.sync += Cat(piece, position).eq(Cat(piece, position) + 1)
        m.d.comb += [
            write.addr.eq(position),
            write.data.eq(word),
            read.addr.eq(self.address),
            self.word.eq(read.data),
        ]
        return m
