"""A running show through the FT2232H model, in board time: scrolling text, and a change to it."""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from scanlight.host.board.board import Board
from scanlight.host.board.player import play
from scanlight.host.text.messages import Fixed
from scanlight.host.text.style import TextStyle
from scanlight.host.text.ticker import ticker
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.trace import SECOND
from tests.benchmarks.tables import print_table
from tests.support import design_of, linear_levels

_MESSAGE = Fixed("Waltz, bad nymph, for quick jigs vex! " * 3)


@dataclass(frozen=True)
class Scroll:
    """The steps that whole PWM cycles showed exactly, in their order, and how many a second."""

    steps: list[int]
    rate: float


def _frames(board, speed, steps):
    style = TextStyle.of("white", "black", None, None, speed)
    return list(islice(ticker(_MESSAGE, style, board.size, once=True), steps))


def scroll(design, speed, steps, baud=None):
    bench = Bench(design)
    board = Board(Bridge(bench), baud)
    frames = _frames(board, speed, steps)
    play(board, frames, "linear")
    bench.next_cycle()

    wanted = [linear_levels(design, frame.picture) for frame in frames]
    first_light = {}
    for cycle in bench.panel.model.cycles:
        if (levels := bench.panel.picture(cycle)).any():
            (step,) = (n for n, each in enumerate(wanted) if np.array_equal(levels, each))
            first_light.setdefault(step, cycle.start / SECOND)
    assert bench.panel.model.rules.violations == []
    return Scroll(
        list(first_light), 1 / np.polyfit(list(first_light), [*first_light.values()], 1)[0]
    )


def dimming_time(design, baud=None):
    """Seconds from a `set` in the midst of scrolling to the first PWM cycle that has it."""
    bench = Bench(design)
    board = Board(Bridge(bench), baud)
    for frame in _frames(board, 60, 4):
        board.stream(frame.picture)
    asked = bench.time
    board.set(brightness=0.25)
    bench.next_cycle()
    dim = (each for each in bench.panel.model.cycles if 0 < bench.panel.picture(each).max() < 2e4)
    assert bench.panel.model.rules.violations == []
    return (next(dim).start - asked) / SECOND


def report():
    def row(chip, baud):
        design = design_of(chip=chip, width=64, height=32)
        run = scroll(design, 60, 120, baud)
        shown, late = f"{len(run.steps)} of 120", dimming_time(design, baud)
        return [f"`{chip}`", f"{baud // 10**6}M", shown, f"{run.rate:.1f}", f"{1000 * late:.0f}"]

    print_table(
        ["64×32", "Baud", "Steps shown", "Steps/s", "From `set` to light, ms"],
        (row(chip, baud) for chip in ("mbi5353", "hub75") for baud in (12_000_000, 3_000_000)),
    )
