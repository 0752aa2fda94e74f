"""The frame memory: the UP5K's SPRAM, and the plain memory that stands in for it or replaces it."""

from dataclasses import dataclass, replace
from typing import Self

from amaranth import Array, Cat, ClockSignal, Const, Instance, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.vendor import LatticeICE40Platform

# Nothing here needs a word in the cycle in which it is written, so Yosys can spare the bypass.
BLOCK_RAM = {"ram_style": "block", "no_rw_check": 1}

SPRAM_BYTES = 32 * 1024
_BLOCK_RAM_BYTES = 512
_WITH_SPRAM = ("iCE40UP5K", "iCE40UP3K")

# The platform of a simulation, in which a primitive gives way to its twin.
TWINS = object()


@dataclass(frozen=True)
class RamBudget:
    """The bytes that a board has for frames, in SPRAM or else in block RAM."""

    size: int
    in_spram: bool = True

    def less(self, taken: int) -> Self:
        """What is left beside another memory, which takes whole blocks."""
        block = SPRAM_BYTES if self.in_spram else _BLOCK_RAM_BYTES
        return replace(self, size=self.size + taken // -block * block)


class FrameRam(wiring.Component):
    r"""One port: writes the bytes of `data` that `write` marks, or gives `word` a cycle later.

        address  < a  >< b  >< c  >------
        write    ______/‾‾‾‾‾\___________
        word     ------<at a>< ?? ><at c>

    Take the contents at power-up to be random, and `word` after a write. On an FPGA without
    SPRAM it is a plain memory.
    """

    def __init__(self, size: int, budget: RamBudget) -> None:
        if size > budget.size:
            raise ValueError(f"{size} bytes of frame memory are more than the {budget.size} here")
        self._size, self._in_spram = size, budget.in_spram
        super().__init__(
            {
                "read_address": In(range(size // 2)),
                "write_address": In(range(size // 2)),
                "write": In(2),
                "data": In(16),
                "word": Out(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address = Signal.like(self.read_address)
        m.d.comb += address.eq(Mux(self.write.any(), self.write_address, self.read_address))
        has_spram = isinstance(platform, LatticeICE40Platform) and platform.device in _WITH_SPRAM
        if has_spram and self._in_spram:
            self._spram(m, address)
        else:
            self._memory(m, address, noisy=platform is TWINS)
        return m

    def _spram(self, m: Module, address: Signal) -> None:
        within = Signal(14)
        m.d.comb += within.eq(address)
        words = [Signal(16, name=f"word{n}") for n in range(-(-self._size // SPRAM_BYTES))]
        for number, word in enumerate(words):
            m.submodules[f"spram{number}"] = Instance(
                "SB_SPRAM256KA",
                i_CLOCK=ClockSignal(),
                i_ADDRESS=within,
                i_DATAIN=self.data,
                i_MASKWREN=Cat(lane.replicate(2) for lane in self.write),
                i_WREN=self.write.any() & (self.write_address[14:] == number),
                i_CHIPSELECT=Const(1),
                i_STANDBY=Const(0),
                i_SLEEP=Const(0),
                i_POWEROFF=Const(1),
                o_DATAOUT=word,
            )
        block_read = Signal.like(address[14:], reset_less=True)
        m.d.sync += block_read.eq(self.read_address[14:])
        m.d.comb += self.word.eq(Array(words)[block_read])

    def _memory(self, m: Module, address: Signal, noisy: bool) -> None:
        """Block RAM, and with `noisy` the twin of SPRAM."""
        m.submodules.memory = memory = Memory(
            shape=16, depth=self._size // 2, init=[], attrs=BLOCK_RAM
        )
        write, read = memory.write_port(granularity=8), memory.read_port()
        # Storing each word XORed with noise makes unwritten ones read as that noise.
        noise = (address * 0x9E37 + 0x79B9)[:16] if noisy else Const(0, 16)
        noise_read = Signal(16)
        if noisy:
            m.d.sync += noise_read.eq(Mux(self.write.any(), ~noise, noise))
        m.d.comb += [
            write.addr.eq(address),
            write.data.eq(self.data ^ noise),
            write.en.eq(self.write),
            read.addr.eq(address),
            self.word.eq(read.data ^ noise_read),
        ]
