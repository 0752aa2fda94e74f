"""Stored content, played by the real gateware from a model of the SPI flash."""

import os
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from scanlight.gateware.protocol import STORE_OFFSET, Flag, Op
from scanlight.host.bitstream.store import stored_content
from scanlight.host.board.board import Board
from scanlight.host.cli import main, store
from scanlight.host.errors import InputError
from scanlight.host.link.packets import encode_packet
from scanlight.host.pictures.clip import TimedFrame
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.trace import MS
from tests.support import SMALL, assert_shows, design_of, next_picture, random_picture

DESIGN = design_of(**SMALL, standalone=True)
FROZEN = Path(__file__).parents[2] / "frozen/stored-1.bin"


def powered_up(content):
    bench = Bench(DESIGN)
    bench.flash.offset, bench.flash.contents = STORE_OFFSET, content
    return bench


def pictures():
    first = random_picture(DESIGN)
    second = first.copy()
    second[1, 3:6] = 255
    return first, second


@pytest.fixture(scope="module")
def content():
    board = Board(Bench(DESIGN))
    board.set(brightness=0.5)
    first, second = pictures()
    return stored_content(
        board, [TimedFrame(first, 0.02), TimedFrame(second, 0.008)], "linear", "contain"
    )


def halved(picture):
    return np.rint(picture * 128.5).astype(np.uint16)


def test_an_animation_plays_from_power_up_with_its_timing_until_a_host_connects(content):
    bench = powered_up(content)
    bench.sleep(0.07)

    cycles = bench.panel.model.cycles
    dark, *stays = (list(same) for _, same in groupby(cycles, lambda cycle: cycle.levels.tobytes()))
    assert not dark[0].levels.any()
    for same, picture in zip(stays, pictures() * 2, strict=True):
        assert_shows(DESIGN, bench.panel.picture(same[0]), halved(picture))
    assert (stays[3][0].start - stays[1][0].start) / MS == pytest.approx(28, abs=1)
    assert (stays[3][0].start - stays[2][0].start) / MS == pytest.approx(20, abs=1.5)

    board = Board(bench)
    board.show(picture := random_picture(DESIGN, 5), "linear")
    bench.sleep(0.03)
    assert_shows(DESIGN, next_picture(bench), halved(picture))
    assert bench.panel.model.rules.violations == []


def test_content_of_format_1_still_plays():
    bench = powered_up(FROZEN.read_bytes())
    bench.sleep(0.018)
    assert_shows(DESIGN, next_picture(bench), halved(pictures()[0]))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda content: b"",
        lambda content: content[:-40],
        lambda content: content[:-50] + bytes([content[-50] ^ 8]) + content[-49:],
        lambda content: encode_packet(Op.STORED, 0, 2) + content,
    ],
    ids=["erased", "cut short", "a flipped bit", "a later version"],
)
def test_bad_flash_gives_a_dark_panel(content, spoil):
    bench = powered_up(spoil(content))
    bench.sleep(0.025)
    assert not any(cycle.levels.any() for cycle in bench.panel.model.cycles)
    assert len(bench.panel.model.cycles) > 20
    assert bench.panel.model.rules.violations == []


def test_the_command_blanks_the_panel_and_then_writes_behind_the_bitstream(tmp_path, monkeypatch):
    bench = Bench(DESIGN)
    Board(bench).show(pictures()[0])
    Image.fromarray(pictures()[1]).save(tmp_path / "in.png")
    programmer = tmp_path / "iceprog"
    programmer.write_text(
        f'#!/bin/sh\necho "$1 $2" > {tmp_path}/called\ncp "$3" {tmp_path}/flash\n'
    )
    programmer.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(store, "SerialPort", lambda name: bench)

    assert main(["store", str(tmp_path / "in.png"), "--gamma", "linear"]) == 0

    assert not Board(bench).link.query().has(Flag.LIT)
    assert (tmp_path / "called").read_text() == "-o 1048576\n"
    played = powered_up((tmp_path / "flash").read_bytes())
    played.sleep(0.018)
    assert_shows(DESIGN, next_picture(played), pictures()[1])


def test_what_cannot_be_stored_is_refused(bench):
    frames = [TimedFrame(random_picture(DESIGN, seed), 0.1) for seed in range(20)]
    with pytest.raises(InputError, match="standalone = true"):
        stored_content(Board(bench), frames, None, "contain")
    board = Board(Bench(DESIGN))
    board.description = replace(board.description, flash_bytes=STORE_OFFSET + 4000)
    with pytest.raises(InputError, match="does not fit"):
        stored_content(board, frames, None, "contain")
