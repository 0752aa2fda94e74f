import numpy as np
import pytest

from scanlight.host.cli import main
from scanlight.host.panels.layout import Layout
from scanlight.host.panels.layout.walk import walk
from scanlight.host.pictures.patterns import STILL_PATTERNS, still_pattern
from tests.support import assert_shows, design_of, next_picture


@pytest.mark.parametrize("size", [(1, 1), (2, 9), (64, 32)])
@pytest.mark.parametrize("name", STILL_PATTERNS)
def test_every_pattern_fits_any_panel(name, size):
    assert still_pattern(name, size).shape == (size[1], size[0], 3)


def test_the_corner_tells_every_orientation_apart():
    corner = still_pattern("corner", (16, 16)).any(axis=2)
    views = {np.rot90(each, turns).tobytes() for each in (corner, corner.T) for turns in range(4)}
    assert len(views) == 8


def test_walk_lights_each_output_once_in_shift_order():
    plan = design_of(chip="mbi5353", width=17, height=2, color_order="brg").plan
    steps = list(walk(Layout.of(plan.panel, plan.chain)))
    assert (sum(picture.astype(int) for _, picture in steps) == 255).all()
    lit = [tuple(*np.argwhere(picture).tolist()) for _, picture in steps]
    assert lit[:4] == [(0, 0, 2), (0, 0, 0), (0, 0, 1), (0, 1, 2)]
    assert steps[-1][0] == "lane 0, line 1, position 16, colour 3"


def test_the_command(bench, small, on_the_port, capsys, refusal):
    assert "'corner'" in refusal("pattern", "corners")
    on_the_port(bench)
    assert main(["pattern", "ramps", "--gamma", "linear"]) == 0
    assert_shows(small, next_picture(bench), still_pattern("ramps", (20, 3)))
    assert main(["pattern", "walk", "--delay", "0"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 180
    assert np.argwhere(next_picture(bench)).tolist() == [[2, 19, 2]]
