"""Colour, 16-bit frames and the power limit."""

from itertools import permutations

import numpy as np
import pytest

from scanlight.gateware.protocol import Op
from scanlight.host.frames.encoder import FrameEncoder
from scanlight.host.frames.settings import Settings
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout
from scanlight.host.pictures.color import level_table
from scanlight.host.virtual.simulate import VirtualBoard
from tests.support import SMALL, assert_shows, design_of, random_picture


def encoder(wide=False, gamma="linear", **panel):
    design = design_of(**panel)
    layout = Layout.of(design.plan.panel, design.plan.chain)
    return FrameEncoder(Description.of(design), layout, Settings(()), gamma, wide)


@pytest.mark.parametrize("gamma", ["srgb", "cie", "linear", "2.2", "3"])
def test_all_256_values_give_rising_levels(gamma):
    table = level_table(gamma).astype(int)
    assert (table[0], table[-1]) == (0, 65535)
    assert (np.diff(table) > 0).all()


def test_the_curves_at_mid_grey():
    levels = [level_table(gamma)[128] / 65535 for gamma in ("srgb", "cie", "linear", "2.2")]
    assert levels == pytest.approx([0.2159, 0.1858, 0.5020, 0.2195], abs=1e-4)


@pytest.mark.parametrize("order", ["".join(each) for each in permutations("rgb")])
def test_each_colour_order(order):
    picture = np.frombuffer(b"rgb", np.uint8).reshape(1, 1, 3)
    frame = encoder(chip="mbi5353", width=1, height=1, color_order=order).encode(picture)
    assert frame.body[:3] == order.encode()


def test_16_bit_values_are_their_own_levels_and_follow_brightness(small):
    board = VirtualBoard(small)
    picture = np.random.default_rng(0).integers(0, 65536, (3, 20, 3), np.uint16)
    board.show(picture, "linear")
    assert_shows(small, board.levels(), picture)
    board.set(brightness=0.25)
    assert np.abs(board.levels() - picture / 4).max() <= 9
    board.set(brightness=1)
    board.show(random_picture(small), "linear")
    assert_shows(small, board.levels(), random_picture(small))


def test_where_16_bit_frames_do_not_fit_the_nearest_values_are_sent():
    picture = np.full((128, 128, 3), 257 * 77 + 100, np.uint16)
    frame = encoder(True, "srgb", chip="mbi5353", width=128, height=128).encode(picture)
    assert (frame.op, set(frame.body)) == (Op.FRAME, {77})


@pytest.fixture
def limited():
    """A board whose white is 0.6 A, with a limit of 0.15, and a meter on its LEDs."""
    design = design_of(**SMALL, rext=880, max_amps=0.15)
    board, mode = VirtualBoard(design), design.plan.waveform.mode

    def amps():
        milliamps = board.set()["current"][0]
        return board.levels().sum() / 65535 * milliamps / 1000 * mode.light / 3

    return board, amps


@pytest.mark.parametrize("white", [np.uint8(255), np.uint16(65535)])
def test_white_is_dimmed_to_the_power_limit(limited, white):
    board, amps = limited
    board.show(np.full((3, 20, 3), white))
    assert 0.145 < amps() <= 0.15


def test_a_frame_within_the_limit_is_untouched(limited, small):
    board, _ = limited
    picture = random_picture(small) // 3
    board.show(picture, "linear")
    assert_shows(small, board.levels(), picture)


@pytest.mark.parametrize(
    "change", [{"brightness": 1}, {"current": 19}, {"gamma": 0.5}, {"max_amps": 0.02}]
)
def test_no_setting_lifts_the_shown_picture_above_the_limit(limited, small, change):
    board, amps = limited
    board.set(brightness=0.8)
    board.show(random_picture(small))
    board.set(**change)
    assert 0 < amps() <= change.get("max_amps", 0.15) * 1.001
    board.show(np.full((3, 20, 3), 255, np.uint8))
    assert amps() == pytest.approx(change.get("max_amps", 0.15), rel=0.05)


def test_a_dim_picture_may_be_brightened(limited, small):
    board, _ = limited
    picture = random_picture(small) // 8
    board.set(brightness=0.5)
    board.show(picture, "linear")
    board.set(brightness=1)
    assert_shows(small, board.levels(), picture)


def test_the_longest_notes_fit(small):
    third = (1e-5 / 3,) * 3
    longest = Settings((0,) * 256, third[0], third, "0.123456", False, False, *[third[0], third])
    longest = Settings(**vars(longest) | dict(curve="0.123456", headroom=1e6 / 3, trim=third[0]))
    assert len(longest.encode(small.panel)) == 2560
