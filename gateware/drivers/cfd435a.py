"""CFD435A: 16 sinks with frame memory. Its datasheet has no command table or register map."""

from collections.abc import Iterator
from itertools import product

from amaranth.lib.data import StructLayout

from scanlight.gateware.drivers.planning.currents import GainFieldLaw
from scanlight.gateware.drivers.planning.options import ON_OFF, Option, Options
from scanlight.gateware.drivers.planning.registers import Register, Registers, slot
from scanlight.gateware.drivers.planning.serial import PortLimits
from scanlight.gateware.drivers.planning.spwm import Schedule
from scanlight.gateware.drivers.planning.spwm16 import Spwm16, family_options
from scanlight.gateware.panel import Panel

LIMITS = PortLimits(30e6, chained_bit=20 + 3, setup_and_hold=10, lat_width=15, lat_to_dck=10)
# Its pulses last 30 ns or more.
F_GCLK = 1e9 / (2 * 30)

SECTIONS = (1024, 512, 256, 128)
DARK_PULSES = 17
HIGHEST_GAIN = 63

REG1 = StructLayout({"gain": 6, "scan_lines": 5, "refresh_multiple": 2})
REG2 = StructLayout({"_": 2, "grayscale_mode": 2})
REG3 = StructLayout({"_": 2, "gclk_multiplier": 1, "knee_voltage": 2})


class Cfd435aLaw(GainFieldLaw):
    def current(self, gain: int, rext: float) -> float:
        return 218 / rext * (17 + gain)

    def limit(self, vdd: float) -> float:
        return 20 if vdd >= 4.5 else 12

    def doubts(self, registers: Registers, panel: Panel) -> Iterator[str]:
        if not panel.rext or not panel.vdd:
            return
        if (most := self.current(HIGHEST_GAIN, min(panel.rext))) > self.limit(panel.vdd):
            yield (
                f"the gain's place in reg1 is second-hand, and with this rext the highest gain is "
                f"{most:.3g} mA, above {self.limit(panel.vdd):g}: start on a current-limited supply"
            )


class Cfd435a(Spwm16):
    name = "cfd435a"
    caveats = (
        "the CFD435A's datasheet gives no command table: every command and register here is "
        "assumed from its kin, so the panel may stay dark until [options] corrects them",
    )
    law = Cfd435aLaw()
    wakes_at_lowest_gain = True
    options = (
        *family_options("guess"),
        Option("multiplier", None, ON_OFF, "count both GCLK edges where that helps", "second-hand"),
    )
    registers = (
        # The known working word is 5FFF, whose gain is 4.7 times the power-on current.
        Register(
            "reg1", slot(0), (0x5FC0,) * 3, REG1, ("scan_lines", "refresh_multiple"), "second-hand"
        ),
        Register(
            "reg2", slot(1), (0xF28C, 0x328C, 0xD28C), REG2, ("grayscale_mode",), "second-hand"
        ),
        Register("reg3", slot(2), (0x1C61,) * 3, REG3, ("gclk_multiplier",), "second-hand"),
        Register("reg4", slot(3), (0x189E,) * 3, evidence="second-hand"),
    )

    def limits(self, vdd: float, options: Options) -> tuple[PortLimits, float]:
        return LIMITS, F_GCLK

    def schedules(self, panel: Panel, lines: int, options: Options) -> Iterator[Schedule]:
        multipliers = ON_OFF if options["multiplier"] is None else (options["multiplier"],)
        for multiplier, bits, section in product(multipliers, range(13, 17), SECTIONS):
            lit_pulses = section // (1 + multiplier)
            fields = {
                "scan_lines": lines - 1,
                "refresh_multiple": SECTIONS.index(section),
                "grayscale_mode": 16 - bits,
                "gclk_multiplier": multiplier,
            }
            yield Schedule(bits, 2**bits // section, lit_pulses, lit_pulses + DARK_PULSES, fields)


CHIP = Cfd435a()
