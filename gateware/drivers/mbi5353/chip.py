"""Macroblock MBI5353: 48 sinks, with frame memory for 32 lines and scrambled PWM."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

from amaranth.lib.data import StructLayout

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.mbi5353.detection import Mbi5353Detection
from scanlight.gateware.drivers.parts.chain_port import START_SCAN, ChainPort, jump_unless
from scanlight.gateware.drivers.parts.feeder import GreyFormat
from scanlight.gateware.drivers.parts.sequencer import Program, Step, each_frame
from scanlight.gateware.drivers.planning import spwm
from scanlight.gateware.drivers.planning.chains import scanned_chain
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.currents import CurrentLaw
from scanlight.gateware.drivers.planning.options import ON_OFF, Between, Option, Options
from scanlight.gateware.drivers.planning.registers import Register, Registers, slot
from scanlight.gateware.drivers.planning.serial import (
    CLOCK_OPTIONS,
    ROW_OPTIONS,
    PortLimits,
    do_pins_of,
    gck_period,
    rows_of,
    serial_waveform,
)
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Panel, Triple


@dataclass(frozen=True)
class SupplyLimits:
    port: PortLimits
    f_gclk: float
    f_gclk_multiplied: float
    i_out: float


AT_5V = SupplyLimits(
    PortLimits(15e6, chained_bit=28 + 7, setup_and_hold=10, lat_width=15, lat_to_dck=50),
    f_gclk=33e6,
    f_gclk_multiplied=16.6e6,
    i_out=20,
)
AT_3V3 = SupplyLimits(
    PortLimits(12.5e6, chained_bit=33 + 9, setup_and_hold=12, lat_width=16, lat_to_dck=52),
    f_gclk=20e6,
    f_gclk_multiplied=10e6,
    i_out=10,
)
T_DTH, T_DTL, T_SU2 = 300, 1200, 1200
GCLK_PER_DCLK = 0.4

# Commands, by the clock edges under LE.
LATCH, WRITE, RESET, CONFIRM = 1, 4, 10, 14

SECTIONS = (1024, 512, 256, 128)
GAIN1 = {0b01: 15.875, 0b11: 47.625}
POWER_ON_GAIN = (0b11, 0)
# The share of one PWM cycle that a new frame may darken without need.
_UNSEEN_DIP = 0.005

GLOBAL1 = StructLayout(
    {"_": 4, "gclk_multiplier": 1, "scan_lines": 5, "spwm_mode": 2, "grayscale_mode": 2, "_bank": 2}
)
GLOBAL2 = StructLayout(
    {
        "power_saving": 1,
        "_1": 2,
        "stagger_delay": 2,
        "_5": 1,
        "adjustable_gain": 3,
        "constant_gain": 2,
        "rext_short_detection": 1,
    }
)
GLOBAL3 = StructLayout({"_": 10, "black_screen_precharge": 1})
COLOR1 = StructLayout({"_": 2, "current_gain": 7})

GLOBAL_SLOT, COLOR_SLOTS, SWITCH_SLOT = 0, (1, 2, 3), 4


def _in_each_bank(word: int) -> tuple[int, ...]:
    return tuple(slot(number)[word] for number in COLOR_SLOTS)


class Mbi5353Law(CurrentLaw):
    one_rext = True

    def limit(self, vdd: float) -> float:
        return _limits(vdd).i_out

    def currents(self, registers: Registers, rext: Triple) -> Triple:
        full = max(self.peaks(registers, rext))
        red, green, blue = (full * code / 127 for code in registers["current_gain"])
        return red, green, blue

    def peaks(self, registers: Registers, rext: Triple) -> Triple:
        """The global gain alone: the colour banks come later, and their codes are a guess."""
        full = _full_current(
            registers["constant_gain"][0], registers["adjustable_gain"][0], rext[0]
        )
        return full, full, full

    def nearest(
        self, registers: Registers, rext: Triple, wanted: Triple, limit: float
    ) -> Registers:
        gains = {_full_current(*gain, rext[0]): gain for gain in product(GAIN1, range(8))}
        safe = [full for full in gains if full <= limit] or [min(gains)]
        # A global gain that is close enough spares the colour banks.
        close = [full for full in safe if 0.97 * max(wanted) <= full <= min(wanted)]
        enough = [full for full in safe if full >= max(wanted)]
        full = max(close) if close else min(enough, default=max(safe))
        return registers.with_fields(
            {
                "constant_gain": gains[full][0],
                "adjustable_gain": gains[full][1],
                "current_gain": [max(1, min(127, int(127 * each / full))) for each in wanted],
            }
        )

    def safe_defaults(self, registers: Registers, panel: Panel) -> Registers:
        if panel.rext and panel.vdd:
            gain_is_stated = any("gain" in name for name in panel.options)
            power_on = _full_current(*POWER_ON_GAIN, panel.rext[0])
            if power_on <= self.limit(panel.vdd) and not gain_is_stated:
                return registers.with_fields({"constant_gain": 0b11})
        return registers


class Mbi5353(Chip):
    name = "mbi5353"
    detection = Mbi5353Detection
    sleep = ("power_saving", 1)
    law = Mbi5353Law()
    write_options = ("dck_edges", "bank_codes")
    options = (
        *CLOCK_OPTIONS,
        *ROW_OPTIONS,
        Option("dck_edges", "both", ("both", "rising"), "the DCLK edges that take data"),
        Option("multiplier", True, ON_OFF, "count both edges of GCLK"),
        Option("dead_time_ns", T_DTL, Between(T_DTL, 100_000), "GCLK low at each row change"),
        Option("vsync_lat", 3, (2, 3), "the clock edges under LE for VSYNC"),
        Option("open_bit", 0, (0, 1), "the bit on SDO that marks an open LED", "second-hand"),
        Option("short_bit", 0, (0, 1), "the same for a shorted one", "guess"),
        spwm.LINE_PULSES,
        spwm.PULSES_BEFORE_VSYNC,
        Option(
            "bank_codes",
            (0, 1, 2, 3),
            range(4),
            "bits 47:46 of a write to the global, R, G and B bank",
            "guess",
            count=4,
        ),
    )
    registers = (
        Register(
            "global1",
            slot(GLOBAL_SLOT, 0),
            (0x0060,),
            GLOBAL1,
            timing=("gclk_multiplier", "scan_lines", "spwm_mode", "grayscale_mode"),
        ),
        # The power-on value is 0E00, which is 30 mA at the datasheet's own 880 Ω.
        Register("global2", slot(GLOBAL_SLOT, 1), (0x0A00,), GLOBAL2),
        Register("global3", slot(GLOBAL_SLOT, 2), (0,), GLOBAL3),
        Register("color1", _in_each_bank(0), (0x03FC,) * 3, COLOR1),
        Register("color2", _in_each_bank(1), (0,) * 3, evidence="guess"),
        Register("color3", _in_each_bank(2), (0,) * 3, evidence="guess"),
        Register("write_color_banks", slot(SWITCH_SLOT, 0), (0,)),
    )

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        limits = _limits(panel.vdd or self.usual_vdd)
        chain = scanned_chain(panel, outputs=48)
        gclk = gck_period(
            limits.f_gclk_multiplied if options["multiplier"] else limits.f_gclk, options, clock
        )
        schedule, scan, mode, warnings = spwm.choose_schedule(
            panel,
            options,
            _schedules(options),
            rows_of(panel, chain, options, clock),
            gclk,
            T_DTH,
            clock,
        )
        f_dclk = min(limits.port.f_dck, clock.rate(gclk) / GCLK_PER_DCLK)
        both_edges = options["dck_edges"] == "both"
        shift = replace(limits.port, f_dck=f_dclk).timing(chain, options, clock, both_edges)
        port = ChainPort(
            clock, chain, shift, scan, GreyFormat(mode.grey_bits), do_pins_of(panel, chain)
        )
        detection = Mbi5353Detection(chain, options)

        codes = [code << 14 for code in options["bank_codes"]]
        fields = {
            "global1": codes[0],
            "color1": [code | 0x03FC for code in codes[1:]],
            "gclk_multiplier": options["multiplier"],
            "scan_lines": chain.lines - 1,
            **schedule.fields,
        }
        load_time = port.seconds(spwm.load_frame(port, LATCH))
        is_unsafe = bool(panel.rext and _full_current(*POWER_ON_GAIN, panel.rext[0]) > limits.i_out)
        dip = 2 * port.seconds(*_write(port, GLOBAL_SLOT)) * mode.fps
        swap = _swap(port, options, in_the_dark=is_unsafe or dip < _UNSEEN_DIP)
        program = _program(port, swap, detection.steps(port) if port.do_pins else [])
        return serial_waveform(port, program, mode, load_time, fields, warnings, detection)

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        if registers["constant_gain"][0] not in GAIN1:
            raise ValueError("constant_gain must be 1 or 3: the other codes are reserved")
        if min(registers["current_gain"]) == 0:
            raise ValueError("current_gain must be from 1 to 127, not 0")
        # Once on, this stays on: the chips would keep the old gain otherwise.
        if min(registers["current_gain"]) < 127 or any(registers["color2"] + registers["color3"]):
            return registers.with_fields({"write_color_banks": 1})
        return registers


def _limits(vdd: float) -> SupplyLimits:
    return AT_5V if vdd >= 4.5 else AT_3V3


def _full_current(constant_gain: int, adjustable_gain: int, rext: float) -> float:
    return 556 / rext * GAIN1[constant_gain] * (1 + 0.144 * adjustable_gain)


def _schedules(options: Options) -> Iterator[spwm.Schedule]:
    for bits, (code, section) in product(range(13, 17), enumerate(SECTIONS)):
        lit_pulses = section // (1 + options["multiplier"])
        fields = {"spwm_mode": code, "grayscale_mode": 16 - bits}
        yield spwm.Schedule(bits, 2**bits // section, lit_pulses, lit_pulses + 1, fields)


def _write(port: ChainPort, number: int) -> list[Step]:
    return [port.command(CONFIRM), port.write(number, lat=WRITE)]


def _swap(port: ChainPort, options: Options, in_the_dark: bool) -> list[Step]:
    """VSYNC, and the gain for a chip that woke during the load and has its power-on one.

    Nothing is lit while GCLK rests. The datasheet does not say whether a write acts at once or
    at VSYNC, so one goes on each side.
    """
    gain, vsync = _write(port, GLOBAL_SLOT), port.command(options["vsync_lat"])
    if in_the_dark:
        return spwm.between_cycles(port, options, *gain, vsync, *gain, port.wait(T_SU2))
    return [*spwm.between_cycles(port, options, vsync, port.wait(T_SU2)), *gain]


def _program(port: ChainPort, swap: list[Step], test: Program) -> Program:
    return [
        port.command(RESET),
        port.wait(T_SU2),
        *_write(port, GLOBAL_SLOT),
        START_SCAN,
        *each_frame(
            *_write(port, GLOBAL_SLOT),
            jump_unless(SWITCH_SLOT, "levels"),
            *(step for number in COLOR_SLOTS for step in _write(port, number)),
            "levels",
            spwm.load_frame(port, LATCH),
            *swap,
            test=test,
        ),
    ]


CHIP = Mbi5353()
