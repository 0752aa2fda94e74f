"""Streams through the FT2232H model, in board time."""

from dataclasses import dataclass

import numpy as np

from scanlight.host.board.board import Board
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.trace import MS, SECOND, US
from tests.benchmarks import content
from tests.benchmarks.pins import recorded
from tests.benchmarks.tables import print_table
from tests.support import design_of, linear_levels

_LONGEST_QUERY = 20


class TimedBridge(Bridge):
    """Notes the size of each frame, and when its last byte reaches the board's pin."""

    def __init__(self, bench):
        super().__init__(bench)
        self.sizes, self.arrivals = [], []

    def write(self, data):
        super().write(data)
        if len(data) > _LONGEST_QUERY:
            self.sizes.append(len(data))
            self.arrivals.append(self.bench.time + self.bench.backlog)


@dataclass(frozen=True)
class Run:
    """`first_light` has the start of the first PWM cycle of each frame that was shown exactly."""

    sizes: list[int]
    arrivals: list[int]
    first_light: dict[int, int]
    cycle_time: float

    @property
    def fps(self):
        """Timed on the line, since light starts only on whole cycles, too coarse in a short run."""
        sent = SECOND / np.diff(self.arrivals).mean()
        return sent * len(self.first_light) / len(self.arrivals)

    @property
    def shown(self):
        return f"{len(self.first_light)} of {len(self.arrivals)}"

    @property
    def worst_latency(self):
        return max(start - self.arrivals[number] for number, start in self.first_light.items())


def stream(design, baud, make_picture, count):
    panel, bench = design.panel, Bench(design)
    first, *pictures = (make_picture(panel.width, panel.height, n) for n in range(count + 1))
    # Connecting and the first, whole frame are not timed, so they take the quickest way.
    board = Board(bench)
    board.stream(first, "linear")
    board.confirm()
    bridge = board.link.port = TimedBridge(bench)
    bridge.set_baud(baud)
    board.link.baud = baud

    bench.panel.model.cycles.clear()
    for picture in pictures:
        board.stream(picture, "linear")
    bench.run(bench.backlog)
    return judged(bench, first, pictures, bridge.sizes, bridge.arrivals)


def judged(bench, first, pictures, sizes, arrivals):
    cycles = bench.panel.model.cycles
    wanted = [linear_levels(bench.design, picture) for picture in (first, *pictures)]
    # The last frame may have been dropped.
    deadline = bench.time + 60 * MS
    while bench.time < deadline:
        if np.array_equal(bench.panel.picture(bench.next_cycle()), wanted[-1]):
            break

    first_light = {}
    for cycle in cycles:
        levels = bench.panel.picture(cycle)
        numbers = [n for n, each in enumerate(wanted, -1) if np.array_equal(levels, each)]
        assert numbers, "a cycle showed a picture that was never sent"
        first_light.setdefault(numbers[0], cycle.start)
    first_light.pop(-1, None)
    assert bench.panel.model.rules.violations == []
    assert len(arrivals) == len(pictures)
    cycle_time = np.median([cycle.end - cycle.start for cycle in cycles])
    return Run(sizes, arrivals, first_light, cycle_time)


def line_rate(design, baud):
    """Frames a second if the line carried nothing but three bytes a pixel."""
    return baud / (10 * 3 * design.panel.width * design.panel.height)


def load_time(design):
    """The longest burst of the data clock."""
    edges = recorded(design).trace["dck"].edges
    return max(np.ptp(burst) for burst in np.split(edges, 1 + np.flatnonzero(np.diff(edges) > US)))


def report_noise():
    design = design_of(chip="mbi5353", width=64, height=64)
    load = load_time(design)

    def row(baud, count):
        run, line = stream(design, baud, content.noise, count), line_rate(design, baud)
        cycle_rate, bound = SECOND / run.cycle_time, load + 2 * run.cycle_time
        return [
            *(f"{baud // 10**6}M", run.shown, f"{run.fps:.1f}", f"{line:.1f}", f"{cycle_rate:.1f}"),
            f"{run.fps / min(line, cycle_rate):.1%}",
            f"{run.worst_latency / MS:.1f}",
            f"{load / MS:.1f} + {2 * run.cycle_time / MS:.1f} = {bound / MS:.1f}",
        ]

    header = ["Baud", "Shown", "Frames/s", "Line rate", "Cycles/s", "Share of the lower"]
    print_table(
        [*header, "Worst latency, ms", "Load + two cycles"],
        (row(*each) for each in ((3_000_000, 6), (6_000_000, 8), (12_000_000, 12))),
    )


def report_packing():
    design = design_of(chip="mbi5353", width=128, height=128)
    kinds = {
        "Scrolling text": (content.text, 6),
        "Sprite": (content.sprite, 6),
        "Noise": (content.noise, 5),
    }

    def row(baud, name):
        make_picture, count = kinds[name]
        run, line = stream(design, baud, make_picture, count), line_rate(design, baud)
        return [
            *(name, f"{baud // 10**6}M", f"{np.mean(run.sizes):,.0f}", run.shown),
            *(f"{run.fps:.1f}", f"{SECOND / run.cycle_time:.1f}", f"{line:.1f}"),
            f"{run.fps / line:.2f}",
        ]

    header = ["Content", "Baud", "Bytes a frame", "Shown", "Frames/s", "Cycles/s", "Raw line rate"]
    print_table(
        [*header, "Times that"],
        (row(baud, name) for baud in (12_000_000, 3_000_000) for name in kinds),
    )
