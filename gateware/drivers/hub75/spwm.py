"""The HUB75 chips with frame memory and a grey clock on OE, as profiles of the S-PWM driver."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from amaranth.lib.data import StructLayout

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.hub75.common import (
    USUAL_LIMITS,
    Hub75Chip,
    register,
    usual_clock,
    with_defaults,
)
from scanlight.gateware.drivers.planning.chains import MOST_LINES
from scanlight.gateware.drivers.planning.options import ON_OFF, Option, Options
from scanlight.gateware.drivers.planning.registers import Register
from scanlight.gateware.drivers.planning.serial import PortLimits
from scanlight.gateware.drivers.planning.spwm import Schedule
from scanlight.gateware.drivers.planning.spwm16 import MOST_REGISTERS, Spwm16, family_options
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Panel

_OPTIONS = with_defaults(
    family_options("second-hand"),
    usual_clock("max_dck_mhz", 16),
    usual_clock("max_gck_mhz", 12),
    Option("visits", 16, range(1, 513), "visits of a row in a PWM cycle", "second-hand"),
    register_lats=(4, 6, 8, 10, 2),
    before_vsync_lats=(14, 12),
    writes_in_pause=True,
    line_pulses=138,
    dead_pulse_ns=0,
)
_LINES = ("scan_lines",)


class GenericSpwm(Hub75Chip, Spwm16):
    """A chip that the panel file alone describes. It starts with the ICN2053's commands."""

    name = "spwm"
    options = _OPTIONS
    registers = tuple(register(n + 1, 0, "datasheet") for n in range(MOST_REGISTERS))
    usual_grey_bits = 16
    most_lines = MOST_LINES

    def limits(self, vdd: float, options: Options) -> tuple[PortLimits, float]:
        return USUAL_LIMITS, 25e6

    def schedules(self, panel: Panel, lines: int, options: Options) -> Iterator[Schedule]:
        """How so many bits fit so few pulses is not documented, so there is no choice to make."""
        pulses = options["line_pulses"]
        lit_pulses = 1 << (pulses - (options["dead_pulse_ns"] > 0)).bit_length() - 1
        has_lines = any(each.timing for each in self.registers)
        for bits in range(8, 17) if panel.grey_bits else [self.usual_grey_bits]:
            fields = {"scan_lines": lines - 1} if has_lines else {}
            yield Schedule(bits, options["visits"], lit_pulses, pulses, fields)


class Icn2053(GenericSpwm):
    name = "icn2053"
    most_lines = 32
    was_recorded = True
    other_words = ((0x1F70, 0xFFFF, 0x40F3, 0x0000, 0x0000),)
    registers = (
        register(1, 0x1F70, layout=StructLayout({"_": 8, "scan_lines": 5}), timing=_LINES),
        register(
            2,
            (0x7DDB, 0x71DB, 0x5DDB),
            layout=StructLayout({"_": 1, "gain": 9, "blanking_level": 5}),
        ),
        register(3, 0x4047),
        register(4, 0x0E40),
        register(5, 0x0008),
    )


class Fm6353(GenericSpwm):
    name = "fm6353"
    most_lines = 32
    options = with_defaults(_OPTIONS, grey_at="bottom")
    registers = (
        Icn2053.registers[0],
        replace(Icn2053.registers[1], default=(0x6707,) * 3),
        register(3, 0x40F7),
        register(4, 0x0040),
        register(5, 0x0008),
    )
    usual_grey_bits = 14


class Icnd2153(Fm6353):
    name = "icnd2153"
    registers = (
        Icn2053.registers[0],
        replace(Icn2053.registers[1], default=(0x7DFE, 0x71FE, 0x5DFE)),
        register(3, 0x4207),
        *Fm6353.registers[3:],
    )


class Fm6363(GenericSpwm):
    name = "fm6363"
    options = with_defaults(
        _OPTIONS, grey_at="bottom", line_pulses=74, visits=32, dck_runs=True, first_line_extra=4
    )
    registers = (
        register(1, 0x1FB0, layout=StructLayout({"_": 8, "scan_lines": 6}), timing=_LINES),
        register(2, (0xF39C, 0xE79C, 0xD79C), layout=StructLayout({"_": 1, "gain": 9})),
        register(3, 0x20B6),
        register(4, (0x1A00, 0x1A70, 0x1A70)),
        register(5, 0x7E08),
    )
    other_words = (
        (0x1F70, 0xFF9B, 0x4007, 0x0040, 0x0000),
        (0x1FB0, 0xE6FC, 0x60B6, 0x5A70, 0x7E08),
    )
    usual_grey_bits = 13

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        waveform = super().waveform(panel, options, clock)
        if waveform.chain.lines <= 32:
            return waveform
        doubt = "two drivers give the fm6363 64 lines, but on one panel its chips wrapped at 32"
        return replace(waveform, warnings=[*waveform.warnings, doubt])


class Sm16380sc(GenericSpwm):
    name = "sm16380sc"
    options = with_defaults(
        _OPTIONS,
        register_lats=(4, 8, 16, 12, 6, 15, 11),
        before_vsync_lats=(),
        writes_in_pause=False,
        line_pulses=131,
    )
    _REG1 = StructLayout({"gain": 6, "_": 1, "scan_lines": 6})
    # The one driver that lights it sends the highest gain. This is half of that.
    registers = (
        register(1, 0xE79F, layout=_REG1, timing=_LINES),
        register(2, 0x0001),
        register(3, (0x10A3, 0x1463, 0x1063)),
        register(4, 0x0000),
        register(5, 0x0000),
        register(6, (0x0005, 0x0019, 0x002E)),
        register(7, 0x0000),
    )


class Mbi5153(Hub75Chip, Spwm16):
    name = "mbi5153"
    was_recorded = True
    options = with_defaults(
        family_options("second-hand"),
        Option("multiplier", None, ON_OFF, "count both GCLK edges where that helps", "second-hand"),
        register_lats=(4, 8),
        reset_lat=10,
    )
    _REG1 = StructLayout(
        {"gain": 6, "gclk_multiplier": 1, "bits_13": 1, "scan_lines": 5, "_": 1, "lower_ghost": 2}
    )
    _REG2 = StructLayout({"_": 1, "dim_line_compensation": 3})
    registers: Sequence[Register] = (
        register(1, 0xDF2B, layout=_REG1, timing=("gclk_multiplier", "bits_13", *_LINES)),
        register(2, 0x1010, layout=_REG2),
    )

    def limits(self, vdd: float, options: Options) -> tuple[PortLimits, float]:
        """GCLK keeps the multiplier's limit either way, and a fifth of DCLK's rate or more."""
        f_dck, f_gck = (30e6, 16.6e6) if vdd >= 4.5 else (25e6, 10e6)
        f_dck = min(f_dck, 4 * options["max_gck_mhz"] * 1e6)
        return replace(USUAL_LIMITS, f_dck=f_dck, lat_to_dck=50), f_gck

    def schedules(self, panel: Panel, lines: int, options: Options) -> Iterator[Schedule]:
        for multiplier in ON_OFF if options["multiplier"] is None else (options["multiplier"],):
            for bits in (13, 14):
                fields = {
                    "gclk_multiplier": multiplier,
                    "bits_13": bits == 13,
                    "scan_lines": lines - 1,
                }
                lit_pulses = 512 >> multiplier
                yield Schedule(bits, 2**bits // 512, lit_pulses, lit_pulses + 1, fields)


class Mbi5252(Mbi5153):
    name = "mbi5252"
    was_recorded = False
    options = with_defaults(Mbi5153.options, vsync_lat=2, multiplier=True, register_lats=(4,))
    registers = (replace(Mbi5153.registers[0], default=(0x0A45,) * 3),)


CHIPS = (
    *(Icn2053(), Icnd2153(), Fm6353(), Fm6363(), Sm16380sc()),
    *(Mbi5153(), Mbi5252(), GenericSpwm()),
)
