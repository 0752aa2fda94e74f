"""What a QUERY can read."""

import struct
from collections.abc import Sequence

from amaranth import Module
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.settings import SettingsBus, SettingsMemory
from scanlight.gateware.platforms.ram import BLOCK_RAM
from scanlight.gateware.protocol import NOTE_BYTES, PAGE_WORDS, PAGES_PER_AREA, TABLE_WORDS, Area

# As the reader sees it: `areas[n]` is the word at `address` of area n, within two cycles.
PageBus = wiring.Signature(
    {
        "address": Out(range(PAGES_PER_AREA * PAGE_WORDS)),
        "areas": In(data.ArrayLayout(16, len(Area))),
    }
)


class Pages(wiring.Component):
    """The settings in force, the `description`, and the fault tester's `captured` word."""

    def __init__(self, registers: Sequence[int], description: bytes) -> None:
        self._registers, self._description = registers, description
        super().__init__({"bus": In(PageBus), "settings": In(SettingsBus), "captured": In(16)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # The driver's copy of the registers has no port to spare, so the host reads another.
        power_on = [*self._registers, *bytes(NOTE_BYTES // 2)]
        m.submodules.kept = kept = SettingsMemory(TABLE_WORDS, power_on)
        wiring.connect(m, wiring.flipped(self.settings), kept.bus)

        padded = self._description + bytes(len(self._description) % 2)
        words = struct.unpack(f">{len(padded) // 2}H", padded)
        m.submodules.description = rom = Memory(
            shape=16, depth=len(words), init=words, attrs=BLOCK_RAM
        )
        described = rom.read_port()

        m.d.comb += [
            kept.address.eq(self.bus.address),
            described.addr.eq(self.bus.address),
            self.bus.areas[Area.SETTINGS].eq(kept.word),
            self.bus.areas[Area.DESCRIPTION].eq(described.data),
            self.bus.areas[Area.CAPTURE].eq(self.captured),
        ]
        return m
