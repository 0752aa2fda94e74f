"""The gateware's side of the link, from the UART pins."""

from itertools import permutations

import numpy as np
import pytest

from scanlight.gateware.protocol import BAUD_RATES, Flag, Op
from scanlight.host.board.board import Board
from scanlight.host.link.packets import decode_reply, encode_packet
from tests.support import linear_levels, random_picture


def shown(bench):
    bench.next_cycle()
    return bench.panel.picture(bench.next_cycle())


def test_one_bitstream_follows_every_baud_rate_in_any_order(bench):
    link = Board(bench).link
    for baud in (*BAUD_RATES[::-1], *BAUD_RATES, 12_000_000):
        bench.set_baud(baud)
        link.baud = baud
        assert link.query().link_errors == 0


@pytest.mark.parametrize("error", [-0.02, 0.02])
@pytest.mark.parametrize("gap", [0.5, 1, 1.5, 2])
def test_the_first_packet_finds_any_rate_from_any_other_with_gaps_between_bytes(bench, gap, error):
    bench.gap = gap
    for tag, baud in enumerate(baud for pair in permutations(BAUD_RATES, 2) for baud in pair):
        bench.set_baud(baud * (1 + error))
        bench.write(encode_packet(Op.QUERY, tag))
        bench.sleep(bench.backlog / 1e12 + 300 / baud + 1e-4)
        assert decode_reply(bench.take_received().strip()).query_tag == tag


@pytest.mark.parametrize("gap", [0, 0.5, 2, 1000])
@pytest.mark.parametrize("baud", BAUD_RATES[:-1])
def test_no_data_passes_for_another_rate(bench, small, baud, gap):
    """0x11 and 0x44 at 1M are zeros with gaps of two bits at 3M. A long gap is a stalled sender."""
    link = Board(bench, baud).link
    tricky = bytes([0x11, 0x44, 0x44, 0x11, 0x08, 0x08, 0x10, 0x80, 0x01, 0x04, 0xE0, 0x0E])
    packet = encode_packet(
        Op.FRAME, 99, 0, np.resize(list(tricky), small.banks.samples).astype("u1").tobytes()
    )
    bench.write(packet[:5])
    bench.gap = gap
    bench.write(packet[5:17])
    bench.gap = min(gap, 2)
    bench.write(packet[17:])
    status = link.query()
    assert (status.accepted_tag, status.link_errors) == (99, 0)


def test_the_panel_is_dark_until_the_first_frame_and_after_a_clear(bench, small):
    board = Board(bench)
    assert not shown(bench).any()
    board.show(random_picture(small))
    assert shown(bench).any()
    board.clear()
    assert not shown(bench).any()
    assert not board.link.query().has(Flag.LIT)


@pytest.mark.parametrize(
    "damage",
    [
        lambda packet: packet[:40] + bytes([packet[40] ^ 4]) + packet[41:],
        lambda packet: packet[:40] + packet[41:],
    ],
    ids=["flipped", "dropped"],
)
def test_a_damaged_frame_is_never_shown_and_the_next_good_one_is(bench, small, damage):
    board = Board(bench)
    first, second = random_picture(small, 1), random_picture(small, 2)
    board.show(first, "linear")
    bench.next_cycle()
    cycles = bench.panel.model.cycles
    cycles.clear()

    bench.write(damage(encode_packet(Op.FRAME, 200, 0, b"\x55" * small.banks.samples)))
    bench.sleep(0.005)

    assert len(cycles) > 3
    for cycle in cycles:
        np.testing.assert_array_equal(bench.panel.picture(cycle), linear_levels(small, first))
    status = board.link.query()
    assert (status.link_errors, status.frames_shown) == (1, 1)
    board.show(second, "linear")
    np.testing.assert_array_equal(shown(bench), linear_levels(small, second))


def test_of_frames_sent_back_to_back_each_is_shown_whole_or_counted_as_dropped(bench, small):
    link = Board(bench).link
    for value in range(1, 21):
        link.send(Op.FRAME, bytes([value]) * small.banks.samples)
    bench.sleep(bench.backlog / 1e12 + 0.004)

    pictures = [bench.panel.picture(cycle) for cycle in bench.panel.model.cycles]
    assert all(picture.min() == picture.max() for picture in pictures)
    assert pictures[-1].max() == 20 * 257 & ~7
    status = link.query()
    assert status.frames_dropped > 0
    assert status.frames_shown + status.frames_dropped == 20
