"""Diodes AL58263: 16 sinks with 16-bit PWM and no frame memory."""

from collections.abc import Callable
from dataclasses import dataclass

from amaranth.lib.data import StructLayout

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.al58263.detection import (
    RETURN,
    SLEEP,
    Al58263Detection,
    instruction,
)
from scanlight.gateware.drivers.parts.chain_port import (
    BURST,
    HALT_SCAN,
    NEXT_ROW,
    START_SCAN,
    ChainPort,
    holding,
    jump_unless,
)
from scanlight.gateware.drivers.parts.feeder import GreyFormat
from scanlight.gateware.drivers.parts.scanner import ScanTiming
from scanlight.gateware.drivers.parts.sequencer import SHOWN, TAKE, Program, Step, jump, on_test
from scanlight.gateware.drivers.planning.chains import scanned_chain
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.currents import GainFieldLaw
from scanlight.gateware.drivers.planning.modes import Mode, choose_mode
from scanlight.gateware.drivers.planning.options import ON_OFF, Between, Option, Options
from scanlight.gateware.drivers.planning.registers import Register, Registers, slot
from scanlight.gateware.drivers.planning.serial import (
    CLOCK_OPTIONS,
    ROW_OPTIONS,
    PortLimits,
    dead_cycles,
    do_pins_of,
    gck_period,
    rows_of,
    serial_waveform,
)
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Panel

AT_5V = PortLimits(f_dck=25e6, chained_bit=35 + 5, setup_and_hold=20, lat_width=50, lat_to_dck=20)
AT_3V3 = PortLimits(f_dck=15e6, chained_bit=55 + 5, setup_and_hold=20, lat_width=50, lat_to_dck=20)
F_GCK = 16e6
T_WAKE = 4e6
SLEEP_SLOT = 1

# Commands, by the clock edges under LAT.
WRITE, RESET_COUNTER = 10, 12

CMD = StructLayout(
    {
        "gck_watchdog": 1,
        "power_saving": 1,
        "short_threshold": 2,
        "gain": 6,
        "manual_sync": 1,
        "counter_reset_enable": 1,
        "pwm_mode": 1,
        "internal_gck": 1,
        "rext_protection_off": 1,
        "data_mode": 1,
    }
)
_TIMING = ("manual_sync", "counter_reset_enable", "pwm_mode", "internal_gck", "data_mode")


class Al58263Law(GainFieldLaw):
    def current(self, gain: int, rext: float) -> float:
        high_range, step = divmod(gain, 32)
        if high_range:
            return 13_450 / rext * (3 * step + 33) / 65 * (1 - 0.001 * step)
        return 13_450 / rext * (3 * step + 32) / 256 * (1 - 0.0006 * step)

    def limit(self, vdd: float) -> float:
        return 55 if vdd >= 4.5 else 35


class Al58263(Chip):
    name = "al58263"
    detection = Al58263Detection
    sleep = ("sleep_mode", 1)
    law = Al58263Law()
    options = (
        *CLOCK_OPTIONS,
        *ROW_OPTIONS,
        Option("transfer_mode", 0, (0, 1), "1 gives the last word a data latch of its own"),
        Option("modulation", None, ("apdm", "pwm"), "default: APDM if there are 16 grey bits"),
        Option("sync", None, ("auto", "manual"), "default: automatic, if static with 16 bits"),
        Option("counter_reset", True, ON_OFF, "reset the PWM counter for each new frame"),
        Option("latch_lat", 1, (0, 1), "a word's last clocks under a data latch", "second-hand"),
        Option("global_lat", 3, (2, 3), "the same for the global latch", "second-hand"),
        Option("dead_time_ns", 1200, Between(100, 100_000), "the rest at a row change", "guess"),
        Option(
            "blanking",
            None,
            ("zeros", "count"),
            "rows change behind latched zeros at 16 bits, else once the count has run out",
            "guess",
        ),
        Option("return_after_test", True, ON_OFF, "send L8 after each detection", "second-hand"),
        Option("command_read_at", 0, (0, 16), "the command's word in a read-back", "second-hand"),
    )
    registers = (
        # The power-on word, and the watchdog, which darkens a row if the grey clock stops.
        Register("cmd", slot(0), (0x02B1,) * 3, CMD, _TIMING),
        Register("sleep_mode", slot(SLEEP_SLOT, 0), (0,), width=1),
    )

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        chain = scanned_chain(panel, outputs=16)
        shift = (AT_5V if (panel.vdd or 0) >= 4.5 else AT_3V3).timing(chain, options, clock)
        rows, gck = rows_of(panel, chain, options, clock), gck_period(F_GCK, options, clock)

        ways = {}
        for bits in range(12, 17):
            dead_low = 2 if chain.lines == 1 else dead_cycles(options, clock)
            scan = ScanTiming(rows, 1, gck, 2**bits // 2, dead_low=dead_low)
            grey = GreyFormat(bits, at_top=False)
            way = _Way(
                ChainPort(clock, chain, shift, scan, grey, do_pins_of(panel, chain)), options
            )
            if way.is_possible:
                ways[bits] = way
        if not ways:
            raise ValueError(
                'these options do not go together: scanning needs sync = "manual" and '
                'counter_reset, and APDM needs 16 bits, which need blanking = "zeros"'
            )
        bits, warnings = choose_mode(panel, {bits: way.mode for bits, way in ways.items()})
        way = ways[bits]
        fields = {
            "manual_sync": way.is_manual,
            "counter_reset_enable": options["counter_reset"],
            "pwm_mode": bits < 16 or options["modulation"] == "pwm",
            "data_mode": options["transfer_mode"],
        }
        load_time = way.port.seconds(*way.row(way.port.levels))
        detection = Al58263Detection(chain, options)
        program = way.program(detection.steps(way.port) if way.port.do_pins else [])
        return serial_waveform(way.port, program, way.mode, load_time, fields, warnings, detection)

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        if any(registers["power_saving"]) and scanned_chain(panel, outputs=16).lines > 1:
            raise ValueError(
                "power_saving would break the scan: a chip takes 4 ms to wake after a dark row"
            )
        return registers


@dataclass(frozen=True)
class _Way:
    """How a panel is driven at one grey depth.

    Fewer than 16 bits are a PWM cycle that is cut short, with the level in the low bits. Every
    output has then run out at the cut, so the next row can load while this one is lit. A whole
    cycle ends with the counter back at zero, so it takes latched zeros to keep the outputs dark.
    """

    port: ChainPort
    options: Options

    @property
    def is_whole(self) -> bool:
        return self.port.grey.bits == 16

    @property
    def is_static(self) -> bool:
        return self.is_whole and self.port.chain.lines == 1

    @property
    def is_manual(self) -> bool:
        return not self.is_static or self.options["sync"] == "manual"

    @property
    def latches_zeros(self) -> bool:
        return self.is_whole or self.options["blanking"] == "zeros"

    @property
    def is_possible(self) -> bool:
        options = self.options
        if self.is_static:
            return True
        ruled_out = (
            options["blanking"] == "count" if self.is_whole else options["modulation"] == "apdm"
        )
        return options["sync"] != "auto" and options["counter_reset"] and not ruled_out

    def row(self, words: Callable[[int, int], Step]) -> tuple[Step, Step]:
        """A row's data latches, and the global latch that shows it."""
        latch_lat, global_lat = self.options["latch_lat"], self.options["global_lat"]
        if self.options["transfer_mode"]:
            return words(16, latch_lat), self.port.command(global_lat)
        return words(15, latch_lat), words(1, global_lat)

    def program(self, test: Program) -> Program:
        port = self.port
        write, reset = port.write(0, WRITE), port.command(RESET_COUNTER)
        load, show = self.row(port.levels)
        load_zeros, show_zeros = self.row(port.zeros)
        # A chip that has just woken has its power-on gain, but shows nothing until it has counted
        # a whole cycle. So a write follows every latch of levels.
        light = [show, reset, BURST, SHOWN, write]

        # Each way has steps that lead into its frame loop, and steps from there to a dark row 0.
        enter: Program
        frame: Program
        if self.is_static:

            def swap(*steps: Step) -> list[Step]:
                return [HALT_SCAN, *steps] if self.is_manual else [*steps, HALT_SCAN]

            resets = [reset] if self.options["counter_reset"] else []
            enter = [START_SCAN]
            frame = [TAKE, write, load, *swap(show, write), *resets, START_SCAN, SHOWN]
            frame += ["rest", jump("rest", when="idle")]
            leave = [load_zeros, *swap(show_zeros)]
        elif self.latches_zeros:
            enter = []
            frame = [TAKE, write, jump("row"), "next", NEXT_ROW, "row", load, HALT_SCAN, *light]
            # Twice, or one that woke just after a write would count a cycle before the next ends.
            frame += [
                write,
                load_zeros,
                HALT_SCAN,
                show_zeros.then_jump("next", when="more_rows"),
                NEXT_ROW,
            ]
            leave = [HALT_SCAN]
        else:
            change = [HALT_SCAN, NEXT_ROW, HALT_SCAN]
            enter = [TAKE, load, jump("light")]
            frame = [
                TAKE,
                write,
                "row",
                load,
                *change,
                "light",
                *light,
                jump("row", when="more_rows"),
            ]
            leave = [load_zeros, HALT_SCAN, show_zeros, *change]

        awake = jump_unless(SLEEP_SLOT, "wake")
        asleep = holding([TAKE, SHOWN, awake, jump("asleep")], gck_high=1)
        wake = [port.command(RETURN), *[port.wait(T_WAKE / 4)] * 4, jump("start")]
        program: Program = ["start", write, load_zeros, show_zeros, HALT_SCAN, *enter]
        program += ["frame", *frame, *on_test(test and [*leave, *test], then="start")]
        program += [jump_unless(SLEEP_SLOT, "frame"), *leave, *instruction(port, SLEEP), Step()]
        return [*program, "asleep", *asleep, "wake", *wake]

    @property
    def mode(self) -> Mode:
        port, scan = self.port, self.port.scan
        load, show = self.row(port.levels)
        load_zeros, show_zeros = self.row(port.zeros)
        write = port.write(0, WRITE)
        lighting = port.cycles(show, port.command(RESET_COUNTER), HALT_SCAN, BURST)
        if self.is_static:
            visit = scan.visit_cycles
        elif self.latches_zeros:
            visit = max(scan.burst_cycles, port.cycles(write, write, load_zeros))
            visit += port.cycles(show_zeros)
            visit += max(scan.dark_cycles, port.cycles(load)) + port.cycles(NEXT_ROW) + lighting
        else:
            visit = max(scan.burst_cycles, port.cycles(write, load, SHOWN, BURST))
            visit += scan.dark_cycles + port.cycles(NEXT_ROW) + lighting
        fps = port.clock.rate(visit * scan.rows.lines)
        return Mode(port.grey.bits, fps, fps, scan.burst_cycles / visit)


CHIP = Al58263()
