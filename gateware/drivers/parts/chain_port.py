"""The DCK, LAT and GCK port of a chain of chips, and the steps that send something down it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from amaranth import Cat, Value
from amaranth.hdl import ValueLike

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.parts.feeder import LEVEL_CYCLES, GreyFormat
from scanlight.gateware.drivers.parts.scanner import ScanTiming
from scanlight.gateware.drivers.parts.sequencer import STEP_CYCLES, Step
from scanlight.gateware.drivers.parts.shifter import WORD_BITS, ShiftTiming
from scanlight.gateware.panel import Chain
from scanlight.gateware.platforms.pads import Pin

START_SCAN = Step({"start_scan": 1})
HALT_SCAN = Step({"halt_scan": 1})
NEXT_ROW = Step({"next_row": 1})
NEXT_ENTRY = Step({"next_entry": 1})
TAKE_AGAIN = Step({"same_frame": 1}, take=True)


def jump_unless(slot: int, target: str) -> Step:
    """A run-time switch: jump unless bit 0 of the slot's first word is set."""
    return Step({"transfer": {"slot": slot}}).then_jump(target, when="switched_off")


def holding(steps: Iterable[Step], **flags: int) -> list[Step]:
    """The steps, with these flags of their action set throughout."""
    return [replace(step, action={**step.action, **flags}) for step in steps]


@dataclass(frozen=True)
class ChainPort:
    """A chain's shape and timing, and the steps that send something down it.

    `lat` is the number of clock edges under LAT at the end of each block. A block fills every
    chip's shift register `depth` times. `do_pins` are the data pins whose chain's DO comes back.
    A counter of `table_length` entries picks a slot in rotation, or a level's share.
    GCK rests high where it is an output enable.
    """

    clock: Clock
    chain: Chain
    shift: ShiftTiming
    scan: ScanTiming
    grey: GreyFormat
    do_pins: tuple[int, ...] = ()
    table_length: int = 1
    gck_rest: int = 0

    @property
    def dck_hz(self) -> float:
        return self.clock.rate(self.shift.period)

    @property
    def gck_hz(self) -> float:
        """Zero where there is no regular clock."""
        scan = self.scan
        if scan.varies:
            return 0
        return self.clock.rate(scan.visit_cycles if scan.steady else scan.period)

    @property
    def output_pins(self) -> tuple[Pin, ...]:
        data_pins = (
            Pin(f"d{number}", inverted=self.shift.inverts_data) for number in range(self.chain.pins)
        )
        clocks = (
            Pin("dck", "clock", inverted=self.shift.inverted),
            Pin("lat"),
            Pin("gck", "clock", rest=self.gck_rest, inverted=self.shift.inverts_gck),
        )
        return (*data_pins, *clocks, *self.scan.rows.pins)

    @property
    def return_pins(self) -> tuple[Pin, ...]:
        return tuple(Pin(f"do{number}", "input", rest=1) for number in self.do_pins)

    @property
    def pins(self) -> tuple[Pin, ...]:
        return self.output_pins + self.return_pins

    @property
    def chain_words(self) -> int:
        return self.chain.chips * self.chain.words_per_channel

    def drive(self, pins: Any, serial: Any, gck: Value, rows: Value) -> ValueLike:
        """The statement that puts these on a driver's output pins."""
        outputs = Cat(serial.data, serial.dck, serial.lat, gck, rows)
        return Cat(getattr(pins, pin.name) for pin in self.output_pins).eq(outputs)

    def wait(self, ns: float) -> Step:
        return Step(wait=self.clock.cycles(ns))

    def command(self, lat: int) -> Step:
        """LAT high over `lat` edges, after one edge more if it takes that to rest DCK low."""
        bits = max(lat, 1) + max(lat, 1) % self.shift.bits_per_period
        return self._send(lat, bits=bits, words=1)

    def write(self, slot: int, lat: int) -> Step:
        return self._send(lat, words=self.chain_words, from_slot=1, slot=slot)

    def levels(self, blocks: int, lat: int, depth: int = 1) -> Step:
        return self._send(lat, words=self.chain_words * depth, blocks=blocks, from_levels=1)

    def zeros(self, blocks: int, lat: int, depth: int = 1) -> Step:
        return self._send(lat, words=self.chain_words * depth, blocks=blocks)

    def clocks(self, count: int) -> Step:
        """Up to a word of zeros, with no latch."""
        return self._send(0, bits=count, words=1, latch=0)

    def idle(self, words: int) -> Step:
        return self._send(0, words=words, latch=0)

    def listen(self, words: int) -> Step:
        """Shift zeros in slowly, and capture what comes out."""
        return holding([self.idle(words)], slow=1)[0]

    def bare_latches(self, count: int) -> Step:
        return holding([self._send(0, bits=2, words=1, blocks=count)], no_clock=1)[0]

    def cycles(self, *steps: Step) -> int:
        """How long steps take, leaving out any wait for the scanner."""
        total = 0
        for step in steps:
            total += STEP_CYCLES + step.wait
            if transfer := step.action.get("send") and step.action["transfer"]:
                words, blocks = transfer["words"] + 2, transfer["blocks"] + 2
                per_value = LEVEL_CYCLES if transfer.get("from_levels") else 2
                gathering = per_value * self.chain.pins
                shifting = self.shift.latch_cycles(words * (step.action["last_bit"] + 1))
                total += 4 + gathering - per_value + blocks * max(shifting, (words - 1) * gathering)
        return total

    def seconds(self, *steps: Step) -> float:
        return self.clock.seconds(self.cycles(*steps))

    def _send(
        self, lat: int, *, words: int, blocks: int = 1, bits: int = WORD_BITS, **source: Any
    ) -> Step:
        transfer = {"words": words - 2, "blocks": blocks - 2, "latch": 1, **source}
        return Step({"send": 1, "transfer": transfer, "last_bit": bits - 1, "lat_edges": lat})
