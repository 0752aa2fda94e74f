"""What a panel will get from its chip."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

from amaranth.lib import wiring

from scanlight.gateware.clock import BOARD_CLOCK, Clock
from scanlight.gateware.drivers.parts.level_store import LevelStore
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.modes import mode_warnings
from scanlight.gateware.drivers.planning.options import holds_words
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.drivers.planning.serial import ROW_CLOCK_NS
from scanlight.gateware.drivers.planning.voltages import level_warnings
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Chain, Panel, Triple
from scanlight.gateware.platforms.pads import Pin


@dataclass(frozen=True)
class Plan:
    """`panel` has its defaults filled in."""

    chip: Chip
    panel: Panel
    waveform: Waveform
    registers: Registers
    assumed: tuple[str, ...]
    warnings: tuple[str, ...]

    @classmethod
    def of(cls, chip: Chip, stated: Panel, clock: Clock = BOARD_CLOCK) -> Self:
        vdd = stated.vdd or chip.usual_vdd
        panel = replace(stated, vdd=vdd, rext=stated.rext if chip.law else None)
        _check_supply(chip, panel, vdd)

        waveform = _waveform(chip, panel, clock)
        registers = Registers.defaults(chip.registers).with_fields(waveform.fields)
        if chip.law:
            registers = chip.law.safe_defaults(registers, panel)
        registers, cautions = chip.adjusted(registers, panel, panel.options)

        warnings = [*waveform.warnings, *mode_warnings(waveform.mode), *cautions]
        warnings += _decimal_words(chip, panel)
        if stated.rext and not chip.law:
            warnings.append(f"rext is not used: no formula is known for the {chip.name}")
        warnings += level_warnings(vdd, waveform.pins, chip.has_vio)
        assumed = tuple(_assumed(chip, panel, registers))
        return cls(chip, panel, waveform, registers, assumed, tuple(warnings))

    @property
    def chain(self) -> Chain:
        return self.waveform.chain

    @property
    def pins(self) -> tuple[Pin, ...]:
        return self.waveform.pins

    @property
    def currents(self) -> Triple | None:
        """The mA of an output of each colour, where `rext` is known."""
        return self.chip.law.led_currents(self.registers, self.panel) if self.chip.law else None

    def driver(self) -> wiring.Component:
        """For a design of the user's, which sends each frame's levels once."""
        driver = self.waveform.driver(self.registers.words)
        if self.waveform.grouping:
            return LevelStore(driver, self.chain, self.pins, self.waveform.mode.grey_bits)
        return driver


def _waveform(chip: Chip, panel: Panel, clock: Clock) -> Waveform:
    """The long row clock is only a precaution, so it gives way to rates and grey bits."""
    options = chip.read_options(panel.options)
    if panel.rows != "sm5368" or options.get("row_clock_ns", True):
        return chip.waveform(panel, options, clock)
    short = chip.waveform(panel, options | {"row_clock_ns": options["row_step_ns"]}, clock)
    with suppress(ValueError):
        long = chip.waveform(panel, options, clock)
        if long.mode.grey_bits >= short.mode.grey_bits:
            return long
    caution = f"the row clock is shorter than the {ROW_CLOCK_NS} ns that some row drivers need"
    return replace(short, warnings=[*short.warnings, f"to fit the scan, {caution}"])


def _check_supply(chip: Chip, panel: Panel, vdd: float) -> None:
    low, high = chip.vdd_range
    if not low <= vdd <= high:
        raise ValueError(f"vdd must be from {low:g} to {high:g} V on the {chip.name}, not {vdd:g}")
    if chip.law is None:
        if "current" in panel.options or (panel.max_amps and not panel.white_amps):
            raise ValueError(
                f"no current formula is known for the {chip.name}: set its registers in place "
                "of current, and give white_amps for a power limit"
            )
    elif chip.law.one_rext and len(set(panel.rext or ())) > 1:
        raise ValueError(f"the {chip.name} has one rext for all colours: give one value")


def _assumed(chip: Chip, panel: Panel, registers: Registers) -> Iterator[str]:
    """The facts that neither the datasheet nor the panel file gives."""
    for option in chip.options:
        if option.evidence != "datasheet" and option.name not in panel.own_options:
            yield replace(option, default=option.read(panel.options)).describe()
    for register in chip.registers:
        if register.evidence != "datasheet" and register.name not in panel.own_options:
            words = ", ".join(f"0x{word:04X}" for word in registers[register.name])
            yield f"{register.name} = [{words}] ({register.evidence}): register words"


def _decimal_words(chip: Chip, panel: Panel) -> Iterator[str]:
    """Datasheets write words in hex with no 0x, which TOML takes for decimal."""
    known = {word for each in chip.registers for word in each.default}
    known |= {word for words in chip.other_words for word in words}
    for name, value in panel.options.items():
        for word in value if isinstance(value, list | tuple) else [value]:
            if holds_words(name) and word not in known and int(str(int(word)), 16) in known:
                yield f"{name} = {word} is decimal, and is 0x{word:04X}: did you mean 0x{word:04}?"
