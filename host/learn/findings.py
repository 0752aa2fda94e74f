"""What a recording says about its panel."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from scanlight.host.learn.commands import Commands
from scanlight.host.learn.latches import commonest
from scanlight.host.learn.rows import LearntRows, fits_no_driver, moving
from scanlight.host.learn.scan import Visits
from scanlight.host.learn.signals import Signals
from scanlight.host.learn.timing import Facts
from scanlight.host.virtual.trace import Times

Family = Literal["grey clock", "row strobe", "plain", "row by row", "own rows"]


@dataclass(eq=False)
class Findings:
    """A family's reader fills these in. `facts` are the measured options of a panel file.

    `frame` is the last whole one, by recorded data pin, line, chip and output. `used_bits` has a
    one for each bit that some word of the last frames sets. `unknown` says why a key of the
    report is not known. `doubts` are ways in which the recording contradicts itself.
    """

    signals: Signals
    family: Family
    commands: Commands
    facts: Facts
    scan: int = 1
    rows: LearntRows | None = None
    visits: Visits | None = None
    frames: int = 0
    frame: NDArray[np.uint16] | None = None
    used_bits: int = 0
    grey_bits: int | None = None
    planes: int | None = None
    unknown: dict[str, str] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def data_pins(self) -> list[int]:
        return self.signals.data_pins

    @property
    def gck_per_row(self) -> int:
        return commonest(self.visits.sizes) if self.visits else 1

    @property
    def visits_a_frame(self) -> Times:
        """The row visits from each VSYNC to the next, or after the only one."""
        times = self.visits.middles if self.visits else np.empty(0, np.int64)
        firsts = np.searchsorted(times, self.commands.vsyncs)
        counts = np.diff(firsts)
        if len(firsts) == 1 and (last := len(times) - firsts[0]) % self.scan == 0:
            counts = np.array([last])
        return counts[counts > 0]

    def take_rows(self, driver: LearntRows | None, times: Times) -> None:
        """Unnamed row probes get their pins, or are dropped. At `times` a row is lit."""
        signals, self.rows = self.signals, driver
        dropped = [role for role in signals.rows if role.startswith("row")]
        kept = {role: role for role in signals.roles if role not in dropped}
        self.signals = signals.renamed(kept | (driver.pins if driver else {}))
        if driver or (self.scan == 1 and not moving(signals.rows)):
            return
        unnamed = dropped == list(signals.rows) and len(dropped + signals.spare) >= 4
        if fits_no_driver(signals.rows, times) or unnamed:
            self.doubts.append("the row lines move as no known row driver's do")
        self.unknown["rows"] = "no driver fits" if self.doubts else "too few row lines were probed"
