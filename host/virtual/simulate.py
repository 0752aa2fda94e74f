"""The simulated board as a `Board`, and one picture on it from power-up."""

from collections.abc import Iterable
from dataclasses import dataclass

from scanlight.gateware.design import Design
from scanlight.host.board.board import Board
from scanlight.host.pictures import PictureOrPath
from scanlight.host.progress import note
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.models.base import Cycle
from scanlight.host.virtual.models.rules import Finding, Rules
from scanlight.host.virtual.panel import Levels
from scanlight.host.virtual.trace import Trace


class VirtualBoard(Board):
    """The real gateware and a virtual panel. Board time passes only in its methods."""

    def __init__(
        self,
        design: Design,
        engine: str | None = None,
        record: bool = False,
        faults: Iterable[str] = (),
        really: Design | None = None,
    ) -> None:
        self.bench = Bench(design, engine, record, faults, really)
        super().__init__(self.bench, panel=design.plan.panel)

    def levels(self) -> Levels:
        """The light of each LED over the PWM cycle that is under way."""
        with self._turn():
            self.confirm()
            self.bench.panel.model.cycles.clear()
            return self.bench.next_picture()[0]

    @property
    def violations(self) -> list[Finding]:
        """The datasheet's rules that were broken so far."""
        return self.bench.panel.model.rules.violations


@dataclass(frozen=True)
class Simulation:
    levels: Levels
    cycle: Cycle | None
    rules: Rules
    trace: Trace | None

    @property
    def violations(self) -> list[Finding]:
        return self.rules.violations


def simulate(
    design: Design,
    picture: PictureOrPath,
    gamma: str | float = "srgb",
    engine: str | None = None,
    record: bool = False,
    fit: str = "contain",
    really: Design | None = None,
) -> Simulation:
    """From power-up, through the UART, to one whole PWM cycle of the picture."""
    board = VirtualBoard(design, engine, record, really=really)
    note("Sending the picture...")
    board.show(picture, gamma, fit)
    note("Counting the light of one PWM cycle...")
    bench = board.bench
    levels, cycle = bench.next_picture()
    trace = bench.trace if record else None
    return Simulation(levels, cycle, bench.panel.model.rules, trace)
