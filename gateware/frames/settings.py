"""The two banks of run-time settings, and the rule for when they change places."""

from collections.abc import Sequence

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from scanlight.gateware.packet import Packet
from scanlight.gateware.platforms.ram import BLOCK_RAM
from scanlight.gateware.protocol import PAGE_WORDS, SETTINGS_BYTES, TABLE_WORDS, WITH_NEXT_FRAME

# The bytes of a SETTINGS packet, on their way into the bank that is not `bank`.
# Left unconnected, it keeps the power-on settings.
SettingsBus = wiring.Signature(
    {"bank": Out(1), "write": Out(1), "index": Out(range(SETTINGS_BYTES)), "data": Out(8)}
)


class SettingsMemory(wiring.Component):
    """Both banks of the settings' words from `first` on. `word` follows `address` by a cycle.

    `roomy` rounds the depth up to a power of two, which spends block RAM to spare a multiplexer.
    """

    def __init__(self, first: int, power_on: Sequence[int], roomy: bool = False) -> None:
        self._first, self._power_on, self._roomy = first, power_on, roomy
        super().__init__(
            {
                "bus": In(SettingsBus),
                "address": In(range(len(power_on))),
                "enable": In(1, init=1),
                "word": Out(16),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        bus, first, size = self.bus, self._first, len(self._power_on)
        depth = 2 << (size - 1).bit_length() if self._roomy else 2 * size
        both_banks = [word for word in self._power_on for _ in range(2)]
        m.submodules.memory = memory = Memory(
            shape=16, depth=depth, init=both_banks, attrs=BLOCK_RAM
        )

        # The words are whole pages, so only the page's number needs arithmetic.
        offset, page = bus.index[1:9], bus.index[9:]
        pages = range(first // PAGE_WORDS, (first + size) // PAGE_WORDS)
        is_ours = page.matches(*pages)
        our_page = Array((number - pages[0]) % 4 for number in range(1 << len(page)))[page]
        write = memory.write_port(granularity=8)
        m.d.comb += [
            write.addr.eq(Cat(~bus.bank, offset, our_page)),
            write.data.eq(bus.data.replicate(2)),
            write.en.eq(Mux(bus.write & is_ours, Mux(bus.index[0], 0b01, 0b10), 0)),
        ]

        read = memory.read_port()
        m.d.comb += [
            read.addr.eq(Cat(bus.bank, self.address)),
            read.en.eq(self.enable),
            self.word.eq(read.data),
        ]
        return m


class SettingsBanks(wiring.Component):
    r"""Makes intact settings current at the driver's next `take`, so that no frame gets a mix.

        accepted        _/\____________________
        held            __/‾‾‾‾‾‾‾\____________
        frame_released  _________/\____________
        waiting         __________/‾‾‾‾‾‾‾\____
        take            _________________/\____
        bus.bank        ------- 0 --------><- 1

    Settings that are `held` wait for `frame_released` as well, and give way to newer ones.
    While others are `waiting` no bank is free, and a SETTINGS packet is not `accepted`.
    `keep_registers` leaves a packet's registers out.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "packet": In(Packet),
                "frame_released": In(1),
                "take": In(1),
                "keep_registers": In(1),
                "bus": Out(SettingsBus),
                "accepted": Out(1),
                "waiting": Out(1),
                "held": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packet = self.packet
        at_registers = packet.index[9:] == TABLE_WORDS // PAGE_WORDS
        filling = Signal()
        with m.If(packet.opened):
            m.d.sync += filling.eq(packet.kind.settings & ~self.waiting)
            with m.If(packet.kind.settings):
                m.d.sync += self.held.eq(0)
        m.d.comb += [
            self.bus.write.eq(packet.write & filling & ~(self.keep_registers & at_registers)),
            self.bus.index.eq(packet.index),
            self.bus.data.eq(packet.data),
            self.accepted.eq(packet.intact & filling),
        ]

        with m.If(self.take & self.waiting):
            m.d.sync += [self.bus.bank.eq(~self.bus.bank), self.waiting.eq(0)]
        with m.If(self.accepted):
            hold = (packet.argument & WITH_NEXT_FRAME).any()
            m.d.sync += [self.held.eq(hold), self.waiting.eq(~hold)]
        with m.If(self.frame_released & self.held):
            m.d.sync += [self.held.eq(0), self.waiting.eq(1)]
        return m
