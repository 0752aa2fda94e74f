"""What a chip's file provides, and the plan that it makes for a panel."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.drivers.modes import Mode
from gateware.drivers.options import Between, Option, Options, read_options
from gateware.drivers.registers import Register, Registers
from gateware.drivers.sequencer import FrameControl
from gateware.panel import Chain, Panel, Triple
from gateware.platforms.pads import Pin, pin_signature
from gateware.settings import SettingsBus

_CURRENT = Option("current", None, Between(0.01, 1000), "mA an output; needs rext", count=3)

# The datasheets round their own examples: 10 mA at 880 Ω is 10.03 by the formula.
_ROUNDING = 1.005

FPGA_VOLTS = 3.3


def driver_signature(pins: Sequence[Pin]) -> dict[str, wiring.Member]:
    """The ports of any driver. After `frame.take`, `levels` come in the order of the `Chain`."""
    return {
        "frame": Out(FrameControl),
        "levels": In(stream.Signature(16)),
        "settings": In(SettingsBus),
        "missing_devices": Out(16),
        "pins": Out(pin_signature(pins)),
    }


@dataclass(frozen=True)
class Waveform:
    """What a chip's own planning decides.

    `load_time` is the seconds that sending one frame takes. `fields` are the register fields
    that follow from the panel. `driver` makes the component, given the registers' words.
    `devices` names the chips that have an address.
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
    devices: Sequence[str] = ()

    @property
    def frame_time(self) -> float:
        """The least seconds from one picture to the next: a load, in whole PWM cycles."""
        return math.ceil(self.load_time * self.mode.fps) / self.mode.fps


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
    one_rext = False
    options: Sequence[Option]
    registers: Sequence[Register]

    @abstractmethod
    def waveform(self, panel: Panel, options: Options) -> Waveform:
        """Choose the clocks, the mode and the sequences."""

    def current(self, gain: int, rext: float) -> float:
        """The datasheet's formula in mA, for a chip with a `gain` field for each colour."""
        raise NotImplementedError(f"the {self.name} has gains of its own kind")

    def currents(self, registers: Registers, rext: Triple) -> Triple:
        red, green, blue = map(self.current, registers["gain"], rext)
        return red, green, blue

    def with_currents(self, registers: Registers, rext: Triple, wanted: Triple) -> Registers:
        """The gains that come nearest to the wanted mA from below, or else the lowest."""
        codes = range(1 << registers.field("gain").width)
        gains = [
            max((code for code in codes if self.current(code, ohms) <= most), default=0)
            for ohms, most in zip(rext, wanted, strict=True)
        ]
        return registers.with_fields({"gain": gains})

    @abstractmethod
    def current_limit(self, vdd: float) -> float:
        """The most mA that an output may carry."""

    def safe_defaults(self, registers: Registers, panel: Panel) -> Registers:
        """The registers before the user's own values, where those depend on the panel."""
        return registers

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        """The registers with the words that follow from others. It refuses a forbidden value."""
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
        registers = self.completed(registers, panel)
        self.check_currents(registers, panel)
        return registers

    def logic_warnings(self, panel: Panel) -> list[str]:
        vdd = panel.vdd or self.usual_vdd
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
        if self.one_rext and len(set(panel.rext or ())) > 1:
            raise ValueError(f"the {self.name} has one rext for all colours: give one value")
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
        warnings = (*waveform.warnings, *self.logic_warnings(panel))
        return Plan(self, panel, waveform, registers, tuple(assumed), warnings)
