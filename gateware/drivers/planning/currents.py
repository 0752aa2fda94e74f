"""From registers and a resistor to milliamps and back, and the limits that they must keep."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from scanlight.gateware.drivers.planning.options import Between, Option
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.panel import Panel, Triple

CURRENT = Option("current", None, Between(0.01, 1000), "mA an output; needs rext", count=3)

# The datasheets round their own examples: 10 mA at 880 Ω is 10.03 by the formula.
_ROUNDING = 1.005


class CurrentLaw(ABC):
    """A datasheet's formula. `rext` and currents are by output, and a panel has its `vdd`."""

    one_rext = False

    @abstractmethod
    def limit(self, vdd: float) -> float:
        """The most mA that an output may carry."""

    @abstractmethod
    def currents(self, registers: Registers, rext: Triple) -> Triple: ...

    @abstractmethod
    def nearest(self, registers: Registers, rext: Triple, wanted: Triple) -> Registers:
        """The gains that come nearest to the wanted mA from below, or else the lowest."""

    def safe_defaults(self, registers: Registers, panel: Panel) -> Registers:
        """The registers before the user's own values, where those depend on the panel."""
        return registers

    def led_currents(self, registers: Registers, panel: Panel) -> Triple | None:
        """The mA of the red, green and blue LEDs, where `rext` is known."""
        rext = panel.output_rext
        return panel.by_color(self.currents(registers, rext)) if rext else None

    def with_led_currents(
        self, registers: Registers, panel: Panel, wanted: Sequence[float]
    ) -> Registers:
        if not (rext := panel.output_rext) or not panel.vdd:
            raise ValueError("a current in mA needs rext in the panel file: add it")
        if max(wanted) > self.limit(panel.vdd):
            raise ValueError(
                f"{max(wanted):g} mA an output is above the {panel.chip}'s "
                f"{self.limit(panel.vdd):g} mA at {panel.vdd:g} V: ask for less"
            )
        aim = panel.by_output([each * _ROUNDING for each in wanted])
        registers = self.nearest(registers, rext, aim)
        for got, most in zip(self.currents(registers, rext), aim, strict=True):
            if got > most:
                raise ValueError(f"the current cannot go below {got:.3g} mA with this rext")
        return registers

    def check(self, registers: Registers, panel: Panel) -> None:
        if (currents := self.led_currents(registers, panel)) and panel.vdd:
            current, limit = max(currents), self.limit(panel.vdd)
            if current > limit * _ROUNDING:
                raise ValueError(
                    f"{current:.3g} mA an output is above the {panel.chip}'s {limit:g} mA at "
                    f"{panel.vdd:g} V: set a lower current or gain, or check rext"
                )


class GainFieldLaw(CurrentLaw):
    """For a chip with a `gain` field for each colour."""

    @abstractmethod
    def current(self, gain: int, rext: float) -> float: ...

    def currents(self, registers: Registers, rext: Triple) -> Triple:
        red, green, blue = map(self.current, registers["gain"], rext)
        return red, green, blue

    def nearest(self, registers: Registers, rext: Triple, wanted: Triple) -> Registers:
        codes = range(1 << registers.field("gain").width)
        gains = [
            max((code for code in codes if self.current(code, ohms) <= most), default=0)
            for ohms, most in zip(rext, wanted, strict=True)
        ]
        return registers.with_fields({"gain": gains})
