"""One picture, from power-up through the UART to a whole PWM cycle on the virtual panel."""

from dataclasses import dataclass

from gateware.design import Design
from host.board import Board
from host.pictures import AnyPicture
from host.progress import note
from host.virtual.bench import Bench
from host.virtual.models.base import Cycle
from host.virtual.models.rules import Rules
from host.virtual.panel import Levels
from host.virtual.trace import Trace


@dataclass(frozen=True)
class Simulation:
    levels: Levels
    cycle: Cycle
    rules: Rules
    trace: Trace | None


def simulate(
    design: Design,
    picture: AnyPicture,
    gamma: str = "srgb",
    engine: str | None = None,
    record: bool = False,
) -> Simulation:
    bench = Bench(design, engine, record)
    note("Sending the picture...")
    Board(bench).show(picture, gamma)
    note("Counting the light of one PWM cycle...")
    cycle = bench.next_cycle()
    trace = bench.trace if record else None
    return Simulation(bench.panel.picture(cycle), cycle, bench.panel.model.rules, trace)
