"""Scanned AL58263 panels, whose levels the gateware spreads over many visits."""

from itertools import product

import numpy as np

from scanlight.host.virtual.measure import measure
from scanlight.host.virtual.simulate import simulate
from tests.benchmarks.tables import print_table
from tests.support import design_of, linear_levels, random_picture


def report():
    print_table(
        [
            "Rows",
            "Stated `fps`",
            "Grey bits",
            "Whole cycles/s",
            "Visits/s",
            "Light",
            "Error, counts",
        ],
        [_row(rows, stated) for rows, stated in product((8, 16, 32), ({}, {"fps": 60}))],
    )


def _row(rows, stated):
    design = design_of(chip="al58263", width=32, height=rows, **stated)
    picture, bits = random_picture(design), design.plan.waveform.mode.grey_bits
    result = simulate(design, picture, "linear", record=True)
    assert result.violations == []
    measured = measure(result.trace, result.cycle)
    error = np.abs(result.levels.astype(int) - linear_levels(design, picture)).max() >> 16 - bits
    rates = f"{measured['fps']:.1f}", f"{measured['refresh_hz']:,.0f}", f"{measured['light']:.1%}"
    return [rows, stated.get("fps", "none"), bits, *rates, error]
