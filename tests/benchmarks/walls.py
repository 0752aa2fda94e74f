"""Walls of simulated boards, each behind the FT2232H model, in board time."""

from dataclasses import dataclass

import numpy as np

from scanlight.host.virtual.trace import MS, SECOND, US
from scanlight.host.virtual.wall import VirtualWall
from scanlight.host.wall.file import load_wall
from tests.benchmarks import content
from tests.benchmarks.link import TimedBridge, stream
from tests.benchmarks.tables import print_table
from tests.support import linear_levels

SQUARE = dict(chip="mbi5353", width=64, height=64)


def side_by_side(*panels):
    lefts = np.cumsum([0, *(panel["width"] for panel in panels)])
    return load_wall(
        {"board": [dict(panel=p, at=[x, 0]) for p, x in zip(panels, lefts[:-1], strict=True)]}
    )


@dataclass(frozen=True)
class WallRun:
    """`skew` is the longest that two boards showed different frames, and `bound` its limit."""

    fps: float
    shown: int
    skew: float
    bound: float


def first_light(cable, spot, pictures):
    """When each picture's first whole cycle starts. Every cycle must show one exactly."""
    wanted = [linear_levels(spot.design, picture[spot.part]) for picture in pictures]
    bench, starts = cable.bench, {}
    for cycle in bench.panel.model.cycles:
        if (levels := bench.panel.picture(cycle)).any():
            (number,) = (n for n, each in enumerate(wanted) if np.array_equal(levels, each))
            starts.setdefault(number, cycle.start - cable.early)
    return starts


class Cable(TimedBridge):
    """Its board was powered `early`, so that the boards' PWM cycles are out of step."""

    def __init__(self, bench, early):
        super().__init__(bench)
        bench.run(early)
        self.early = bench.time

    def now(self):
        return super().now() - self.early / SECOND


def run_wall(spots, count, rest=None, top_bauds=()):
    """Streams noise, or shows stills and waits `rest(number)` seconds after each."""
    bauds, earlies = iter(top_bauds), (2300 * US * number for number in range(len(spots)))

    def cable(bench):
        bench.top_baud = next(bauds, bench.top_baud)
        return Cable(bench, next(earlies))

    with VirtualWall(spots, cable) as wall:
        pictures = [content.noise(*wall.size, number) for number in range(count + 2)]
        for number, picture in enumerate(pictures):
            if rest is None:
                wall.stream(picture, "linear")
            else:
                wall.show(picture, "linear")
                wall.sleep_until(wall.now() + rest(number))
        wall.confirm()
        for bench in wall.benches.values():
            bench.next_cycle()
        assert wall.violations == []

    starts = [first_light(port, spot, pictures) for spot, port in wall.ports.items()]
    on_all = set.intersection(*map(set, starts))
    # The first two also bring the settings, and wait for answers.
    arrivals = wall.ports[spots[0]].arrivals[-count:]
    shown = len(on_all - {0, 1})
    waveforms = [spot.design.plan.waveform for spot in spots]
    return WallRun(
        SECOND / np.diff(arrivals).mean() * shown / count,
        shown,
        max(np.ptp([each[number] for each in starts]) for number in on_all) / SECOND,
        max(each.load_time + 1 / each.mode.fps for each in waveforms) + 2 * MS / SECOND,
    )


def report():
    plain = dict(chip="hub75", width=64, height=32)
    large = SQUARE | dict(width=128, height=128)
    alone = stream(side_by_side(SQUARE)[0].design, 12_000_000, content.noise, 12).fps
    cases = {
        "Four 64×64 MBI5353": ([SQUARE] * 4, 20, None, ()),
        "The same, one at 3M baud": ([SQUARE] * 4, 8, None, [3_000_000]),
        "128×128 and 64×64 MBI5353, 64×32 HUB75": ([large, SQUARE, plain], 8, None, ()),
        "The same, stills": ([large, SQUARE, plain], 8, lambda n: 0.003 * n, ()),
    }

    def row(name):
        panels, count, rest, bauds = cases[name]
        run = run_wall(side_by_side(*panels), count, rest, bauds)
        rate = "n/a" if rest else f"{run.fps:.1f}"
        return [
            name,
            f"{run.shown} of {count}",
            rate,
            *(f"{1000 * each:.1f}" for each in (run.skew, run.bound)),
        ]

    header = ["Wall", "Shown on all", "Frames/s", "Longest apart, ms", "Load + cycle + 2"]
    print_table(header, map(row, cases))
    print(f"One 64×64 board alone: {alone:.1f} frames a second.\n")
