"""Stored content, played by the real gateware from a model of the SPI flash."""

import os
from dataclasses import replace
from itertools import count, groupby
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from scanlight.gateware.protocol import STORE_OFFSET, Op
from scanlight.host.bitstream.store import stored_content
from scanlight.host.board.board import Board
from scanlight.host.errors import InputError, ScanlightError
from scanlight.host.link.packets import encode_packet
from scanlight.host.link.virtual_flash import ContentReceiver, send_content
from scanlight.host.pictures.clip import TimedFrame
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.trace import MS
from tests.support import (
    SMALL,
    assert_shows,
    design_of,
    linear_levels,
    next_picture,
    random_picture,
    running,
    scanlight,
    wait_for_levels,
    write_panel,
)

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


def test_stray_bytes_do_not_stop_it_and_the_first_packet_does():
    bench = powered_up(FROZEN.read_bytes())
    probes = b"AT\r", b"AT+GCAP\r\n", b"\x7e\x00\x78\xf0\x7e"
    for baud, stray in [*((115_200, each) for each in probes), (57_600, b"AT\r"), (9600, b"AT")]:
        bench.set_baud(baud)
        bench.write(stray)
    bench.sleep(0.018 - bench.now())
    assert_shows(DESIGN, next_picture(bench), halved(pictures()[0]))

    bench.set_baud(3_000_000)
    bench.write(encode_packet(Op.CLEAR, 1))
    bench.sleep(0.003)
    assert not next_picture(bench).any()
    assert not bench.flash.is_selected
    assert bench.panel.model.rules.violations == []


def test_on_a_virtual_board_the_command_writes_the_simulated_flash(tmp_path):
    panel, levels = write_panel(tmp_path / "p.toml", **SMALL, standalone=True), tmp_path / "l.npy"
    with running("virtual", panel, "--levels", levels) as port:
        for picture in pictures():
            Image.fromarray(picture).save(tmp_path / "in.png")
            command = ("store", tmp_path / "in.png", "--gamma", "linear", "--port", port)
            result = scanlight(*command, env={**os.environ, "PATH": ""})
            assert (result.returncode, result.stderr) == (0, "")
            wait_for_levels(levels, linear_levels(DESIGN, picture))


@pytest.mark.parametrize("piece", [1, 5, 4096])
def test_content_reaches_the_virtual_flash_whole_or_not_at_all(piece):
    sent, content = [], bytes(range(256)) * 3
    port = SimpleNamespace(name="it", write=sent.append, now=count(step=100).__next__, read=bytes)
    with pytest.raises(ScanlightError, match="did not take"):
        send_content(port, content)
    query = encode_packet(Op.QUERY, 1)
    for line, taken in ((sent[0][:300] + query, None), (query + sent[0] + query, content)):
        receiver = ContentReceiver()
        passed = b"".join(receiver.feed(line[n : n + piece]) for n in range(0, len(line), piece))
        assert passed.endswith(query)
        assert len(passed) < 40
        assert (receiver.take() or [None])[0] == taken


def test_what_cannot_be_stored_is_refused(bench):
    frames = [TimedFrame(random_picture(DESIGN, seed), 0.1) for seed in range(20)]
    with pytest.raises(InputError, match="standalone = true"):
        stored_content(Board(bench), frames, None, "contain")
    board = Board(Bench(DESIGN))
    board.description = replace(board.description, flash_bytes=STORE_OFFSET + 4000)
    with pytest.raises(InputError, match="does not fit"):
        stored_content(board, frames, None, "contain")
