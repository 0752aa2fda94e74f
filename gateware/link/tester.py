"""Has the driver run a fault test, and keeps what the chips send back for the host to read."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from scanlight.gateware.drivers.parts.interface import FaultTest
from scanlight.gateware.packet import Packet
from scanlight.gateware.platforms.ram import BLOCK_RAM
from scanlight.gateware.protocol import CAPTURE_WORDS, PAGE_WORDS, TEST_PIN_BITS

_Request = data.StructLayout({"pin": TEST_PIN_BITS, "window": 8 - TEST_PIN_BITS})


class FaultTester(wiring.Component):
    r"""Takes a TEST packet unless a test is under way, and packs its pieces first bit on top.

        accepted    _/\_______________________
        test.asked  __/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\_
        test.heard  ______/\__/\__ ... /\_____
        test.done   _______________________/\_

    Of a test's `words` words it keeps one window of CAPTURE_WORDS, so a large panel costs more
    runs of the test and no more memory. With no words, it is empty. `word` follows `address` by
    a cycle.
    """

    def __init__(self, words: int, piece_bits: int) -> None:
        self._words = words
        super().__init__(
            {
                "packet": In(Packet),
                "accepted": Out(1),
                "test": In(FaultTest(piece_bits)),
                "address": In(range(CAPTURE_WORDS)),
                "word": Out(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if not self._words:
            return m
        packet, test = self.packet, self.test
        request = Signal(_Request, reset_less=True)
        m.d.comb += [
            self.accepted.eq(packet.intact & packet.kind.test & ~test.asked),
            test.pin.eq(request.pin),
        ]
        m.d.sync += test.asked.eq(self.accepted | test.asked & ~test.done)
        with m.If(~test.asked):
            m.d.sync += request.eq(packet.argument)

        depth = min(CAPTURE_WORDS, -(-self._words // PAGE_WORDS) * PAGE_WORDS)
        m.submodules.memory = memory = Memory(shape=16, depth=depth, init=[], attrs=BLOCK_RAM)
        write, read = memory.write_port(), memory.read_port()

        window = request.window[: ((self._words - 1) // CAPTURE_WORDS).bit_length()]
        piece = Signal(range(16 // len(test.piece)), reset_less=True)
        position = Signal(range(self._words), reset_less=True)
        word = Signal(16, reset_less=True)
        arrived = Signal()
        m.d.sync += [
            arrived.eq(test.heard),
            write.en.eq(test.heard & (position[len(self.address) :] == window)),
        ]
        with m.If(test.heard):
            m.d.sync += word.eq(Cat(test.piece, word))
        with m.If(~test.asked):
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
