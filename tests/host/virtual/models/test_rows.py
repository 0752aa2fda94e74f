from itertools import pairwise

import numpy as np
import pytest

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.rows import row_driver
from tests.host.virtual.models.row_waveform import RowWaveform


def driver(rows, lines):
    return row_driver(Hardware(pins=1, chips=1, lines=lines, vdd=5.0, rows=rows))


def scanned(rows, lines):
    """Two passes over the rows. Gives the trace, and a time on each row of the second."""
    waveform, times = RowWaveform(1, lines, rows), []
    for row in [*range(lines)] * 2:
        waveform.select(row)
        waveform.wait(1000)
        times.append(round(waveform.now * 1000) - 1)
    return waveform.trace(), np.array(times[lines:])


DRIVERS = [
    ("binary", 32),
    ("direct", 2),
    ("direct", 4),
    ("sm5368", 5),
    ("sm5368", 32),
    ("sm5266", 4),
    ("sm5266", 13),
    ("sm5266", 32),
    ("two_wire", 3),
    ("two_wire", 32),
]


@pytest.mark.parametrize(("rows", "lines"), DRIVERS)
def test_each_row_is_selected_alone(rows, lines):
    trace, times = scanned(rows, lines)
    masks = driver(rows, lines).feed(trace).before(times)
    assert masks.tolist() == [1 << row for row in range(lines)]


@pytest.mark.parametrize(("rows", "lines"), DRIVERS)
def test_cuts_change_nothing(rows, lines):
    trace, _ = scanned(rows, lines)
    whole, model = driver(rows, lines).feed(trace), driver(rows, lines)
    edges = np.concatenate([wire.edges for wire in trace.wires.values()])
    cuts = np.sort(np.random.default_rng(0).choice(edges, 60))
    for start, end in pairwise([0, *cuts, trace.end]):
        piece = model.feed(trace.between(start, end))
        np.testing.assert_equal(vars(piece), vars(whole.between(start, end)))


@pytest.mark.parametrize("rows", ["sm5368", "sm5266"])
def test_shift_registers_wake_as_noise_and_blank_hides_the_shifting(rows):
    waveform = RowWaveform(1, 8, rows)
    waveform.select(0)
    first, blanked, _ = driver(rows, 8).feed(waveform.trace()).masks.tolist()
    assert first.bit_count() > 1
    assert blanked == 0


@pytest.mark.parametrize(("rows", "lines"), [("icn2018", 8), ("direct", 6)])
def test_impossible_drivers_are_refused(rows, lines):
    with pytest.raises(ValueError, match=rows):
        driver(rows, lines)
