"""From registers and a resistor to milliamps and back, and the limits that they must keep."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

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

    def peaks(self, registers: Registers, rext: Triple) -> Triple:
        """The mA if a second register that lowers the current is not, or not yet, written."""
        return self.currents(registers, rext)

    @abstractmethod
    def nearest(
        self, registers: Registers, rext: Triple, wanted: Triple, limit: float
    ) -> Registers:
        """The gains nearest to `wanted` from below, with peaks up to `limit`; else the lowest."""

    def doubts(self, registers: Registers, panel: Panel) -> Iterator[str]:
        """Reasons why the formula may not hold for this panel."""
        return iter(())

    def safe_defaults(self, registers: Registers, panel: Panel) -> Registers:
        """The registers before the user's own values, where those depend on the panel."""
        return registers

    def led_currents(self, registers: Registers, panel: Panel) -> Triple | None:
        """The mA of the red, green and blue LEDs, where `rext` is known."""
        rext = panel.output_rext
        return panel.by_color(self.currents(registers, rext)) if rext else None

    def with_led_currents(
        self, registers: Registers, panel: Panel, wanted: Sequence[float]
    ) -> tuple[Registers, list[str]]:
        """With a warning if the most that is safe falls short of `wanted`."""
        if not (rext := panel.output_rext) or not panel.vdd:
            raise ValueError("a current in mA needs rext in the panel file: add it")
        limit = self.limit(panel.vdd)
        if max(wanted) > limit:
            raise ValueError(
                f"{max(wanted):g} mA an output is above the {panel.chip}'s "
                f"{limit:g} mA at {panel.vdd:g} V: ask for less"
            )
        most = limit * _ROUNDING
        aim = panel.by_output([each * _ROUNDING for each in wanted])
        registers = self.nearest(registers, rext, aim, most)
        if (peak := max(self.peaks(registers, rext))) > most:
            raise ValueError(
                f"the lowest safe gain gives {peak:.3g} mA with this rext, above the "
                f"{panel.chip}'s {limit:g} mA at {panel.vdd:g} V: the panel needs a larger rext"
            )
        for got, each in zip(self.currents(registers, rext), aim, strict=True):
            if got > each:
                raise ValueError(f"the current cannot go below {got:.3g} mA with this rext")

        highest = self.currents(self.nearest(registers, rext, (most, most, most), most), rext)
        warnings = [
            f"{asked:.3g} mA is out of reach: with this rext, the nearest safe current below is "
            f"{top:.3g} mA, and that is set"
            for asked, top in zip(panel.by_output(wanted), highest, strict=True)
            if asked > top * _ROUNDING
        ]
        return registers, list(dict.fromkeys(warnings))

    def made_safe(self, registers: Registers, panel: Panel) -> tuple[Registers, list[str]]:
        """Refuses too much current, and replaces gains that keep the limit only as a pair."""
        if not (rext := panel.output_rext) or not panel.vdd:
            return registers, []
        currents, limit = self.currents(registers, rext), self.limit(panel.vdd)
        if max(currents) > limit * _ROUNDING:
            raise ValueError(
                f"{max(currents):.3g} mA an output is above the {panel.chip}'s {limit:g} mA at "
                f"{panel.vdd:g} V: set a lower current or gain, or check rext"
            )
        if (peak := max(self.peaks(registers, rext))) <= limit * _ROUNDING:
            return registers, []
        wanted = [min(each, limit) for each in panel.by_color(currents)]
        registers, _ = self.with_led_currents(registers, panel, wanted)
        return registers, [
            f"one of these gains alone gives {peak:.3g} mA, above the {panel.chip}'s {limit:g} mA: "
            f"the nearest safe ones below are set, for {max(self.currents(registers, rext)):.3g} mA"
        ]


class GainFieldLaw(CurrentLaw):
    """For a chip with a `gain` field for each colour."""

    @abstractmethod
    def current(self, gain: int, rext: float) -> float: ...

    def currents(self, registers: Registers, rext: Triple) -> Triple:
        red, green, blue = map(self.current, registers["gain"], rext)
        return red, green, blue

    def nearest(
        self, registers: Registers, rext: Triple, wanted: Triple, limit: float
    ) -> Registers:
        codes = range(1 << registers.field("gain").width)
        gains = [
            max((code for code in codes if self.current(code, ohms) <= most), default=0)
            for ohms, most in zip(rext, wanted, strict=True)
        ]
        return registers.with_fields({"gain": gains})
