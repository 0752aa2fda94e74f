"""Walls of simulated boards, in board time."""

import logging
import time
from dataclasses import replace

import numpy as np
import pytest

from scanlight.gateware.protocol import HELD, RELOAD_SECONDS, Op
from scanlight.host.errors import InputError
from scanlight.host.panels.description import Description
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.trace import MS, SECOND
from scanlight.host.virtual.wall import VirtualWall
from scanlight.host.wall.file import load_wall
from tests.benchmarks import content
from tests.benchmarks.link import stream
from tests.benchmarks.walls import SQUARE, Cable, first_light, run_wall, side_by_side
from tests.support import SMALL, assert_shows, next_picture, quick_first

PLAIN = dict(chip="hub75", width=16, height=4)


def noise(wall, seed=0):
    return np.random.default_rng(seed).integers(1, 256, (*wall.size[::-1], 3), np.uint8)


def assert_wall_shows(wall, picture):
    levels = wall.levels()
    for spot in wall.spots:
        assert_shows(spot.design, levels[spot.part], picture[spot.part])
    assert wall.violations == []


def test_each_board_shows_its_part_with_its_own_chip_and_layout():
    turned = SMALL | dict(width=3, height=20, layout=dict(rotate=90))
    places = [(SMALL, [0, 0]), (PLAIN, [2, 5]), (turned, [22, 0])]
    spots = load_wall({"board": [dict(panel=panel, at=at) for panel, at in places]})
    with VirtualWall(spots) as wall:
        assert wall.size == (25, 20)
        wall.show(noise(wall), "linear")
        assert_wall_shows(wall, noise(wall))
        for seed in (1, 2, 3):
            wall.stream(noise(wall, seed), "linear")
        assert_wall_shows(wall, noise(wall, 3))
        assert [board["frames_dropped"] for board in wall.info()["boards"]] == [0] * 3

        with pytest.raises(InputError, match=r"board 2 \(hub75\): unknown setting 'current_gain'"):
            wall.set(blank=True, current_gain=3)
        assert_wall_shows(wall, noise(wall, 3))
        wall.boards[spots[0]].set(brightness=0.5)
        assert wall.set(blank=True)["brightness"] == [0.5, 1, 1]
        assert not wall.levels().any()


@pytest.mark.parametrize("kind", quick_first(["stream", "stills"], "stream"))
def test_boards_change_together_though_one_has_a_slow_line(kind):
    rest = (lambda number: 0.001 * number) if kind == "stills" else None
    wide = SMALL | dict(width=128, height=8)
    run = run_wall(side_by_side(wide, SMALL), 2, rest, top_bauds=[1_000_000])
    assert run.shown == 2 and run.skew <= run.bound < 0.02


@pytest.mark.long
@pytest.mark.parametrize("put, lead", [("show", 0.004), ("stream", 0.0015)])
def test_a_frame_after_a_pause_does_not_meet_one_boards_reload(put, lead):
    spots = side_by_side(*[SMALL | dict(width=16, height=32)] * 2)
    earlies, waveform = iter([0, 5 * MS]), spots[0].design.plan.waveform
    with VirtualWall(spots, lambda bench: Cable(bench, next(earlies))) as wall:
        pictures, first = [noise(wall, seed) for seed in range(4)], wall.boards[spots[0]]
        for port in wall.ports.values():
            # Without the bridge's latency, the moment of SHOW is known.
            port.read, port.write, port.sleep = port.bench.read, port.bench.write, port.bench.sleep
        for number, picture in enumerate(pictures):
            first.use(lambda feed: feed.write_settings(feed.settings))
            wall.sleep_until(first.now() + RELOAD_SECONDS - lead + 0.0005 * number)
            getattr(wall, put)(picture, "linear")
            wall.sleep_until(wall.now() + 0.03)
        one, two = (first_light(wall.ports[spot], spot, pictures) for spot in spots)
        assert wall.violations == []
    skew = max(abs(one[number] - two[number]) for number in range(4)) / SECOND
    assert skew <= waveform.load_time + 1 / waveform.mode.fps + 0.002


@pytest.mark.long
def test_four_boards_keep_the_rate_of_one():
    spots = side_by_side(*[SQUARE] * 4)
    run = run_wall(spots, 8)
    assert run.fps >= 0.9 * stream(spots[0].design, 12_000_000, content.noise, 6).fps
    assert run.shown == 8 and run.skew <= run.bound


class Lossy(Bridge):
    """Loses the next packet that has this op."""

    loses, early = None, 0

    def write(self, data):
        if data[4] == self.loses:
            self.loses = None
        else:
            super().write(data)


@pytest.mark.parametrize("put", quick_first(["show", "stream"], "show"))
def test_a_still_or_a_slow_stream_waits_for_the_board_that_had_to_get_it_again(put):
    spots = side_by_side(SMALL, SMALL)
    with VirtualWall(spots, Lossy) as wall:
        pictures = [noise(wall), noise(wall, 1)]
        if put == "stream":
            wall.stream(pictures[1], "linear")
            wall.sleep_until(wall.now() + RELOAD_SECONDS)
        wall.ports[spots[1]].loses = Op.FRAME | HELD
        getattr(wall, put)(pictures[0], "linear")
        wall.sleep_until(wall.now() + 0.005)
        one, two = (first_light(wall.ports[spot], spot, pictures)[0] for spot in spots)
        assert wall.ports[spots[1]].loses is None and abs(one - two) < 0.003 * SECOND
        assert wall.violations == []


@pytest.mark.parametrize("op", [Op.SHOW, Op.FRAME | HELD])
def test_a_stream_ends_right_whichever_packet_is_lost(op):
    with VirtualWall(side_by_side(SMALL, SMALL), Lossy) as wall:
        wall.stream(noise(wall), "linear")
        wall.ports[wall.spots[0]].loses = op
        wall.stream(noise(wall, 1), "linear")
        assert wall.ports[wall.spots[0]].loses is None
        assert_wall_shows(wall, noise(wall, 1))


def test_a_board_that_cannot_hold_gets_plain_frames(monkeypatch):
    sent, decode, write = set(), Description.decode, Bench.write
    monkeypatch.setattr(Description, "decode", lambda data: replace(decode(data), holds=False))
    monkeypatch.setattr(Bench, "write", lambda self, data: sent.add(data[4]) or write(self, data))
    with VirtualWall(side_by_side(SMALL, SMALL)) as wall:
        wall.show(noise(wall), "linear")
        wall.stream(noise(wall, 1), "linear")
        assert_wall_shows(wall, noise(wall, 1))
    assert sent == {Op.QUERY, Op.SETTINGS, Op.FRAME}


@pytest.mark.parametrize("goes_on", [True, False], ids=["in a stream", "on a still"])
def test_an_unplugged_board_stalls_nobody_and_rejoins_with_picture_and_settings(goes_on, caplog):
    caplog.set_level(logging.INFO)
    spots = side_by_side(SMALL, SMALL)
    with VirtualWall(spots, Bridge) as wall:
        wall.set(white=[1, 1, 0])
        wall.stream(noise(wall), "linear")
        cable, started = wall.ports[spots[1]], wall.now()
        cable.plugged = False
        for seed in (1, 2, 3):
            wall.stream(noise(wall, seed), "linear")
        assert wall.now() - started < 4 * wall.boards[spots[0]].description.frame_time + 0.001
        wall.set(brightness=0.5)
        assert [board.get("missing") for board in wall.info()["boards"]] == [None, True]

        cable.bench = wall.benches[spots[1]] = Bench(spots[1].design)
        cable.plugged = True
        while "has board 2 (mbi5353) back" not in caplog.text:
            if goes_on:
                wall.stream(noise(wall, 3), "linear")
            time.sleep(0.05)
        dimmed = np.rint(noise(wall, 3) * [128.5, 128.5, 0]).astype(np.uint16)
        assert_shows(spots[1].design, next_picture(cable.bench), dimmed[spots[1].part])
        assert_wall_shows(wall, dimmed)
    assert caplog.text.count("lost the board") == 1
