"""The family of 16-output scrambled-PWM chips. Each member is a profile of this driver."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.parts.chain_port import START_SCAN, ChainPort
from scanlight.gateware.drivers.parts.feeder import GreyFormat
from scanlight.gateware.drivers.parts.sequencer import Program, Step, each_frame
from scanlight.gateware.drivers.planning import spwm
from scanlight.gateware.drivers.planning.chains import scanned_chain
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.options import (
    ANY_COUNT,
    ON_OFF,
    Between,
    Evidence,
    Option,
    Options,
)
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.drivers.planning.serial import (
    CLOCK_OPTIONS,
    ROW_OPTIONS,
    PortLimits,
    check_distinct,
    gck_period,
    rows_of,
    serial_waveform,
)
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Panel

MOST_REGISTERS = 8
_LATS, _LAT_OR_NONE = range(1, 16), range(16)


def family_options(evidence: Evidence) -> tuple[Option, ...]:
    """The family's commands and dead time, each open to override."""
    facts = (
        Option("latch_lat", 1, _LATS, "clock edges under LAT for a data latch"),
        Option("vsync_lat", 3, _LATS, "the same for VSYNC"),
        Option("unlock_lat", 14, _LAT_OR_NONE, "the same before each write; 0 for none"),
        Option(
            "register_lats",
            (4, 6, 8, 10),
            range(1, 17),
            "the same for each register",
            count=ANY_COUNT,
        ),
        Option("before_vsync_lats", (), _LATS, "commands just before VSYNC", count=ANY_COUNT),
        Option("reset_lat", 0, _LAT_OR_NONE, "a command at the start; 0 for none"),
        Option(
            "writes_in_pause", False, ON_OFF, "write the registers after VSYNC, with GCLK at rest"
        ),
        Option("dck_runs", False, ON_OFF, "DCLK never stops"),
        Option("grey_at", "top", ("top", "bottom"), "the grey bits' place in a word"),
        Option("first_line_extra", 0, range(65), "more pulses on the first line after VSYNC"),
        Option("dead_pulse_ns", 300, Between(0, 100_000), "a line's last pulse; 0 for none"),
        Option("dead_time_ns", 1200, Between(100, 100_000), "GCLK low at a row change"),
    )
    graded = (replace(fact, evidence=evidence) for fact in facts)
    return (*CLOCK_OPTIONS, *ROW_OPTIONS, *graded, spwm.LINE_PULSES, spwm.PULSES_BEFORE_VSYNC)


class Spwm16(Chip):
    """Register n is in slot n - 1, with a word for each colour's data pin."""

    caveats: Sequence[str] = ()
    wakes_at_lowest_gain = False
    write_options = (
        "latch_lat",
        "vsync_lat",
        "unlock_lat",
        "register_lats",
        "before_vsync_lats",
        "reset_lat",
    )

    @abstractmethod
    def limits(self, vdd: float, options: Options) -> tuple[PortLimits, float]:
        """Those of the serial port, and the fastest grey clock in Hz."""

    @abstractmethod
    def schedules(self, panel: Panel, lines: int, options: Options) -> Iterable[spwm.Schedule]: ...

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        if len(options["register_lats"]) > len(self.registers):
            raise ValueError(
                f"register_lats names more than the {self.name}'s {len(self.registers)} registers: "
                f'chip = "spwm" takes {MOST_REGISTERS}'
            )
        check_distinct(options, "latch_lat", "vsync_lat", "unlock_lat", "register_lats")
        chain = scanned_chain(
            panel, outputs=16, usual_lanes=self.usual_lanes, most_lines=self.most_lines
        )
        limits, f_gck = self.limits(panel.vdd or self.usual_vdd, options)
        schedule, scan, mode, warnings = spwm.choose_schedule(
            panel,
            options,
            self._fitting(self.schedules(panel, chain.lines, options), panel.options),
            rows_of(panel, chain, options, clock),
            gck_period(f_gck, options, clock),
            options["dead_pulse_ns"],
            clock,
        )
        port = ChainPort(
            clock,
            chain,
            limits.timing(chain, options, clock, continuous=options["dck_runs"]),
            replace(scan, first_extra=options["first_line_extra"] * scan.period),
            GreyFormat(schedule.grey_bits, at_top=options["grey_at"] == "top"),
        )
        load = spwm.load_frame(port, options["latch_lat"])
        program = _program(port, options, load, self.wakes_at_lowest_gain)
        warnings = [*self.caveats, *warnings]
        return serial_waveform(port, program, mode, port.seconds(load), schedule.fields, warnings)

    def _fitting(self, schedules: Iterable[spwm.Schedule], given: Options) -> list[spwm.Schedule]:
        """A register word that the user states also states the mode that its fields select."""
        words = {each.name: given[each.name] for each in self.registers if each.name in given}
        stated = Registers.defaults(self.registers).with_fields(words)
        every = list(schedules)
        fitting = [
            schedule
            for schedule in every
            if all(stated.with_fields(schedule.fields)[name] == stated[name] for name in words)
        ]
        return fitting or every


def _program(port: ChainPort, options: Options, load: Step, wakes_at_lowest_gain: bool) -> Program:
    def optional(name: str) -> list[Step]:
        return [port.command(options[name])] if options[name] else []

    writes: list[Step] = []
    for number, lat in enumerate(options["register_lats"]):
        writes += [*optional("unlock_lat"), port.write(number, lat)]
    before, within = ([], writes) if options["writes_in_pause"] else (writes, [])
    vsync = [port.command(lat) for lat in (*options["before_vsync_lats"], options["vsync_lat"])]
    rest = port.wait(options["dead_time_ns"])
    swap = spwm.between_cycles(port, options, *vsync, *within, rest)
    # A chip that woke during the load has missed the writes before it.
    after = [] if wakes_at_lowest_gain else before
    frame = each_frame(*before, load, *swap, *after)
    return [*optional("reset_lat"), *writes, rest, START_SCAN, *frame]
