"""Diodes AL58263: 16 sinks with 16-bit PWM and no frame memory."""

from collections.abc import Iterator
from itertools import product

from amaranth.lib.data import StructLayout

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.al58263.detection import Al58263Detection
from scanlight.gateware.drivers.al58263.sequences import SLEEP_SLOT, Scanned, Static, Way
from scanlight.gateware.drivers.parts.chain_port import ChainPort
from scanlight.gateware.drivers.parts.feeder import GreyFormat
from scanlight.gateware.drivers.parts.scanner import ScanTiming
from scanlight.gateware.drivers.planning.chains import MOST_LINES, scanned_chain
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.currents import GainFieldLaw
from scanlight.gateware.drivers.planning.modes import choose_mode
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
# Many short visits cost a little time, and are worth two cycles a second.
USUAL_FPS, USUAL_REFRESH = 58, 900
_FEWEST_COUNT_BITS = 8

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
        Option("modulation", None, ("apdm", "pwm"), "default: APDM, if static with 16 bits"),
        Option("sync", None, ("auto", "manual"), "default: automatic, if static with 16 bits"),
        Option("counter_reset", True, ON_OFF, "reset the PWM counter, as scanning needs"),
        Option("latch_lat", 1, (0, 1), "a word's last clocks under a data latch", "second-hand"),
        Option("global_lat", 3, (2, 3), "the same for the global latch", "second-hand"),
        Option("dead_time_ns", 1200, Between(100, 100_000), "the rest at a row change", "guess"),
        Option(
            "blanking",
            None,
            ("zeros", "count"),
            "rows change behind latched zeros, or by default once the count has run out",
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
        ways = dict(enumerate(_ways(panel, options, clock)))
        if not ways:
            raise ValueError(
                'these options do not go together: scanning needs sync = "manual" and '
                'counter_reset, and APDM needs blanking = "zeros"; leave out '
                "sync, counter_reset and blanking"
            )
        modes = {number: way.mode for number, way in ways.items()}
        chosen, warnings = choose_mode(panel, modes, USUAL_REFRESH, usual_fps=USUAL_FPS)
        way = ways[chosen]
        fields = {
            "manual_sync": way.is_manual,
            "counter_reset_enable": options["counter_reset"],
            "pwm_mode": not way.is_whole or options["modulation"] == "pwm",
            "data_mode": options["transfer_mode"],
        }
        detection = Al58263Detection(way.port.chain, options)
        program = way.program(detection.steps(way.port) if way.port.do_pins else [])
        load_time = way.load_time
        return serial_waveform(way.port, program, way.mode, load_time, fields, warnings, detection)

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        if (
            any(registers["power_saving"])
            and scanned_chain(panel, outputs=16, most_lines=MOST_LINES).lines > 1
        ):
            raise ValueError(
                "power_saving would break the scan: a chip takes 4 ms to wake after a dark row; "
                "try power_saving = 0"
            )
        return registers


def _ways(panel: Panel, options: Options, clock: Clock) -> Iterator[Way]:
    chain = scanned_chain(panel, outputs=16, most_lines=MOST_LINES)
    shift = (AT_5V if (panel.vdd or 0) >= 4.5 else AT_3V3).timing(chain, options, clock)
    rows, gck = rows_of(panel, chain, options, clock), gck_period(F_GCK, options, clock)
    do_pins = do_pins_of(panel, chain)
    # A latch keeps its distance from GCK, and zeros must be there before the row changes.
    change_after = max(dead_cycles(options, clock) // 4, shift.lat_rest + 1)
    dead_low = max(dead_cycles(options, clock), change_after + 1)

    def port(scan: ScanTiming, bits: int, share_bits: int) -> ChainPort:
        grey = GreyFormat(bits, at_top=False, share_bits=share_bits)
        return ChainPort(clock, chain, shift, scan, grey, do_pins, table_length=1 << share_bits)

    if chain.lines == 1:
        gap = max(2, shift.lat_rest)
        scan = ScanTiming(rows, 1, gck, 1 << 15, dead_low=gap, starts_low=True, seamless=True)
        yield Static(port(scan, 16, 0), options)
    if options["sync"] == "auto" or not options["counter_reset"]:
        return
    for bits, count_bits in product(range(12, 17), range(_FEWEST_COUNT_BITS, 17)):
        if count_bits > bits or (chain.lines == 1 and bits == 16):
            continue
        pulses = 1 << count_bits - 1
        scan = ScanTiming(
            rows, 1, gck, pulses, dead_low=dead_low, change_after=change_after, starts_low=True
        )
        way = Scanned(port(scan, bits, bits - count_bits), options)
        if options["blanking" if way.is_whole else "modulation"] not in ("count", "apdm"):
            yield way


CHIP = Al58263()
