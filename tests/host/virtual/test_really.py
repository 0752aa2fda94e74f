"""A virtual panel that is not the one that the gateware was made for."""

from itertools import permutations

import numpy as np
import pytest
from PIL import Image

from scanlight.host.virtual.simulate import VirtualBoard, simulate
from tests.support import (
    design_of,
    linear_levels,
    quick_first,
    random_picture,
    scanlight,
    write_panel,
)

SIZE = dict(width=16, height=4)
KINDS = ("mbi5353", "al5958q", "al58263", "cfd435a", "fm6126a", "icn2053", "dp3264", "al5887")


def design(chip, **keys):
    return design_of(chip=chip, **(SIZE | {"width": 4} if chip == "al5887" else SIZE) | keys)


def shown(stated, truth):
    picture = random_picture(stated)
    return simulate(stated, picture, "linear", really=truth), linear_levels(stated, picture)


def test_a_wrong_vsync_leaves_the_panel_dark():
    result, _ = shown(design("cfd435a"), design("cfd435a", options={"vsync_lat": 2}))
    assert result.cycle is None and not result.levels.any()
    assert result.violations[0].rule == "command length"


def test_a_wrong_latch_shows_the_noise_that_the_chips_woke_with():
    result, wanted = shown(design("cfd435a"), design("cfd435a", options={"latch_lat": 2}))
    assert (result.levels > 0).mean() > 0.9
    assert (result.levels == wanted).mean() < 0.1


def test_the_wiring_is_the_true_one_too():
    truth = design("mbi5353", color_order="gbr", layout={"rotate": 180})
    result, wanted = shown(design("mbi5353"), truth)
    np.testing.assert_array_equal(result.levels, wanted[::-1, ::-1, [2, 0, 1]])
    assert not result.violations


def test_rows_that_run_backwards_break_a_rule_and_give_their_light():
    result, wanted = shown(design("al58263"), design("al58263", options={"invert_rows": True}))
    np.testing.assert_array_equal(result.levels, wanted[::-1])
    assert set(result.rules.broken) == {"row order"}


@pytest.mark.parametrize(
    "chips", quick_first(permutations(KINDS, 2), ("cfd435a", "al5958q"), ("fm6126a", "al5887"))
)
def test_another_chips_commands_never_give_the_picture_and_never_raise(chips):
    stated, truth = map(design, chips)
    result, wanted = shown(stated, truth)
    assert result.levels.shape == (4, truth.panel.width, 3)
    assert not np.array_equal(result.levels, wanted)


@pytest.mark.parametrize("chip", quick_first(KINDS[:-1], "cfd435a", "fm6126a"))
def test_the_mean_light_of_a_right_panel_is_its_levels(chip):
    board = VirtualBoard(ours := design(chip))
    board.show(picture := random_picture(ours), "linear")
    board.bench.panel.watch()
    board.bench.sleep(4 / ours.plan.waveform.mode.fps)
    np.testing.assert_allclose(board.bench.panel.mean_light(), picture / 255, atol=0.04)
    assert not board.violations


def test_sim_says_that_the_panel_stays_dark(tmp_path):
    stated = write_panel(tmp_path / "panel.toml", chip="al5958q", **SIZE)
    truth = write_panel(tmp_path / "truth.toml", {"start_lat": 6}, chip="al5958q", **SIZE)
    Image.new("RGB", (16, 4), "white").save(tmp_path / "in.png")
    levels = tmp_path / "levels.npy"
    result = scanlight("sim", stated, tmp_path / "in.png", "--really", truth, "--levels", levels)
    assert "no whole PWM cycle: it stays dark" in result.stdout
    assert result.returncode == 1 and "broken rule: LAT length" in result.stderr
    assert not np.load(levels).any()
