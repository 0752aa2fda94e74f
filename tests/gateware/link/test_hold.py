"""Held frames, by the packets of docs/protocol.md."""

from dataclasses import replace

import numpy as np
import pytest

from scanlight.gateware.protocol import HELD, WITH_NEXT_FRAME, Op
from scanlight.host.board.board import Board
from scanlight.host.link.packets import encode_packet
from scanlight.host.virtual.bench import Bench
from tests.support import assert_shows, in_chain_order, next_picture, random_picture


class Desk:
    def __init__(self, design):
        self.design, self.bench = design, Bench(design)
        self.board = Board(self.bench)
        self.link, self.pictures = self.board.link, [random_picture(design, n) for n in range(3)]
        self.send(0)
        self.shows(0)

    def send(self, number, op=Op.FRAME):
        return self.link.deliver(op, in_chain_order(self.design, self.pictures[number]).tobytes())

    def is_taken(self, op, body=b"", argument=0):
        return self.link.send(op, body, argument) == self.link.query().accepted_tag

    def shows(self, number):
        self.board.confirm()
        picture = self.pictures[number] if number is not None else 0 * self.pictures[0]
        assert_shows(self.design, next_picture(self.bench), picture)


@pytest.fixture(params=[3, 2], ids=["three banks", "two banks"])
def desk(request, small):
    desk = Desk(replace(small, banks=replace(small.banks, count=request.param)))
    yield desk
    assert desk.bench.panel.model.rules.violations == []


def test_a_held_frame_and_its_settings_wait_for_the_show_that_names_it(desk):
    dark = replace(desk.board.settings, brightness=0).encode(desk.design.panel)
    tag = desk.send(1, Op.FRAME | HELD)
    desk.shows(0)
    assert not desk.is_taken(Op.SHOW, argument=tag ^ 1)
    desk.shows(0)
    assert desk.is_taken(Op.SHOW, argument=tag)
    desk.shows(1)
    assert not desk.is_taken(Op.SHOW, argument=tag)
    desk.shows(1)

    desk.link.deliver(Op.SETTINGS, dark, WITH_NEXT_FRAME)
    tag = desk.send(2, Op.FRAME | HELD)
    desk.shows(1)
    assert desk.is_taken(Op.SHOW, argument=tag)
    desk.shows(None)
    assert desk.link.query().link_errors == 0


@pytest.mark.parametrize("between", ["frame", "damaged frame", "clear"])
def test_another_frame_or_a_clear_loses_it(desk, between):
    tag = desk.send(1, Op.FRAME | HELD)
    if between == "frame":
        desk.send(2)
    elif between == "clear":
        desk.link.deliver(Op.CLEAR)
    else:
        desk.bench.write(encode_packet(Op.FRAME | HELD, tag, 0, bytes(range(1, 99))))
    assert not desk.is_taken(Op.SHOW, argument=tag)
    desk.shows({"frame": 2, "damaged frame": 0, "clear": None}[between])


def test_a_packed_frame_builds_on_a_held_one_only_once_that_is_shown(desk):
    unchanged = bytes([0x47]) * (desk.design.banks.samples // 16)
    tag = desk.send(1, Op.FRAME | HELD)
    assert not desk.is_taken(Op.PACKED_FRAME, unchanged, tag)
    desk.shows(0)
    tag = desk.send(2, Op.FRAME | HELD)
    assert desk.is_taken(Op.SHOW, argument=tag)
    desk.shows(2)
    assert desk.is_taken(Op.PACKED_FRAME, unchanged, tag)
    desk.shows(2)


def test_a_held_frame_keeps_its_depth_through_queries(desk):
    samples = in_chain_order(desk.design, desk.pictures[1])
    tag = desk.link.deliver(
        Op.DEEP_FRAME | HELD, (256 * samples.astype(">u2")).astype(">u2").tobytes()
    )
    desk.link.deliver(Op.SHOW, argument=tag)
    desk.shows(1)


def test_only_frames_can_be_held(desk):
    assert not desk.is_taken(Op.CLEAR | HELD)
    assert desk.link.query().link_errors == 1
    assert np.any(next_picture(desk.bench))
