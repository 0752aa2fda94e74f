"""What the chips with a DCK, LAT and GCK port share: options, clock choice and steps."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from gateware.clock import CLOCK_HZ, cycles, period
from gateware.drivers.feeder import LEVEL_CYCLES, GreyFormat
from gateware.drivers.options import ON_OFF, Between, Option, Options
from gateware.drivers.planes import Planes
from gateware.drivers.rows import Rows
from gateware.drivers.scanner import ScanTiming
from gateware.drivers.sequencer import STEP_CYCLES, Step
from gateware.drivers.shifter import WORD_BITS, ShiftTiming
from gateware.panel import Chain, Panel
from gateware.platforms.pads import Pin

CLOCK_OPTIONS = (
    Option("max_dck_mhz", 48, Between(1, 48), "a slower data clock, for long cables"),
    Option("max_gck_mhz", 48, Between(1, 48), "a slower grey clock, for long cables"),
    Option("invert_dck", False, ON_OFF, "for a panel that inverts the data clock"),
)
ROW_OPTIONS = (
    Option("invert_rows", False, ON_OFF, "for row lines of the other polarity"),
    Option("row_step_ns", 100, Between(40, 2000), "each level of a stepped row change"),
)

START_SCAN = Step({"start_scan": 1})
HALT_SCAN = Step({"halt_scan": 1})
BURST = Step({"burst": 1})
NEXT_ROW = Step({"next_row": 1})
NEXT_ENTRY = Step({"next_entry": 1})


def jump_unless(slot: int, target: str) -> Step:
    """A run-time switch: jump unless bit 0 of the slot's first word is set."""
    return Step({"transfer": {"slot": slot}}).then_jump(target, when="switched_off")


def holding(steps: Iterable[Step], **flags: int) -> list[Step]:
    """The steps, with these flags of their action set throughout."""
    return [replace(step, action={**step.action, **flags}) for step in steps]


def check_distinct(options: Options, *names: str) -> None:
    """The named options hold commands' lengths, or lists of them. Zero stands for none."""
    values = (options[name] for name in names)
    lats = [
        lat for value in values for lat in (value if isinstance(value, tuple) else [value]) if lat
    ]
    if len(set(lats)) < len(lats):
        raise ValueError(f"two commands have the same length: check {', '.join(names)}")


def rows_of(panel: Panel, chain: Chain, options: Options) -> Rows:
    return Rows(panel.rows, chain.lines, cycles(options["row_step_ns"]), options["invert_rows"])


def do_pins_of(panel: Panel, chain: Chain) -> tuple[int, ...]:
    if panel.do is None:
        return tuple(range(chain.pins))
    if any(pin >= chain.pins for pin in panel.do):
        raise ValueError(f"do must list data pins from 0 to {chain.pins - 1}, not {max(panel.do)}")
    return panel.do


def gck_period(limit_hz: float, options: Options) -> int:
    return max(2, period(min(limit_hz, options["max_gck_mhz"] * 1e6)))


@dataclass(frozen=True)
class PortLimits:
    """A datasheet's limits, in Hz and ns. `chained_bit` is clock-to-DO delay plus set-up."""

    f_dck: float
    chained_bit: float
    lat_width: float = 1
    lat_to_dck: float = 1

    def timing(
        self, chain: Chain, options: Options, both_edges: bool = False, continuous: bool = False
    ) -> ShiftTiming:
        bits = 1 + both_edges
        dck = max(
            3 if continuous else 2 * bits,
            period(min(self.f_dck, options["max_dck_mhz"] * 1e6)),
            cycles(bits * self.chained_bit) if chain.chips > 1 else 0,
        )
        lat = cycles(self.lat_width), cycles(self.lat_to_dck)
        return ShiftTiming(dck, both_edges, *lat, options["invert_dck"], continuous)


@dataclass(frozen=True)
class SerialPort:
    """A chain's shape and timing, and the steps that send something down it.

    `lat` is the number of clock edges under LAT at the end of each block. A block fills every
    chip's shift register `depth` times. `do_pins` are the data pins whose chain's DO comes back.
    The first `table_length` slots can be sent in rotation. With `planes`, the FPGA holds the
    frame, and GCK is an output enable that rests high.
    """

    chain: Chain
    shift: ShiftTiming
    scan: ScanTiming
    grey: GreyFormat
    do_pins: tuple[int, ...] = ()
    table_length: int = 1
    planes: Planes | None = None

    @property
    def output_pins(self) -> tuple[Pin, ...]:
        data_pins = (Pin(f"d{number}") for number in range(self.chain.pins))
        clocks = (
            Pin("dck", "clock", inverted=self.shift.inverted),
            Pin("lat"),
            Pin("gck", "clock", rest=int(self.planes is not None)),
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

    def command(self, lat: int) -> Step:
        """LAT high over `lat` edges, after one edge more if it takes that to rest DCK low."""
        bits = max(lat, 1) + max(lat, 1) % self.shift.bits_per_period
        return self._send(lat, bits=bits, words=1)

    def write(self, slot: int, lat: int) -> Step:
        return self._send(lat, words=self.chain_words, from_slot=1, slot=slot)

    def levels(self, blocks: int, lat: int, depth: int = 1) -> Step:
        return self._send(lat, words=self.chain_words * depth, blocks=blocks, from_levels=1)

    def store_planes(self) -> Step:
        """A frame's levels, into the planes and not to the pins."""
        words, blocks = self.chain_words * self.chain.channels, self.chain.lines
        step = self._send(
            0, words=words, blocks=blocks, bits=self.grey.bits, from_levels=1, latch=0
        )
        return holding([step], no_clock=1)[0]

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
        return self.cycles(*steps) / CLOCK_HZ

    def _send(
        self, lat: int, *, words: int, blocks: int = 1, bits: int = WORD_BITS, **source: Any
    ) -> Step:
        transfer = {"words": words - 2, "blocks": blocks - 2, "latch": 1, **source}
        return Step({"send": 1, "transfer": transfer, "last_bit": bits - 1, "lat_edges": lat})
