"""What a chip's file provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.planning.currents import CURRENT, CurrentLaw
from scanlight.gateware.drivers.planning.detection import Detection
from scanlight.gateware.drivers.planning.options import Option, Options, read_options
from scanlight.gateware.drivers.planning.registers import Register, Registers
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Panel


class Chip(ABC):
    name: str
    usual_vdd = 5.0
    vdd_range = (3.0, 5.5)
    has_vio = False
    usual_lanes = 1
    most_lines = 32
    # Of all chips together, where that is less than a board holds.
    most_outputs: int | None = None
    # None where no current formula is known.
    law: CurrentLaw | None = None
    detection: type[Detection] | None = None
    # The field that puts the chip to sleep, and its value then.
    sleep: tuple[str, int] | None = None
    # The options that decide whether a write arrives, and in which register.
    write_options: Sequence[str] = ()
    # For `learn`: whether a recording has shown this chip, and other drivers' red words for it.
    was_recorded = False
    other_words: Sequence[Sequence[int]] = ()
    options: Sequence[Option]
    registers: Sequence[Register]

    @abstractmethod
    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        """Choose the clocks, the mode and the sequences."""

    def completed(self, registers: Registers, panel: Panel) -> Registers:
        """The registers with the words that follow from others. It refuses a forbidden value."""
        return registers

    @property
    def defaults(self) -> dict[str, Any]:
        """Of the options and the whole registers."""
        options = {each.name: each.default for each in self.options}
        return options | {each.name: each.default for each in self.registers}

    @property
    def option_names(self) -> list[str]:
        """All that `[options]` may hold."""
        fields = Registers(self.registers).user_fields()
        return [each.name for each in (*self.options, CURRENT)] + [each.name for each in fields]

    def read_options(self, given: Options) -> dict[str, Any]:
        return read_options([*self.options, CURRENT], given, self.option_names)

    def adjusted(
        self, registers: Registers, panel: Panel, given: Mapping[str, Any]
    ) -> tuple[Registers, list[str]]:
        """The registers with a user's `current` and fields, if those are safe, and warnings."""
        before, warnings = registers, list[str]()
        if wanted := CURRENT.read(given):
            if not self.law:
                raise ValueError(
                    f"no current formula is known for the {self.name}: set its registers instead"
                )
            registers, warnings = self.law.with_led_currents(registers, panel, wanted)
        names = {field.name for field in registers.user_fields()}
        registers = registers.with_user_fields({k: v for k, v in given.items() if k in names})
        if self.law:
            registers, replaced = self.law.made_safe(self.completed(registers, panel), panel)
            warnings += [*replaced, *self.law.doubts(registers, panel)]
        if unseen := ", ".join(self._unseen(before, registers, given)):
            warnings.append(
                f"your {unseen} may change the current in a way that cannot be checked: "
                "start on a current-limited supply"
            )
        return self.completed(registers, panel), warnings

    def _unseen(
        self, before: Registers, after: Registers, given: Mapping[str, Any]
    ) -> Iterator[str]:
        """The overrides that reroute a write, or move bits that the formula does not know."""
        for option in self.options:
            if option.name in self.write_options and option.read(given) != option.default:
                yield option.name
        for register in self.registers:
            unknown = register.unnamed_bits if self.law else -1
            words = zip(before[register.name], after[register.name], strict=True)
            if register.name in given and any((old ^ new) & unknown for old, new in words):
                yield register.name
