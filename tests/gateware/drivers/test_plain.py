"""Plain HUB75 panels, measured on the pins."""

import numpy as np
import pytest

from scanlight.gateware.frames.grouping import Grouping
from scanlight.gateware.panel import Chain
from scanlight.host.virtual.measure import measure
from scanlight.host.virtual.simulate import VirtualBoard, simulate
from tests.gateware.drivers.cases import PLAIN_SIZES, design_named
from tests.support import assert_shows, design_of, quick_first, random_picture

# Planes, whole cycles and visits a second, and light.
LEAST = {
    "64×64": (12, 69, 4780, 0.945),
    "64×64, `fps = 150`": (12, 162, 6190, 0.889),
    "128×64": (13, 60, 4500, 0.85),
    "256×64": (12, 60, 2300, 0.82),
    "128×128, four tiles in one chain": (12, 60, 2300, 0.82),
    "128×128, two chains": (13, 61.7, 2400, 0.84),
    "336×64": (12, 60, 1600, 0.75),
}


@pytest.mark.parametrize("size", quick_first(LEAST, "128×64"))
def test_each_size_shows_exactly_at_its_depth_and_pace(size):
    design = design_of(chip="hub75", **PLAIN_SIZES[size])
    picture = random_picture(design)
    result = simulate(design, picture, "linear", record=True)
    measured = measure(result.trace, result.cycle)

    assert result.violations == []
    assert_shows(design, result.levels, picture)
    assert measured["dck_hz"] < 24.001e6
    planes = design.plan.waveform.mode.grey_bits
    figures = planes, measured["fps"], measured["refresh_hz"], measured["light"]
    assert all(np.greater_equal(figures, LEAST[size])), figures


def test_light_rises_strictly_with_the_12_bit_level():
    ramp = (16 * np.arange(4096, dtype=np.uint16)).reshape(64, 64)
    result = simulate(design_named("hub75"), ramp, "linear")
    assert result.violations == []
    assert (np.diff(result.levels.reshape(-1, 3).astype(int), axis=0) > 0).all()


@pytest.mark.long
def test_a_dimmed_128x64_panel_keeps_its_greys():
    board = VirtualBoard(design_of(chip="hub75", width=128, height=64))
    board.set(brightness=0.2)
    board.show(np.resize(np.arange(256, dtype=np.uint8), (64, 128)))
    assert len(np.unique(board.levels())) >= 225
    assert board.violations == []


@pytest.mark.parametrize(
    "name", ["hub75: three lanes", "hub75: two chains", "hub75: mono, six lanes"]
)
def test_packed_frames_of_either_depth_land_in_their_places(name):
    design = design_named(name)
    board, random = VirtualBoard(design), np.random.default_rng(0)
    for dtype in (np.uint8, np.uint16):
        picture = random_picture(design).astype(dtype) * (1 if dtype == np.uint8 else 251)
        for _ in range(3):
            picture = picture.copy()
            picture[random.integers(len(picture)), 3:] = picture[0, 1]
            board.show(picture, "linear")
            assert_shows(design, board.levels(), picture)
    assert board.violations == []


@pytest.mark.parametrize("deep", [False, True])
@pytest.mark.parametrize("colors", [1, 2, 3])
def test_every_sample_is_looked_up_once_in_its_own_colour_s_table(colors, deep):
    for lanes in range(1, 9):
        grouping = Grouping(Chain(lanes, 1, 1, 16, colors, colors, by_channel=False))
        turns = grouping.turns(deep)
        made = sorted((each.column, each.pin) for turn in turns for each in turn)
        assert made == [(column, pin) for column in (0, 1) for pin in range(lanes * colors)]
        assert all(tuple(each.pin % colors for each in turn) == grouping.tables for turn in turns)
        assert grouping.places(deep)[0] == 0


@pytest.mark.parametrize(("chip", "lit_oe"), [("hub12", True), ("hub08", False)])
def test_the_older_connectors_have_their_own_polarity_and_are_dark_from_reset(chip, lit_oe):
    """Read on the bare pins: a 0 lights an LED, and only one is lit, at x = 9 and y = 6."""
    design = design_of(chip=chip, width=32, height=16, grey_bits=8)
    picture = np.zeros((16, 32), np.uint8)
    picture[6, 9] = 255
    result = simulate(design, picture, "linear", record=True)
    trace = result.trace
    assert result.violations == [] and trace["gck"].initial != lit_oe

    lights = trace["gck"].rises if lit_oe else trace["gck"].falls
    assert lights[0] > trace["lat"].falls[0]
    chain, clocks = design.plan.chain, trace["dck"].rises
    lights = lights[-2 * chain.lines :]
    rows = sum(trace[f"a{n}"].before(lights) << n for n in range(chain.lines.bit_length() - 1))
    shifted = clocks.searchsorted(lights)[:, None] + np.arange(-16 * chain.chips, 0)
    visit, position = np.nonzero(~trace["d0"].before(clocks[shifted]))
    assert {*zip(rows[visit], position, strict=True)} == {(2, 49) if lit_oe else (6, 9)}
