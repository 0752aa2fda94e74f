"""The family of 16-output scrambled-PWM chips. Each member is a profile of this driver."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence

from gateware.drivers import spwm
from gateware.drivers.chains import scanned_chain
from gateware.drivers.chip import Chip, Waveform
from gateware.drivers.feeder import GreyFormat
from gateware.drivers.options import Between, Evidence, Option, Options
from gateware.drivers.registers import Registers
from gateware.drivers.sequencer import Step, each_frame, wait
from gateware.drivers.serial_driver import serial_waveform
from gateware.drivers.serial_port import (
    CLOCK_OPTIONS,
    ROW_OPTIONS,
    START_SCAN,
    PortLimits,
    SerialPort,
    gck_period,
    rows_of,
)
from gateware.panel import Panel

_LATS = range(1, 16)


def family_options(evidence: Evidence, register_lats: Sequence[int]) -> tuple[Option, ...]:
    """The family's commands and dead time, each open to override."""
    return (
        *CLOCK_OPTIONS,
        *ROW_OPTIONS,
        Option("latch_lat", 1, _LATS, "clock edges under LAT for a data latch", evidence),
        Option("vsync_lat", 3, _LATS, "the same for VSYNC", evidence),
        Option("unlock_lat", 14, range(16), "the same before each write; 0 for none", evidence),
        Option(
            "register_lats",
            tuple(register_lats),
            _LATS,
            "the same for each register",
            evidence,
            count=len(register_lats),
        ),
        Option("grey_at", "top", ("top", "bottom"), "the grey bits' place in a word", evidence),
        Option(
            "dead_pulse_ns", 300, Between(0, 100_000), "a line's last pulse; 0 for none", evidence
        ),
        Option("dead_time_ns", 1200, Between(100, 100_000), "GCLK low at a row change", evidence),
        spwm.LINE_PULSES,
        spwm.PULSES_BEFORE_VSYNC,
    )


class Spwm16(Chip):
    """Register n is in slot n, with a word for each colour's data pin."""

    limits: PortLimits
    f_gck: float
    caveats: Sequence[str] = ()

    @abstractmethod
    def schedules(self, lines: int, options: Options) -> Iterable[spwm.Schedule]: ...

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

    def waveform(self, panel: Panel, options: Options) -> Waveform:
        chain = scanned_chain(panel, outputs=16)
        schedule, scan, mode, warnings = spwm.choose_schedule(
            panel,
            options,
            self._fitting(self.schedules(chain.lines, options), panel.options),
            rows_of(panel, chain, options),
            gck_period(self.f_gck, options),
            options["dead_pulse_ns"],
        )
        grey = GreyFormat(schedule.grey_bits, at_top=options["grey_at"] == "top")
        port = SerialPort(chain, self.limits.timing(chain, options), scan, grey)

        lats = [options["latch_lat"], options["vsync_lat"], *options["register_lats"]]
        if len({*lats, options["unlock_lat"]}) <= len(lats):
            raise ValueError(
                "two commands have the same length: give each *_lat a value of its own"
            )

        unlock = [port.command(options["unlock_lat"])] if options["unlock_lat"] else []
        writes: list[Step] = []
        for number, lat in enumerate(options["register_lats"]):
            writes += [*unlock, port.write(number, lat)]
        load = spwm.load_frame(port, options["latch_lat"])
        vsync = port.command(options["vsync_lat"]), wait(options["dead_time_ns"])
        program = [
            *writes,
            START_SCAN,
            *each_frame(*writes, load, *spwm.between_cycles(port, options, *vsync)),
        ]
        load_time = port.seconds(*writes, load)
        return serial_waveform(
            port, program, mode, load_time, schedule.fields, [*self.caveats, *warnings]
        )
