"""The data that tells one 16-output S-PWM chip from another."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.parts.shift_chain import Limit, PortTiming, Words

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class BitField:
    """Bits `high` down to `low` of a register. Registers are numbered from 1."""

    register: int
    high: int
    low: int

    def of(self, registers: Words) -> Words:
        """The field's values, from an array whose first axis is the register."""
        mask = (1 << self.high - self.low + 1) - 1
        return np.asarray(registers[self.register - 1] >> self.low & mask, np.uint16)


# A field of no bits, which reads as 0.
ABSENT = BitField(1, -1, 0)


@dataclass(frozen=True)
class Facts:
    """What the user may correct, under the keys of the panel file's `[options]`.

    A `_lat` is a command's length in rising clock edges. An `unlock_lat` of 0 needs no unlock,
    and a `dead_pulse_ns` of 0 no dead pulse. `line_pulses` replaces the profile's table.
    `visits` of each line make a cycle, for a chip whose registers do not say how many.
    """

    latch_lat: int
    vsync_lat: int
    unlock_lat: int
    register_lats: tuple[int, ...]
    dead_pulse_ns: float
    dead_time_ns: float
    grey_at: Literal["top", "bottom"]
    line_pulses: int | None = None
    visits: int | None = None
    grey_bits: int = 16
    first_line_extra: int = 0
    before_vsync_lats: tuple[int, ...] = ()
    reset_lat: int = 0
    pulses_before_vsync: int = 0
    writes_in_pause: bool = False
    dck_runs: bool = False

    def corrected(self, options: Mapping[str, Any]) -> Self:
        known = {field.name: options[field.name] for field in fields(self) if field.name in options}
        # A longer dead time is the controller's choice, and no need of the chip's.
        known["dead_time_ns"] = min(self.dead_time_ns, known.get("dead_time_ns", np.inf))
        return replace(self, **known)


@dataclass(frozen=True)
class Ratings:
    """What may depend on the supply."""

    port: PortTiming
    dclk_mhz: float
    dclk_width: Limit
    gclk_mhz: float
    gclk_width: Limit
    output_ma: float = np.inf
    both_edges_gclk_mhz: float | None = None


@dataclass(frozen=True)
class Profile:
    """`section_counts` and both `line_pulses` tables are indexed by the refresh multiple.

    With no `last_line`, the chip scans as many lines as the panel has.
    """

    facts: Facts
    at_5v: Ratings
    at_3v3: Ratings
    power_up_registers: tuple[int, ...] = (0,)

    last_line: BitField = ABSENT
    refresh_multiple: BitField = ABSENT
    unused_grey_bits: BitField = ABSENT
    both_edges: BitField = ABSENT
    gain: BitField = ABSENT

    most_grey_bits: int = 16
    section_counts: tuple[int, ...] = (0,)
    line_pulses: tuple[int, ...] = (0,)
    line_pulses_on_both_edges: tuple[int, ...] = (0,)
    # From the gain field and Rext in ohms. Not a number where no formula is known.
    milliamps: Callable[[Floats, Floats], Floats] = lambda gain, rext: gain * rext * np.nan
    # The dead time, unless this is less.
    rest_after_vsync_ns: float = np.inf

    @property
    def memory_lines(self) -> int:
        return 1 << self.last_line.high - self.last_line.low + 1

    @property
    def timing_fields(self) -> tuple[BitField, ...]:
        return self.last_line, self.refresh_multiple, self.unused_grey_bits, self.both_edges


@dataclass(frozen=True)
class Hub75Profile(Profile):
    """`read_lats` are by register. `gclk_percent` is GCLK's least rate in a load, of DCLK's."""

    read_lats: tuple[int, ...] = ()
    outputs_off_lat: int | None = None
    other_vsync_lat: int | None = None
    first_vsync_needs_data: bool = False
    rows_move_in_dead_pulse: bool = False
    rest_until_lat_rises: bool = False
    gclk_percent: float = 0
