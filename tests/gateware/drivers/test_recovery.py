"""The panel copes, for every registered chip."""

from itertools import pairwise

import numpy as np
import pytest

from scanlight.gateware.drivers import CHIPS
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.simulate import VirtualBoard
from tests.support import assert_shows, linear_levels, quick_first, random_picture

_QUICK = ("mbi5353", "al5958q", "al58263", "cfd435a", "al5887")


@pytest.mark.parametrize("chip", quick_first(CHIPS, *_QUICK))
def test_chips_that_power_up_in_mid_run_find_the_picture_within_a_second(chip):
    design = load_design(chip)
    board = VirtualBoard(design)
    board.show(picture := random_picture(design), "linear")
    right, bench = board.levels(), board.bench
    assert_shows(design, right, picture)

    bench.sleep(0.00321)
    bench.panel.power_cycle()
    deadline, cycles = bench.now() + 1, bench.panel.model.cycles
    while not (cycles and np.array_equal(bench.panel.picture(cycles[-1]), right)):
        assert bench.now() < deadline
        bench.sleep(0.01)


@pytest.mark.parametrize("chip", quick_first([chip for chip in CHIPS if chip != "al5887"], *_QUICK))
def test_changing_frames_never_mixes_two_or_dips(chip):
    design = load_design(chip)
    board, mode = VirtualBoard(design), design.plan.waveform.mode
    pictures = [random_picture(design, seed) for seed in range(2)]
    board.show(pictures[0], "linear")
    cycles = board.bench.panel.model.cycles
    board.levels()
    cycles.clear()

    for number in range(1, 5):
        board.stream(pictures[number % 2], "linear")
        board.bench.sleep(0.37 * number / mode.fps)
    board.confirm()

    whole = [linear_levels(design, each).tobytes() for each in pictures]
    assert {board.bench.panel.picture(cycle).tobytes() for cycle in cycles} == set(whole)
    shares = [cycle.lit / (cycle.end - before.end) for before, cycle in pairwise(cycles)]
    assert min(shares) > 0.99 * max(shares)
    assert board.violations == []
