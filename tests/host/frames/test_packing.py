"""Packed frames, through the real gateware."""

import numpy as np
import pytest

from scanlight.gateware.protocol import RUN_BITS, Op, Run
from scanlight.host.frames.encoder import Frame
from scanlight.host.frames.packing import shortest
from scanlight.host.virtual.simulate import VirtualBoard
from tests.gateware.drivers.cases import design_named
from tests.support import assert_shows, design_of, random_picture


def scenes(design, dtype):
    """Flat colour, sprites on it and on noise, a still frame, and noise again."""
    rng = np.random.default_rng(0)
    noise = random_picture(design).astype(dtype) * (1 if dtype == np.uint8 else 251)
    picture = np.broadcast_to(noise[0, 1], noise.shape).copy()
    for step in range(10):
        if step in (4, 9):
            picture = noise[::-1] if step == 4 else noise
        elif step not in (0, 6):
            picture, x = picture.copy(), rng.integers(picture.shape[1])
            picture[:, x : x + 3] = noise[-1, x]
        yield picture


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize(
    "name",
    ["mbi5353: 15 bits, two lanes, 3.3 V chain", "fm6363: an even first line, two-wire rows"],
)
def test_each_frame_of_a_stream_comes_out_exactly(name, dtype):
    design = design_named(name)
    board, sent = VirtualBoard(design), []
    send = board.link.send
    board.link.send = lambda op, *rest: sent.append(op) or send(op, *rest)
    for picture in scenes(design, dtype):
        board.stream(picture, "linear")
        assert_shows(design, board.levels(), picture)
    packed = Op.PACKED_FRAME if dtype == np.uint8 else Op.PACKED_DEEP_FRAME
    assert (len(sent), sent[1:5], sent[6:10]) == (11, [packed] * 4, [packed] * 4)
    assert board.violations == []


def test_after_a_lost_frame_none_is_wrong_and_the_stream_recovers(small):
    board = VirtualBoard(small)
    bench, pictures = board.bench, [random_picture(small)]
    for x in range(12):
        pictures.append(pictures[-1].copy())
        pictures[-1][:, x] = 20 * x
    write = bench.write
    for number, picture in enumerate(pictures):
        bench.write = (lambda data: None) if number == 3 else write
        board.stream(picture, "linear")
    bench.sleep(0.004)

    whole = {(picture.astype(np.uint16) * 257 & 0xFFF8).tobytes() for picture in pictures}
    lit = [bench.panel.picture(cycle) for cycle in bench.panel.model.cycles if cycle.levels.any()]
    assert {picture.tobytes() for picture in lit} <= whole
    assert_shows(small, lit[-1], pictures[-1])
    status = board.link.query()
    assert (status.frames_dropped > 0, status.link_errors) == (True, 0)


@pytest.mark.parametrize(
    "runs",
    [[(Run.REPEAT, 64)] * 2 + [(Run.REPEAT, 16)], [(Run.REPEAT, 7)] * 21, [(Run.REPEAT, 8)] * 17],
    ids=["too fast", "past the end", "short"],
)
def test_codes_that_cannot_be_followed_are_a_link_error(small, runs):
    link = VirtualBoard(small).link
    tag = link.send(Op.PACKED_FRAME, bytes(run << RUN_BITS | words - 1 for run, words in runs))
    status = link.query()
    assert (status.accepted_tag != tag, status.link_errors) == (True, 1)


def test_noise_costs_nothing_and_a_still_frame_little(small):
    frame = Frame(Op.FRAME, np.random.default_rng(0).bytes(12288), 1)
    assert shortest(frame, None, small.plan.chain, 12_000_000) == (Op.FRAME, frame.body)
    sizes = [
        len(shortest(frame, frame, small.plan.chain, baud)[1]) for baud in (12_000_000, 1_000_000)
    ]
    assert sizes == [12288 // 16, 12288 // 128]


def test_with_two_banks_the_host_s_pace_loses_no_frame():
    design = design_of(chip="mbi5353", width=32, height=32, scan=8, board="hx8k", grey_bits=13)
    assert design.banks.count == 2
    board, picture = VirtualBoard(design), random_picture(design)
    board.show(picture, "linear")
    for number in range(29):
        picture = picture.copy()
        picture[: number % 7 * 5] += 1
        board.stream(picture, "linear")
    assert_shows(design, board.levels(), picture)
    status = board.link.query()
    assert (status.frames_shown, status.frames_dropped) == (30, 0)
