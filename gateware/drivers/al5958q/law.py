"""The AL5958Q's currents: of an output, and of the row switch that carries a whole line."""

from collections.abc import Iterator

from scanlight.gateware.drivers.planning.currents import GainFieldLaw
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.panel import Panel

I_OUT, I_OUTN = 20, 720
REXT_LOW, REXT_MIDDLE, REXT_HIGH = 650, 2600, 6500
HIGHEST_GAIN = 63


class Al5958qLaw(GainFieldLaw):
    def current(self, gain: int, rext: float) -> float:
        return 13_000 / rext * (gain + 1) / 64

    def limit(self, vdd: float) -> float:
        return I_OUT

    def switch_current(self, gains: tuple[int, ...], panel: Panel) -> float:
        """The mA of a white line. Without `rext`, the most that they can be."""
        pixel = sum(map(self.current, gains, panel.output_rext or (REXT_LOW,) * 3))
        switches: int = panel.options.get("switches_per_line", 1)
        return pixel * panel.width / (3 if panel.mono else 1) / switches

    def safe_defaults(self, registers: Registers, panel: Panel) -> Registers:
        if not (rext := panel.output_rext):
            return registers
        return registers.with_fields({"current_setting": [r > REXT_MIDDLE for r in rext]})

    def made_safe(self, registers: Registers, panel: Panel) -> tuple[Registers, list[str]]:
        registers, warnings = super().made_safe(registers, panel)
        if not panel.rext:
            return registers, warnings
        if not REXT_LOW <= min(panel.rext) <= max(panel.rext) <= REXT_HIGH:
            raise ValueError(f"rext must be from {REXT_LOW} to {REXT_HIGH} Ω on the al5958q")
        if (line := self.switch_current(registers["gain"], panel)) > I_OUTN:
            raise ValueError(
                f"a line's outputs add up to {line / 1000:.3g} A, above the {I_OUTN / 1000:g} A of "
                "a row switch: set a lower current or gain"
            )
        return registers, warnings

    def doubts(self, registers: Registers, panel: Panel) -> Iterator[str]:
        if self.safe_defaults(registers, panel) != registers:
            yield "current_setting in cmd3 does not fit rext, so the current is not known: leave it"


LAW = Al5958qLaw()
