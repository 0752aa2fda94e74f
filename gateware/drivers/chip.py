"""What a chip's file provides, and the plan that it makes for a panel."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.drivers.detection.base import Detection
from gateware.drivers.modes import Mode
from gateware.drivers.options import Between, Option, Options, read_options
from gateware.drivers.registers import Register, Registers
from gateware.drivers.sequencer import FrameControl
from gateware.panel import Chain, Panel, Triple
from gateware.platforms.pads import Pin, pin_signature
from gateware.protocol import TEST_PIN_BITS
from gateware.settings import SettingsBus

_CURRENT = Option("current", None, Between(0.01, 1000), "mA an output; needs rext", count=3)

# The datasheets round their own examples: 10 mA at 880 Ω is 10.03 by the formula.
_ROUNDING = 1.005

FPGA_VOLTS = 3.3


def driver_signature(pins: Sequence[Pin], captured_bits: int) -> dict[str, wiring.Member]:
    """The ports of any driver. After `frame.take`, `levels` come in the order of the `Chain`.

    During a test, `captured` has what the chain on data pin `do_pin` sends back.
    """
    return {
        "frame": Out(FrameControl),
        "levels": In(stream.Signature(16)),
        "settings": In(SettingsBus),
        "missing_devices": Out(16),
        "do_pin": In(TEST_PIN_BITS),
        "listening": Out(1),
        "captured": Out(stream.Signature(captured_bits, always_ready=True)),
        "pins": Out(pin_signature(pins)),
    }


@dataclass(frozen=True)
class Waveform:
    """What a chip's own planning decides.

    `load_time` is the seconds that sending one frame takes. `fields` are the register fields
    that follow from the panel. `driver` makes the component, given the registers' words.
    A test captures `test_words` from one of `do_pins`. `devices` names the chips on a bus.
    `ram_bytes` is the driver's own share of the frame memory. A driver that `rests` takes a
    frame as soon as it comes.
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
    test_words: int = 0
    do_pins: Sequence[int] = ()
    devices: Sequence[str] = ()
    ram_bytes: int = 0
    rests: bool = True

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
    def currents(self) -> Triple | None:
        """The mA of an output of each colour, where `rext` is known."""
        return self.chip.led_currents(self.registers, self.panel)

    def driver(self) -> wiring.Component:
        return self.waveform.driver(self.registers.words)


class Chip(ABC):
    name: str
    usual_vdd = 5.0
    vdd_range = (3.0, 5.5)
    usual_lanes = 1
    one_rext = False
    knows_current = True
    detection: type[Detection] | None = None
    # The field that puts the chip to sleep, and its value then.
    sleep: tuple[str, int] | None = None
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

    def led_currents(self, registers: Registers, panel: Panel) -> Triple | None:
        """The mA of the red, green and blue LEDs, where `rext` is known."""
        rext = panel.output_rext
        return panel.by_color(self.currents(registers, rext)) if rext else None

    def read_options(self, given: Options) -> dict[str, Any]:
        fields = Registers(self.registers).user_fields()
        return read_options([*self.options, _CURRENT], given, (field.name for field in fields))

    def is_switched_off(self, registers: Registers) -> bool:
        return self.sleep is not None and self.sleep[1] in registers[self.sleep[0]]

    def safe_defaults(self, registers: Registers, panel: Panel) -> Registers:
        """The registers before the user's own values, where those depend on the panel."""
        return registers

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        """The registers with the words that follow from others. It refuses a forbidden value."""
        return registers

    def check_currents(self, registers: Registers, panel: Panel) -> None:
        if (currents := self.led_currents(registers, panel)) and panel.vdd:
            current, limit = max(currents), self.current_limit(panel.vdd)
            if current > limit * _ROUNDING:
                raise ValueError(
                    f"{current:.3g} mA an output is above the {self.name}'s {limit:g} mA at "
                    f"{panel.vdd:g} V: set a lower current or gain, or check rext"
                )

    def adjusted(self, registers: Registers, panel: Panel, given: Mapping[str, Any]) -> Registers:
        """The registers with a user's `current` and fields, if those are safe."""
        if wanted := _CURRENT.read(given):
            if not (rext := panel.output_rext) or not panel.vdd:
                raise ValueError("a current in mA needs rext in the panel file: add it")
            if max(wanted) > self.current_limit(panel.vdd):
                raise ValueError(
                    f"{max(wanted):g} mA an output is above the {self.name}'s "
                    f"{self.current_limit(panel.vdd):g} mA at {panel.vdd:g} V: ask for less"
                )
            aim = panel.by_output([each * _ROUNDING for each in wanted])
            registers = self.with_currents(registers, rext, aim)
            for got, most in zip(self.currents(registers, rext), aim, strict=True):
                if got > most:
                    raise ValueError(f"the current cannot go below {got:.3g} mA with this rext")
        names = {field.name for field in registers.user_fields()}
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
        unused: list[str] = []
        if not self.knows_current:
            if "current" in panel.options or (panel.max_amps and not panel.white_amps):
                raise ValueError(
                    f"no current formula is known for the {self.name}: set its registers in place "
                    "of current, and give white_amps for a power limit"
                )
            unused += [f"rext is not used: no formula is known for the {self.name}"] * bool(
                panel.rext
            )
            panel = replace(panel, rext=None)
        panel = replace(panel, vdd=vdd)

        registers = Registers.defaults(self.registers)
        given = panel.options
        waveform = self.waveform(panel, self.read_options(given))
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
        warnings = (*waveform.warnings, *unused, *self.logic_warnings(panel))
        if vdd > FPGA_VOLTS and any(pin.name.startswith("do") for pin in waveform.pins):
            warnings += (
                f"a DO at {vdd:g} V is too high for the FPGA and damages it: if you wire the do "
                f"pins, shift them down to {FPGA_VOLTS} V",
            )
        return Plan(self, panel, waveform, registers, tuple(assumed), warnings)
