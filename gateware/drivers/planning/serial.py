"""What the planning of chips with a DCK, LAT and GCK port shares: options and clock choice."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from amaranth.lib import wiring

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.parts.chain_port import NEXT_ROW, ChainPort
from scanlight.gateware.drivers.parts.rows import Rows
from scanlight.gateware.drivers.parts.sequencer import Program, Step
from scanlight.gateware.drivers.parts.serial_driver import SerialDriver
from scanlight.gateware.drivers.parts.shifter import ShiftTiming
from scanlight.gateware.drivers.planning.detection import Detection
from scanlight.gateware.drivers.planning.modes import Mode
from scanlight.gateware.drivers.planning.options import ON_OFF, Between, Option, Options
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Chain, Panel

CLOCK_OPTIONS = (
    Option("max_dck_mhz", 48, Between(1, 48), "a slower data clock, for long cables"),
    Option("max_gck_mhz", 48, Between(1, 48), "a slower grey clock, for long cables"),
    Option("invert_dck", False, ON_OFF, "for a panel that inverts the data clock"),
    Option("invert_oe", False, ON_OFF, "for a panel whose OE has the other polarity"),
    Option("invert_data", False, ON_OFF, "for a panel on which a 0 lights an LED"),
)
ROW_OPTIONS = (
    Option("invert_rows", False, ON_OFF, "for row lines of the other polarity"),
    Option("row_step_ns", 100, Between(40, 2000), "each level of a stepped row change"),
    Option("row_clock_ns", None, Between(40, 2000), "an sm5368's clock stays high this long"),
)
# The ICN2018 and DP32020A are said to need this, and for their kin it costs only a little light.
ROW_CLOCK_NS = 500

# On each side of a slow bit's edge: time for DO to come back through a cable and a level shifter.
_SLOW_EXTRA_NS = 62.5


def check_distinct(options: Options, *names: str) -> None:
    """The named options hold commands' lengths, or lists of them. Zero stands for none."""
    values = (options[name] for name in names)
    lats = [
        lat for value in values for lat in (value if isinstance(value, tuple) else [value]) if lat
    ]
    if len(set(lats)) < len(lats):
        raise ValueError(f"two commands have the same length: check {', '.join(names)}")


def rows_of(panel: Panel, chain: Chain, options: Options, clock: Clock) -> Rows:
    step = clock.cycles(options["row_step_ns"])
    usual = 0 if "row_step_ns" in panel.options else ROW_CLOCK_NS
    clock_steps = max(1, -(-clock.cycles(options["row_clock_ns"] or usual) // step))
    return Rows(panel.rows, chain.lines, step, options["invert_rows"], clock_steps)


def do_pins_of(panel: Panel, chain: Chain) -> tuple[int, ...]:
    if panel.do is None:
        return tuple(range(chain.pins))
    if any(pin >= chain.pins for pin in panel.do):
        raise ValueError(f"do must list data pins from 0 to {chain.pins - 1}, not {max(panel.do)}")
    return panel.do


def dead_cycles(options: Options, clock: Clock) -> int:
    """The dark time of a row change has a cycle or more on each side of it."""
    return max(2, clock.cycles(options["dead_time_ns"]))


def gck_period(limit_hz: float, options: Options, clock: Clock) -> int:
    return max(2, clock.period(min(limit_hz, options["max_gck_mhz"] * 1e6)))


@dataclass(frozen=True)
class PortLimits:
    """A datasheet's limits, in Hz and ns. `chained_bit` is clock-to-DO delay plus set-up.

    `setup_and_hold` is the longest of those times, of the data and of LAT.
    """

    f_dck: float
    chained_bit: float
    setup_and_hold: float
    lat_width: float
    lat_to_dck: float

    def timing(
        self,
        chain: Chain,
        options: Options,
        clock: Clock,
        both_edges: bool = False,
        continuous: bool = False,
    ) -> ShiftTiming:
        bits = 1 + both_edges
        periods = [clock.period(min(self.f_dck, options["max_dck_mhz"] * 1e6))]
        if both_edges:
            periods.append(4 * clock.cycles(self.setup_and_hold))
        else:
            # Half cycles put the one edge in the very middle of its bit.
            periods += [3 if continuous else 2, clock.cycles(2 * self.setup_and_hold)]
        if chain.chips > 1:
            periods.append(clock.cycles(bits * self.chained_bit))
        return ShiftTiming(
            max(periods),
            both_edges,
            lat_width=clock.cycles(self.lat_width),
            lat_rest=clock.cycles(self.lat_to_dck),
            inverted=options["invert_dck"],
            inverts_data=options["invert_data"],
            inverts_gck=options["invert_oe"],
            continuous=continuous,
            slow_extra=clock.cycles(_SLOW_EXTRA_NS),
        )


def serial_waveform(
    port: ChainPort,
    program: Program,
    mode: Mode,
    load_time: float,
    fields: Mapping[str, Any],
    warnings: Sequence[str],
    detection: Detection | None = None,
    driver: Callable[[ChainPort, Program, Sequence[int]], wiring.Component] = SerialDriver,
) -> Waveform:
    if port.scan.rows.kind == "sm5368":
        # A shift register wakes up with several rows selected, so it is clocked through first.
        settle = Step(wait=port.scan.dark_cycles + 2)
        flush: Program = ["flush", NEXT_ROW, settle.then_jump("flush", when="more_rows")]
        program = [settle, *flush, NEXT_ROW, settle, *program]
    return Waveform(
        port.chain,
        mode,
        port.dck_hz,
        port.gck_hz,
        load_time,
        port.pins,
        fields,
        partial(driver, port, program),
        warnings,
        test_words=detection.words if detection and port.do_pins else 0,
        do_pins=port.do_pins,
        rests="rest" in program,
        visit_pulses=port.scan.pulses + (port.scan.dead_high > 0),
    )
