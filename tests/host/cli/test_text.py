"""Text and panning, from the command to the LEDs."""

from itertools import pairwise

import numpy as np
import pytest
from PIL import Image

from scanlight.host.board.board import Board
from scanlight.host.cli import main
from scanlight.host.virtual.bench import Bench
from tests.benchmarks.show import scroll
from tests.host.text.test_fonts import BDF
from tests.support import assert_shows, design_of, next_picture, random_picture, scanlight


@pytest.fixture
def font(tmp_path):
    (tmp_path / "a.bdf").write_text(BDF)
    return str(tmp_path / "a.bdf")


def red_l_on_blue():
    picture = np.tile(np.array([0, 0, 255], np.uint8), (3, 20, 1))
    picture[:, 8] = picture[2, 8:11] = 255, 0, 0
    return picture


def test_text_sim_and_python_light_the_same_leds(bench, small, small_file, on_the_port, font):
    look = ["L", "--font", font, "--color", "red", "--background", "blue"]
    assert main(["sim", small_file, "--text", *look, "--levels", font + ".npy"]) == 0
    assert_shows(small, np.load(font + ".npy"), red_l_on_blue())

    on_the_port(bench)
    assert main(["text", *look]) == 0
    assert_shows(small, next_picture(bench), red_l_on_blue())

    Board(bench).text("L", color="blue", background=(255, 0, 0), font=font)
    assert_shows(small, next_picture(bench), red_l_on_blue()[..., ::-1])
    assert bench.panel.model.rules.violations == []


def test_scrolling_misses_no_step_at_60_a_second_through_the_bridge():
    run = scroll(design_of(chip="mbi5353", width=64, height=32), 60, steps=24)
    assert run.steps == list(range(24))
    assert run.rate == pytest.approx(60, rel=0.03)


@pytest.mark.parametrize("shape", [(3, 26), (8, 20)])
def test_a_large_picture_is_panned_from_end_to_end(small, on_the_port, tmp_path, shape):
    picture = np.random.default_rng(0).integers(1, 256, (*shape, 3), np.uint8)
    Image.fromarray(picture).save(tmp_path / "a.png")
    on_the_port(bench := Bench(small))
    flags = ["--scroll", "--speed", "200", "--delay", "0", "--gamma", "linear"]
    assert main(["push", str(tmp_path / "a.png"), *flags]) == 0
    bench.next_cycle()
    lit = [np.zeros(1), *map(bench.panel.picture, bench.panel.model.cycles)]
    shown = [after for before, after in pairwise(lit) if after.any() and (after != before).any()]
    windows = np.lib.stride_tricks.sliding_window_view(picture, (3, 20, 3)).reshape(-1, 3, 20, 3)
    for levels, window in zip(shown, windows, strict=True):
        assert_shows(small, levels, window)
    assert bench.panel.model.rules.violations == []


def test_a_picture_that_fits_is_not_panned(small, bench, on_the_port, tmp_path):
    Image.fromarray(random_picture(small)).save(tmp_path / "a.png")
    on_the_port(bench)
    assert main(["push", str(tmp_path / "a.png"), "--scroll", "--gamma", "linear"]) == 0
    assert Board(bench).info()["frames_shown"] == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["Hi", "--color", "oragne"], "'oragne'"),
        (["Hi", "--font", "absent.bdf"], "cannot read the font absent.bdf"),
        (["Hi", "--font", __file__], "is no BDF, TrueType or OpenType font"),
        (["Hi", "--speed", "0"], "--speed"),
        (["Hi", "--clock"], "no strftime format"),
    ],
)
def test_refusals(bench, on_the_port, refusal, words, cause):
    on_the_port(bench)
    assert cause in refusal("text", *words)


def test_a_percent_sign_is_text(small_file, tmp_path):
    result = scanlight("sim", small_file, "--text", "5%s $x {0}", "-o", tmp_path / "a.png")
    assert result.returncode == 0 and "lacks" not in result.stderr
