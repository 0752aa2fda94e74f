"""The frame memory: the UP5K's SPRAM, and the plain memory that stands in for it."""

from dataclasses import dataclass

from amaranth import Array, ClockSignal, Const, Instance, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

# Nothing here needs a word in the cycle in which it is written, so Yosys can spare the bypass.
BLOCK_RAM = {"ram_style": "block", "no_rw_check": 1}

SPRAM_BYTES = 32 * 1024


@dataclass(frozen=True)
class RamBudget:
    """The bytes that a board has for frames."""

    size: int

    def less(self, taken: int) -> "RamBudget":
        """What is left beside another memory, which takes whole blocks."""
        return RamBudget(self.size + taken // -SPRAM_BYTES * SPRAM_BYTES)


class FrameRam(wiring.Component):
    """One port: writes a byte, or reads the big-endian `word` around it a cycle later.

    The contents are random at power-up, and so is `word` after a write.
    """

    def __init__(self, size: int, budget: RamBudget) -> None:
        if size > budget.size:
            raise ValueError(f"{size} bytes of frame memory are more than the {budget.size} here")
        self._size = size
        super().__init__(
            {"address": In(range(size)), "write": In(1), "byte": In(8), "word": Out(16)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes = Mux(self.address[0], 0b01, 0b10)
        if platform is None:
            self._twin(m, lanes)
        else:
            self._spram(m, lanes)
        return m

    def _spram(self, m: Module, lanes: Value) -> None:
        address, block = Signal(14), self.address[15:]
        m.d.comb += address.eq(self.address[1:])
        words = [Signal(16, name=f"word{n}") for n in range(-(-self._size // SPRAM_BYTES))]
        for number, word in enumerate(words):
            m.submodules[f"spram{number}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=address,
                i_DATAIN=self.byte.replicate(2),
                i_MASKWREN=lanes[0].replicate(2) | lanes[1].replicate(2) << 2,
                i_WREN=self.write & (block == number),
                i_CHIPSELECT=Const(1),
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),
                o_DATAOUT=word,
            )
        block_read = Signal.like(block, reset_less=True)
        m.d.sync += block_read.eq(block)
        m.d.comb += self.word.eq(Array(words)[block_read])

    def _twin(self, m: Module, lanes: Value) -> None:
        m.submodules.memory = memory = Memory(shape=16, depth=self._size // 2, init=[])
        write, read = memory.write_port(granularity=8), memory.read_port()
        # Storing each word XORed with noise makes unwritten ones read as that noise.
        noise = (self.address[1:] * 0x9E37 + 0x79B9)[:16]
        noise_read = Signal(16)
        m.d.sync += noise_read.eq(Mux(self.write, ~noise, noise))
        m.d.comb += [
            write.addr.eq(self.address[1:]),
            write.data.eq(self.byte.replicate(2) ^ noise),
            write.en.eq(Mux(self.write, lanes, 0)),
            read.addr.eq(self.address[1:]),
            self.word.eq(read.data ^ noise_read),
        ]
