"""Diodes AL5958Q: 48 sources, with frame memory for 32 lines and its own row switches."""

from dataclasses import dataclass, replace
from itertools import product

from amaranth.lib.data import StructLayout

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.al5958q import detection as al5958q
from scanlight.gateware.drivers.al5958q.law import HIGHEST_GAIN, I_OUTN, LAW
from scanlight.gateware.drivers.parts.chain_port import HALT_SCAN, START_SCAN, ChainPort
from scanlight.gateware.drivers.parts.feeder import GreyFormat
from scanlight.gateware.drivers.parts.rows import Rows
from scanlight.gateware.drivers.parts.scanner import ScanTiming
from scanlight.gateware.drivers.parts.sequencer import SHOWN, TAKE, Program, Step, jump, on_test
from scanlight.gateware.drivers.planning.chains import scanned_chain
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.modes import Mode, choose_mode
from scanlight.gateware.drivers.planning.options import ON_OFF, Option, Options
from scanlight.gateware.drivers.planning.registers import Register, Registers, slot
from scanlight.gateware.drivers.planning.serial import (
    CLOCK_OPTIONS,
    PortLimits,
    do_pins_of,
    gck_period,
    serial_waveform,
)
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Panel

LIMITS = PortLimits(f_dck=24e6, chained_bit=50 + 10, setup_and_hold=20, lat_width=50, lat_to_dck=20)
COUNTS_HZ = 24e6
LINES_PER_CHIP = 16

# The lit counts of a line visit, by R CMD1[9:8].
SECTIONS = {0b01: 512, 0b10: 256, 0b11: 128}

R_CMD1 = StructLayout(
    {"double_edge_gck": 1, "_1": 3, "grayscale": 1, "_5": 3, "section": 2, "scan_number": 5}
)
G_CMD1 = StructLayout({"_": 8, "scan_sequence_mode": 8})
B_CMD1 = StructLayout({"gck_watchdog_off": 4})
CMD2 = StructLayout({"detection_level": 2})
R_CMD2 = StructLayout({"_": 4, "line_gap": 4, "deghost_time": 4, "last_ghost": 4})
CMD3 = StructLayout({"gain": 6, "_6": 4, "current_setting": 1, "_11": 2, "sleep_mode": 1})
CMD4 = StructLayout({"_": 8, "low_brightness_compensation": 3, "turn_on_mode": 1})
CMD5 = StructLayout({"next_ghost": 4})

# The chip's own depths, and those that are left of a cycle that is cut short.
WHOLE_BITS, CUT_BITS = (15, 16), (12, 13, 14)

# CMDn is in slot n.
GAIN_COMMAND = 3
THIRD_COMMANDS = (3, 4, 5, 6)


class Al5958q(Chip):
    name = "al5958q"
    usual_vdd = 3.8
    vdd_range = (3.0, 5.0)
    detection = al5958q.Al5958qDetection
    sleep = ("sleep_mode", 1)
    law = LAW
    write_options = ("start_lat", "latch_lat")
    options = (
        *CLOCK_OPTIONS,
        Option("double_edge", True, ON_OFF, "count both edges of GCK"),
        Option("black_frame", 4, range(16), "the dark time between lines, in steps of 4 counts"),
        Option("gap", 4, range(16), "R CMD2[7:4]: more dark time, in steps of 2", "second-hand"),
        Option(
            "line_counts",
            None,
            range(128, 4097, 2),
            "grey counts a line: its section + 30 + 4 × black_frame + 2 × gap",
            "second-hand",
        ),
        Option(
            "start_lat", 4, range(1, 16), "clock edges under LAT for a frame's start", "second-hand"
        ),
        Option("latch_lat", 0, range(4), "the same for a command or data latch", "guess"),
        Option(
            "block_order", "chip", ("chip", "channel"), "what a line's data is sorted by", "guess"
        ),
        Option(
            "third_commands",
            THIRD_COMMANDS,
            THIRD_COMMANDS,
            "the command after CMD1 and CMD2, frame by frame",
            "second-hand",
            count=4,
        ),
        Option("cut_cycle", False, ON_OFF, "end a cycle early, for more a second", "guess"),
        Option(
            "switches_per_line",
            1,
            range(1, 65),
            "row switches that share a line's current",
            "guess",
        ),
    )
    registers = (
        Register("r_cmd1", slot(1, 0), (0x7E40,), R_CMD1, tuple(R_CMD1.members), "second-hand"),
        Register("g_cmd1", slot(1, 1), (0x0040,), G_CMD1, ("scan_sequence_mode",), "second-hand"),
        Register("b_cmd1", slot(1, 2), (0x0040,), B_CMD1, evidence="second-hand"),
        Register("cmd2", slot(2), (0x4440,) * 3, CMD2, evidence="second-hand"),
        Register("r_cmd2", slot(2, 0), (0x4440,), R_CMD2, ("line_gap", "deghost_time")),
        Register("cmd3", slot(3), (0x000F,) * 3, CMD3),
        Register("cmd4", slot(4), (0x4606, 0x5603, 0x6600), CMD4, evidence="second-hand"),
        Register("cmd5", slot(5), (0x8B00, 0xA600, 0xAD00), CMD5, evidence="second-hand"),
        Register("cmd6", slot(6), (0xD000,) * 3, evidence="second-hand"),
        *al5958q.REGISTERS,
    )

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        chain = scanned_chain(panel, outputs=48)
        chain = replace(chain, by_channel=options["block_order"] == "channel")
        if chain.lines > LINES_PER_CHIP * chain.chips:
            raise ValueError(
                f"a scan of {chain.lines} is too many lines: an al5958q switches {LINES_PER_CHIP}; "
                "such a panel has two or more in a chain, so check its width and scan"
            )

        per_pulse = 1 + options["double_edge"]
        gck = gck_period(COUNTS_HZ / per_pulse, options, clock)
        dark_counts = 30 + 4 * options["black_frame"] + 2 * options["gap"]
        counts = {code: lit + dark_counts for code, lit in SECTIONS.items()}
        if stated := options["line_counts"]:
            counts = {next(code for code, lit in SECTIONS.items() if lit <= stated): stated}

        shift, always_gain = LIMITS.timing(chain, options, clock), _gain_must_come_first(panel)
        framings = {}
        depths = WHOLE_BITS + CUT_BITS if options["cut_cycle"] else WHOLE_BITS
        for bits, code in product(depths, counts):
            # The chip switches its own rows, so the scanner sees one row, visited for every line.
            scan = ScanTiming(
                Rows("binary", 1),
                2**bits // SECTIONS[code] * chain.lines,
                gck,
                counts[code] // per_pulse,
                slow_period=al5958q.slow_period(clock),
            )
            port = ChainPort(clock, chain, shift, scan, GreyFormat(bits))
            framings[bits, code] = _Framing(port, options, SECTIONS[code] // per_pulse, always_gain)
        modes = {key: framing.mode for key, framing in framings.items()}
        cure = "" if options["cut_cycle"] else "cut_cycle = true, a guess, trades grey bits for it"
        (bits, code), warnings = choose_mode(panel, modes, cure=cure)
        if bits in CUT_BITS:
            warnings.append(
                f"that the chips show {bits} bits in a cycle cut short is a guess: if dark tones "
                "are uneven or lines flicker, take cut_cycle out"
            )
        if panel.rows != "binary":
            warnings.append("rows is not used: the al5958q has its own row switches")
        if GAIN_COMMAND not in options["third_commands"] and not always_gain:
            warnings.append("third_commands has no 3, so the chips keep their power-on current")

        framing, port = framings[bits, code], framings[bits, code].port
        detection = al5958q.Al5958qDetection(chain, options)
        if not (obstacle := detection.obstacle(port)):
            port = replace(port, do_pins=do_pins_of(panel, chain))
        elif panel.do != ():
            warnings.append(f"diagnose is not built in: {obstacle}")
        fields = {
            "double_edge_gck": options["double_edge"],
            "grayscale": bits == 16,
            "section": code,
            "scan_number": chain.lines - 1,
            "line_gap": options["gap"],
            "deghost_time": options["black_frame"],
        }
        program = framing.program(detection.steps(port) if port.do_pins else [])
        return serial_waveform(
            port, program, framing.mode, framing.load_time, fields, warnings, detection
        )

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        for code, number in enumerate(THIRD_COMMANDS):
            if any(word >> 14 != code for word in registers[f"cmd{number}"]):
                raise ValueError(f"bits 15:14 of cmd{number} must be {code:02b}: they name it")
        return al5958q.with_test_words(registers)


def _gain_must_come_first(panel: Panel) -> bool:
    """The datasheet gives no power-on gain, so a chip that has just woken may have any."""
    return bool(panel.rext) and LAW.switch_current((HIGHEST_GAIN,) * 3, panel) > I_OUTN


@dataclass(frozen=True)
class _Framing:
    """The start mark shows the frame before it, so frames follow each other without rest.

    A frame has room for one of CMD3 to CMD6. If that must be the gain, the others go between
    two cycles, behind a mark of their own:

        CMD1 CMD2 CMDn levels | mark
        CMD1 CMD2 CMD3 levels | mark CMD1 CMD2 CMDn mark
    """

    port: ChainPort
    options: Options
    lit_pulses: int
    always_gain: bool

    @property
    def mode(self) -> Mode:
        port, scan = self.port, self.port.scan
        cycle = scan.visits * scan.visit_cycles
        if self.always_gain and not self._takes_a_cycle:
            cycle += port.cycles(*self._commands(GAIN_COMMAND), self._mark)
        fps = port.clock.rate(cycle)
        light = scan.visits * self.lit_pulses * scan.period / cycle
        return Mode(port.grey.bits, fps, fps * scan.visits / port.chain.lines, light)

    @property
    def load_time(self) -> float:
        return self.port.seconds(self._load) + (1 / self.mode.fps if self._takes_a_cycle else 0)

    def program(self, test: list[Step]) -> Program:
        mark, thirds = self._mark, self.options["third_commands"]
        program: Program = ["start", START_SCAN]
        for third in thirds:
            program += [mark, *self._commands(third)]
        program += [mark, "frames"]
        for third in thirds:
            first = GAIN_COMMAND if self.always_gain else third
            program += [TAKE, *self._commands(first), self._load, HALT_SCAN, mark]
            if self._takes_a_cycle:
                program += [START_SCAN, *self._commands(third), HALT_SCAN, mark]
            elif self.always_gain:
                program += [*self._commands(third), mark]
            program += [START_SCAN, SHOWN]
        return [*program, *on_test(test and [HALT_SCAN, *test], then="start"), jump("frames")]

    @property
    def _takes_a_cycle(self) -> bool:
        """Commands that would rest GCK until the watchdog bites get a PWM cycle of their own."""
        rest = self.port.seconds(*self._commands(GAIN_COMMAND))
        return self.always_gain and rest > al5958q.LONGEST_REST

    @property
    def _mark(self) -> Step:
        return self.port.command(self.options["start_lat"])

    @property
    def _load(self) -> Step:
        chain = self.port.chain
        return self.port.levels(chain.lines, self.options["latch_lat"], depth=chain.channels)

    def _commands(self, third: int) -> list[Step]:
        return [self.port.write(number, self.options["latch_lat"]) for number in (1, 2, third)]


CHIP = Al5958q()
