"""Senders that leave out what has not changed."""

import random
from collections import Counter

import numpy as np
import pytest

from tests.host.network.rig import FRAMES, Rig
from tests.host.network.senders import (
    ART_SYNC,
    artnet_frame,
    ddp_frame,
    picture,
    pieces,
    sacn_frame,
    sacn_sync,
)

SIZE, UNIVERSES = (64, 32), range(13)
PATTERNS = {
    "a moving dot": lambda n, dice: [n % 13],
    "a sprite, and all each tenth frame": lambda n, dice: (
        UNIVERSES[n // 3 % 11 :][:3] if n % 10 else UNIVERSES
    ),
    "all but one": lambda n, dice: sorted(dice.sample(UNIVERSES, 12)),
    "at random": lambda n, dice: sorted(dice.sample(UNIVERSES, dice.randint(1, 9))),
    "every other frame": lambda n, dice: [4] if n % 2 else UNIVERSES,
    "after a whole passage": lambda n, dice: UNIVERSES if n < 30 else [2, 3 + n % 9],
    "with still frames": lambda n, dice: [] if n % 4 == 3 else [n % 5, 8 + n % 3],
}


def changes(protocol, pattern, numbers):
    """Each frame's packets, and the picture that they make."""
    dice, array, sent = random.Random(0), picture(0, SIZE), Counter()
    for frame in range(120):
        changed, packets = PATTERNS[pattern](frame, dice) if frame else UNIVERSES, []
        array = array.copy()
        for index in changed:
            part = array.ravel()[510 * index :][:510]
            part += 1
            number = {"frames": frame, "universes": sent[index], "packets": sent.total()}[numbers]
            sent[index] += 1
            if "sacn" in protocol:
                sync = 99 if "sync" in protocol else 0
                packets += sacn_frame(part, number % 256, first=index + 1, sync_universe=sync)
            else:
                packets += artnet_frame(part, number % 255 + 1, first=index)
        if "sync" in protocol:
            packets.append(sacn_sync(99, frame) if "sacn" in protocol else ART_SYNC)
        yield packets, array if changed else None


def assert_all_shown(protocol, pattern, numbers, interval):
    rig, expected = Rig(protocol, SIZE), []
    for packets, array in changes(protocol, pattern, numbers):
        rig.feed(packets)
        rig.wait(interval)
        expected += [] if array is None else [array]
    rig.wait(0.2)
    assert rig.receiver.counts["frames"] == len(expected)
    assert rig.receiver.counts["incomplete frames dropped"] == 0
    assert rig.shows(*expected)


@pytest.mark.parametrize("pattern", PATTERNS)
@pytest.mark.parametrize("numbers", ["frames", "universes"])
@pytest.mark.parametrize("protocol", ["artnet with sync", "artnet", "sacn with sync", "sacn"])
def test_no_frame_is_lost(protocol, pattern, numbers, caplog):
    assert_all_shown(protocol, pattern, numbers, 0.025)
    assert caplog.messages == []


@pytest.mark.parametrize("protocol", ["artnet with sync", "artnet"])
def test_no_frame_is_lost_with_one_counter_for_all_packets(protocol):
    assert_all_shown(protocol, "at random", "packets", 0.025)


@pytest.mark.parametrize("protocol", ["artnet", "sacn"])
def test_frame_numbers_part_frames_that_come_without_a_pause(protocol):
    assert_all_shown(protocol, "at random", "frames", 0.001)


def test_one_counter_for_all_packets_after_a_sender_of_frame_numbers():
    rig = Rig("artnet")
    rig.feed(FRAMES["artnet"](picture(0), 0))
    rig.wait(3)
    for frame in range(1, 5):
        parts = enumerate(pieces(picture(frame)))
        rig.feed(
            artnet_frame(np.frombuffer(p, np.uint8), 4 * frame + n, first=n)[0] for n, p in parts
        )
    assert rig.shows(*map(picture, range(5)))


def test_unnumbered_ddp_changes_lose_no_frames():
    rig, array = Rig("ddp"), picture(0)
    rig.feed(ddp_frame(array))
    for number in range(20):
        rig.feed(ddp_frame(picture(number)[:2], start=96 * (number % 14)))
    assert len(rig.shown) == 21


@pytest.mark.parametrize("protocol", FRAMES)
def test_a_sender_of_whole_frames_is_not_torn_by_its_pace_or_by_losses(protocol):
    rig, pictures = Rig(protocol), [picture(seed) for seed in range(40)]
    for number, array in enumerate(pictures):
        for index, packet in enumerate(FRAMES[protocol](array, number)):
            rig.feed([] if (number % 5, index) == (3, 2) else [packet])
            rig.wait(0.015)
    assert rig.shows(*(array for number, array in enumerate(pictures) if number % 5 != 3))
    assert rig.receiver.counts["incomplete frames dropped"] == 8


def test_losses_are_caught_again_when_a_sender_goes_back_to_whole_frames():
    rig = Rig("artnet with sync")
    for number in range(41):
        packets = FRAMES["artnet with sync"](picture(number), number)
        rig.feed(packets[1:] if number in (1, 2, 3, 39) else packets)
    assert len(rig.shown) == 40
