"""The frame memory: the UP5K's SPRAM, and the plain memory that stands in for it or replaces it."""

from dataclasses import dataclass

from amaranth import Array, Cat, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.vendor import LatticeICE40Platform

# Nothing here needs a word in the cycle in which it is written, so Yosys can spare the bypass.
BLOCK_RAM = {"ram_style": "block", "no_rw_check": 1}

SPRAM_BYTES = 32 * 1024
_WITH_SPRAM = ("iCE40UP5K", "iCE40UP3K")

# The platform of a simulation, in which a primitive gives way to its twin.
TWINS = object()


@dataclass(frozen=True)
class RamBudget:
    """The bytes that a board has for frames, in SPRAM or else in block RAM."""

    size: int
    in_spram: bool = True


class FrameRam(wiring.Component):
    r"""One port: writes `data`, or gives `word` a cycle later.

        address  < a  >< b  >< c  >------
        write    ______/‾‾‾‾‾\___________
        word     ------<at a>< ?? ><at c>

    It is `ways` memories side by side, and `row` has a word of each: those whose addresses differ
    only in the lowest bits. Take the contents at power-up to be random, and what is read after a
    write. On an FPGA without SPRAM they are plain memories.
    """

    def __init__(self, size: int, budget: RamBudget, ways: int = 1) -> None:
        if size > budget.size:
            raise ValueError(f"{size} bytes of frame memory are more than the {budget.size} here")
        self._size, self._in_spram, self._ways = size, budget.in_spram, ways
        super().__init__(
            {
                "read_address": In(range(size // 2)),
                "write_address": In(range(size // 2)),
                "write": In(1),
                "data": In(16),
                "word": Out(16),
                "row": Out(data.ArrayLayout(16, ways)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address = Signal.like(self.read_address)
        m.d.comb += address.eq(Mux(self.write, self.write_address, self.read_address))
        is_up5k = isinstance(platform, LatticeICE40Platform) and platform.device in _WITH_SPRAM
        in_spram = is_up5k and self._in_spram

        # Which bits of an address choose the block, and which the word within it.
        if self._ways > 1:
            blocks, way_bits = self._ways, (self._ways - 1).bit_length()
            number, within = slice(way_bits), slice(way_bits, None)
        elif in_spram:
            blocks, number, within = -(-self._size // SPRAM_BYTES), slice(14, None), slice(14)
        else:
            blocks, number, within = 1, slice(0), slice(None)

        words = [Signal(16, name=f"word{n}") for n in range(blocks)]
        for n, word in enumerate(words):
            write = self.write & (self.write_address[number] == n)
            if in_spram:
                m.submodules[f"spram{n}"] = self._spram(address[within], write, word)
            else:
                self._memory(m, n, address[within], write, word, noisy=platform is TWINS)
        block_read = Signal.like(address[number], reset_less=True)
        m.d.sync += block_read.eq(self.read_address[number])
        m.d.comb += self.word.eq(Array(words)[block_read])
        m.d.comb += self.row.eq(Cat(words) if self._ways > 1 else self.word)
        return m

    def _spram(self, address: Value, write: Value, word: Signal) -> Instance:
        return Instance(
            "SB_SPRAM256KA",
            i_CLOCK=ClockSignal(),
            i_ADDRESS=Cat(address, Const(0, 14 - len(address))),
            i_DATAIN=self.data,
            i_MASKWREN=Const(0b1111),
            i_WREN=write,
            i_CHIPSELECT=Const(1),
            i_STANDBY=Const(0),
            i_SLEEP=Const(0),
            i_POWEROFF=Const(1),
            o_DATAOUT=word,
        )

    def _memory(
        self, m: Module, number: int, address: Value, writing: Value, word: Signal, noisy: bool
    ) -> None:
        """Block RAM, and with `noisy` the twin of SPRAM."""
        m.submodules[f"memory{number}"] = memory = Memory(
            shape=16, depth=self._size // 2 // self._ways, init=[], attrs=BLOCK_RAM
        )
        write, read = memory.write_port(), memory.read_port()
        # Storing each word XORed with noise makes unwritten ones read as that noise.
        noise = (address * 0x9E37 + 0x79B9)[:16] if noisy else Const(0, 16)
        noise_read = Signal(16)
        if noisy:
            m.d.sync += noise_read.eq(Mux(self.write, ~noise, noise))
        m.d.comb += [
            write.addr.eq(address),
            write.data.eq(self.data ^ noise),
            write.en.eq(writing),
            read.addr.eq(address),
            word.eq(read.data ^ noise_read),
        ]
