"""The host copes, through the model of the USB bridge."""

import numpy as np
import pytest

from scanlight.gateware.protocol import Op
from scanlight.host.board.board import Board
from scanlight.host.errors import ScanlightError
from scanlight.host.link import link
from scanlight.host.link.ports import PortLost
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from tests.support import SMALL, assert_shows, design_of, next_picture, random_picture


def interfering(bridge, op, act):
    """`act` replaces the bridge's write for the first packet of that op."""
    write, pending = bridge.write, [act]

    def watched(data):
        (pending.pop() if pending and data[4] == op else write)(data)

    bridge.write = watched
    return write


def test_it_steps_down_to_a_rate_that_is_clean(bench, small):
    board = Board(Bridge(bench, top_baud=3_000_000))
    board.show(picture := random_picture(small), "linear")
    assert board.link.baud == 3_000_000
    assert_shows(small, next_picture(bench), picture)


def test_it_steps_down_while_it_streams(bench, small):
    bridge = Bridge(bench)
    board = Board(bridge)
    board.stream(random_picture(small), "linear")
    bridge.top_baud = 6_000_000
    for seed in range(150):
        board.stream(picture := random_picture(small, seed), "linear")
    assert board.link.baud == 6_000_000
    board.confirm()
    assert_shows(small, next_picture(bench), picture)


def test_a_stated_rate_that_damages_packets_is_an_error(bench, small):
    bridge = Bridge(bench)
    board = Board(bridge, 12_000_000)
    bridge.top_baud = 1_000_000
    with pytest.raises(ScanlightError, match="lower --baud"):
        board.show(random_picture(small))


@pytest.mark.parametrize("op", [Op.FRAME, Op.SETTINGS])
def test_a_lost_still_picture_is_repeated(bench, small, op):
    bridge = Bridge(bench)
    write = interfering(bridge, op, lambda data: write(data[:50] + data[51:]))
    board = Board(bridge)
    board.show(picture := random_picture(small), "linear")
    assert_shows(small, next_picture(bench), picture)
    assert (board.link.baud, board.link.query().link_errors) == (12_000_000, 1)


def replugged(bridge, bench):
    """Pull the cable. At the next pause it is back, in a board that has lost its power."""
    sleep, bridge.plugged = bridge.sleep, False

    def come_back(seconds):
        if seconds > 0.1:
            bridge.bench, bridge.plugged, bridge.sleep = bench, True, sleep
        sleep(min(seconds, 0.001))

    bridge.sleep = come_back


def test_a_stream_outlasts_an_unplug_and_restores_its_settings(bench, small, caplog):
    bridge, fresh = Bridge(bench), Bench(small)
    board = Board(bridge)
    board.set(brightness=0.5, stagger_delay=2)
    board.stream(random_picture(small), "linear")
    replugged(bridge, fresh)

    board.stream(picture := random_picture(small, 1), "linear")
    board.confirm()

    assert "waiting for it to come back" in caplog.text
    assert_shows(small, next_picture(fresh), np.rint(picture * 128.5).astype(np.uint16))
    assert Board(fresh).set()["stagger_delay"] == 2


def test_another_panel_after_an_unplug_is_an_error(bench, small):
    bridge = Bridge(bench)
    board = Board(bridge)
    board.stream(random_picture(small))
    replugged(bridge, Bench(design_of(**SMALL | {"height": 1})))
    with pytest.raises(ScanlightError, match="another panel"):
        board.confirm()


def test_a_still_picture_does_not_wait_for_a_lost_board(bench, small):
    bridge = Bridge(bench)
    board = Board(bridge)
    bridge.plugged = False
    with pytest.raises(PortLost):
        board.show(random_picture(small))


@pytest.mark.parametrize("op", [Op.FRAME, Op.SETTINGS])
def test_ctrl_c_in_mid_packet_leaves_the_whole_picture_before(bench, small, op):
    bridge = Bridge(bench)
    Board(bridge).show(picture := random_picture(small), "linear")

    def interrupted(data):
        write(data[:150])
        raise KeyboardInterrupt

    write = interfering(bridge, op, interrupted)
    with pytest.raises(KeyboardInterrupt), Board(bridge) as board:
        board.show(random_picture(small, 1), "srgb")
    bench.sleep(0.005)
    assert_shows(small, next_picture(bench), picture)

    Board(bridge).show(picture[::-1], "linear")
    assert_shows(small, next_picture(bench), picture[::-1])


def test_another_protocol_version_says_so(bench, monkeypatch):
    monkeypatch.setattr(link, "VERSION", 2)
    with pytest.raises(ScanlightError, match="protocol version 1 and this host version 2"):
        Board(bench)
