"""What is known or assumed of the panel so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.panel import Panel

PORT_OPTIONS = ("invert_dck", "invert_oe", "invert_data", "invert_rows")


@dataclass(frozen=True)
class Guess:
    """`plan` is for a small panel of the chip, and gives the register words. `found` corrects its
    options, and `keys` the panel file's own.

    Until they are known, `lines` and `chips` are the most that the panel may have: spare lines
    are dark, and spare bits fall out at the far end. `chain_lengths` are all that `chips` may be.
    """

    plan: Plan
    lines: int
    chips: int
    chain_lengths: tuple[int, ...]
    found: Mapping[str, Any] = field(default_factory=dict)
    keys: Mapping[str, Any] = field(default_factory=dict)
    # One that has LEDs.
    lane: int = 0
    knows_chips: bool = False
    knows_edge: bool = False

    @property
    def chip(self) -> Chip:
        return self.plan.chip

    @cached_property
    def options(self) -> dict[str, Any]:
        return self.chip.read_options(self.plan.panel.options) | dict(self.found)

    @property
    def rows(self) -> str:
        """A decoder's count lights something behind any row driver."""
        return str(self.keys.get("rows", "binary"))

    def with_options(self, **found: Any) -> Self:
        return replace(self, found={**self.found, **found})

    def with_keys(self, **keys: Any) -> Self:
        return replace(self, keys={**self.keys, **keys})

    def of_chip(self, name: str) -> Self:
        """Another chip behind the same port. What was said of the one before is dropped."""
        if name == self.chip.name:
            return self
        port = {key: self.options[key] for key in PORT_OPTIONS if self.options.get(key)}
        return replace(self, plan=small_plan(replace(self.plan.panel, chip=name, options=port)))


def small_plan(panel: Panel) -> Plan:
    """Eight lines of one chip, or what the chip cannot be told otherwise."""
    chip = CHIPS[panel.chip]
    is_told = any(register.timing for register in chip.registers)
    lines = 8 if is_told else min(panel.scan or panel.height // chip.usual_lanes, 32) or 1
    small = replace(panel, width=16, height=lines, scan=lines, rows="binary", layout=None)
    do = (0,) if panel.do is None or 0 in panel.do else ()
    return Plan.of(chip, replace(small, do=do, fps=None, refresh=None, grey_bits=None))
