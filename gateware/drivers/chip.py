"""What a chip's file provides, and the plan that it makes for a panel."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth.lib import wiring

from gateware.drivers.modes import Mode
from gateware.drivers.options import Between, Option, read_options
from gateware.drivers.registers import Register, Registers
from gateware.panel import Chain, Panel, Triple
from gateware.platforms.pads import Pin, pin_signature

_CURRENT = Option("current", None, Between(0.01, 1000), "mA an output; needs rext", count=3)

# The datasheets round their own examples: 10 mA at 880 Ω is 10.03 by the formula.
_ROUNDING = 1.005

FPGA_VOLTS = 3.3


@dataclass(frozen=True)
class Waveform:
    """What a chip's own planning decides.

    `load_time` is the seconds that sending one frame takes. `fields` are the register fields
    that follow from the panel. `driver` makes the component, given the registers' words.
    """

    chain: Chain
    mode: Mode
    dck_hz: float
    gck_hz: float
    load_time: float
    pins: tuple[Pin, ...]
    fields: Mapping[str, Any]
    driver: Callable[[Sequence[int]], wiring.Component]
    warnings: Sequence[str] = ()


@dataclass(frozen=True)
class Plan:
    """What a panel will get. `panel` has its defaults filled in."""

    chip: "Chip"
    panel: Panel
    waveform: Waveform
    registers: Registers
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def chain(self) -> Chain:
        return self.waveform.chain

    @property
    def pins(self) -> tuple[Pin, ...]:
        return self.waveform.pins

    @property
    def pin_signature(self) -> wiring.Signature:
        return pin_signature(self.pins)

    @property
    def currents(self) -> Triple | None:
        """The mA of an output of each colour, where `rext` is known."""
        return self.chip.currents(self.registers, self.panel.rext) if self.panel.rext else None

    def driver(self) -> wiring.Component:
        return self.waveform.driver(self.registers.words)


class Chip(ABC):
    name: str
    usual_vdd = 5.0
    vdd_range = (3.0, 5.5)
    options: Sequence[Option]
    registers: Sequence[Register]

    @abstractmethod
    def waveform(self, panel: Panel, options: Mapping[str, Any]) -> Waveform:
        """Choose the clocks, the mode and the sequences."""

    @abstractmethod
    def currents(self, registers: Registers, rext: Triple) -> Triple:
        """The mA of an output of each colour, by the datasheet's formula."""

    @abstractmethod
    def with_currents(self, registers: Registers, rext: Triple, wanted: Triple) -> Registers:
        """The gains that come nearest to the wanted mA from below, or else the lowest."""

    @abstractmethod
    def current_limit(self, vdd: float) -> float:
        """The most mA that an output may carry."""

    def safe_defaults(self, registers: Registers, panel: Panel) -> Registers:
        """The registers before the user's own values, where those depend on the panel."""
        return registers

    def completed(self, registers: Registers) -> Registers:
        """The registers with the words that follow from others."""
        return registers

    def check_currents(self, registers: Registers, panel: Panel) -> None:
        if panel.rext and panel.vdd:
            current, limit = (
                max(self.currents(registers, panel.rext)),
                self.current_limit(panel.vdd),
            )
            if current > limit * _ROUNDING:
                raise ValueError(
                    f"{current:.3g} mA an output is above the {self.name}'s {limit:g} mA at "
                    f"{panel.vdd:g} V: set a lower current or gain, or check rext"
                )

    def adjusted(self, registers: Registers, panel: Panel, given: Mapping[str, Any]) -> Registers:
        """The registers with a user's `current` and fields, if those are safe."""
        if wanted := _CURRENT.read(given):
            if not panel.rext or not panel.vdd:
                raise ValueError("a current in mA needs rext in the panel file: add it")
            if max(wanted) > self.current_limit(panel.vdd):
                raise ValueError(
                    f"{max(wanted):g} mA an output is above the {self.name}'s "
                    f"{self.current_limit(panel.vdd):g} mA at {panel.vdd:g} V: ask for less"
                )
            aim = (wanted[0] * _ROUNDING, wanted[1] * _ROUNDING, wanted[2] * _ROUNDING)
            registers = self.with_currents(registers, panel.rext, aim)
            for got, most in zip(self.currents(registers, panel.rext), aim, strict=True):
                if got > most:
                    raise ValueError(f"the current cannot go below {got:.3g} mA with this rext")
        names = {field.name for field in registers.fields()}
        registers = registers.with_user_fields({k: v for k, v in given.items() if k in names})
        registers = self.completed(registers)
        self.check_currents(registers, panel)
        return registers

    def logic_warnings(self, vdd: float) -> list[str]:
        if 0.7 * vdd > FPGA_VOLTS:
            return [
                f"the FPGA's {FPGA_VOLTS} V is too low for chips on {vdd:g} V, which need "
                f"{0.7 * vdd:.2g} V: use a level shifter, such as the HUB75 PMOD"
            ]
        return [
            f"5 V signals are too high for chips on {vdd:g} V and damage them: wire the header "
            "directly, without the HUB75 PMOD"
        ]

    def plan(self, panel: Panel) -> Plan:
        vdd = panel.vdd or self.usual_vdd
        low, high = self.vdd_range
        if not low <= vdd <= high:
            raise ValueError(
                f"vdd must be from {low:g} to {high:g} V on the {self.name}, not {vdd:g}"
            )
        panel = replace(panel, vdd=vdd)

        registers = Registers.defaults(self.registers)
        given = panel.options
        options = read_options(
            [*self.options, _CURRENT], given, (f.name for f in registers.fields())
        )
        waveform = self.waveform(panel, options)
        registers = self.safe_defaults(registers.with_fields(waveform.fields), panel)
        registers = self.adjusted(registers, panel, given)

        assumed = [
            option.describe()
            for option in self.options
            if option.evidence != "datasheet" and option.name not in given
        ] + [
            f"{each.name} = [{', '.join(f'0x{word:04X}' for word in registers[each.name])}] "
            f"({each.evidence}): register words"
            for each in self.registers
            if each.evidence != "datasheet" and each.name not in given
        ]
        warnings = (*waveform.warnings, *self.logic_warnings(vdd))
        return Plan(self, panel, waveform, registers, tuple(assumed), warnings)
