"""The driver of every chip with a DCK, LAT and GCK port, and the steps that it understands."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.drivers.feeder import Feeder, GreyFormat, transfer_layout
from gateware.drivers.scanner import Scanner, ScanTiming
from gateware.drivers.sequencer import FrameControl, Program, Sequencer, Step
from gateware.drivers.shifter import WORD_BITS, Shifter, ShiftTiming
from gateware.panel import Chain
from gateware.platforms.pads import Pin, pin_signature
from gateware.settings import SettingsBus

START_SCAN = Step({"start_scan": 1})
HALT_SCAN = Step({"halt_scan": 1})


def jump_unless(slot: int, target: str) -> Step:
    """A run-time switch: jump unless bit 0 of the slot's first word is set."""
    return Step({"transfer": {"slot": slot}}).then_jump(target, when="switched_off")


def driver_signature(pins: Sequence[Pin]) -> dict[str, wiring.Member]:
    """The ports of any driver. After `frame.take`, `levels` come in the order of the `Chain`."""
    return {
        "frame": Out(FrameControl),
        "levels": In(stream.Signature(16)),
        "settings": In(SettingsBus),
        "missing_devices": Out(16),
        "pins": Out(pin_signature(pins)),
    }


@dataclass(frozen=True)
class SerialPort:
    """A chain's shape and timing, and the steps that send something down it.

    `lat` is the number of clock edges under LAT at the end of each block.
    """

    chain: Chain
    shift: ShiftTiming
    scan: ScanTiming
    grey: GreyFormat

    @property
    def pins(self) -> tuple[Pin, ...]:
        data_pins = (Pin(f"d{number}") for number in range(self.chain.pins))
        clocks = (Pin("dck", "clock"), Pin("lat"), Pin("gck", "clock"))
        return (*data_pins, *clocks, *self.scan.rows.pins)

    @property
    def chain_words(self) -> int:
        """The words that fill every chip's shift register once."""
        return self.chain.chips * self.chain.words_per_channel

    def command(self, lat: int) -> Step:
        """LAT high over `lat` edges, after one edge more if it takes that to rest DCK low."""
        bits = lat + lat % self.shift.bits_per_period
        return self._send(lat, bits=bits, words=1)

    def write(self, slot: int, lat: int) -> Step:
        return self._send(lat, words=self.chain_words, from_slot=1, slot=slot)

    def levels(self, blocks: int, lat: int) -> Step:
        return self._send(lat, words=self.chain_words, blocks=blocks, from_levels=1)

    def _send(
        self, lat: int, *, words: int, blocks: int = 1, bits: int = WORD_BITS, **source: Any
    ) -> Step:
        transfer = {"words": words - 2, "blocks": blocks - 2, "latch": 1, **source}
        return Step({"send": 1, "transfer": transfer, "last_bit": bits - 1, "lat_edges": lat})


class SerialDriver(wiring.Component):
    """Plays `program` on `port`, with `registers` as the register memory's power-on words."""

    def __init__(self, port: SerialPort, program: Program, registers: Sequence[int]) -> None:
        self._port, self._program, self._registers = port, program, registers
        super().__init__(driver_signature(port.pins))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port = self._port
        layout = data.StructLayout(
            {
                "send": 1,
                "transfer": transfer_layout(port.chain),
                "last_bit": range(WORD_BITS),
                "lat_edges": range(WORD_BITS),
                "start_scan": 1,
                "halt_scan": 1,
            }
        )
        m.submodules.sequencer = sequencer = Sequencer(self._program, layout, ["switched_off"])
        m.submodules.feeder = feeder = Feeder(port.chain, port.grey, self._registers)
        m.submodules.shifter = shifter = Shifter(port.shift, port.chain.pins)
        m.submodules.scanner = scanner = Scanner(port.scan)
        wiring.connect(m, sequencer.frame, wiring.flipped(self.frame))
        wiring.connect(m, wiring.flipped(self.settings), feeder.settings)
        wiring.connect(m, wiring.flipped(self.levels), feeder.levels)
        wiring.connect(m, feeder.words, shifter.words)

        action, go = sequencer.action, sequencer.go
        run = Signal()
        with m.If(go):
            m.d.sync += run.eq(action.start_scan | run & ~action.halt_scan)
        m.d.comb += [
            feeder.go.eq(go & action.send),
            feeder.transfer.eq(action.transfer),
            shifter.last_bit.eq(action.last_bit),
            shifter.lat_edges.eq(action.lat_edges),
            scanner.run.eq(run),
            sequencer.conditions.switched_off.eq(~feeder.register[0]),
            sequencer.busy.eq(
                feeder.busy
                | shifter.busy
                | action.halt_scan & ~scanner.halted
                | action.start_scan & scanner.halted
            ),
        ]

        outputs = Cat(shifter.data, shifter.dck, shifter.lat, scanner.gck, scanner.rows)
        m.d.comb += Cat(getattr(self.pins, pin.name) for pin in port.pins).eq(outputs)
        return m
