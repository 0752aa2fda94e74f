"""The protocols without sockets, on a clock that the test sets."""

import json
import random
import struct

import numpy as np
import pytest

from scanlight.host.network import artnet, e131
from scanlight.host.network import ddp as ddp_protocol
from scanlight.host.network.formats import RGBW
from tests.host.network.rig import FRAMES, PICTURES, A, B, C, D, Rig
from tests.host.network.senders import (
    ART_POLL,
    ART_SYNC,
    artnet_frame,
    ddp,
    ddp_frame,
    picture,
    sacn_frame,
    sacn_sync,
)


def patched(old, new, start, stop):
    result = old.copy()
    result.ravel()[start:stop] = new.ravel()[start:stop]
    return result


@pytest.mark.parametrize("protocol", FRAMES)
def test_every_frame_shows_once_while_the_numbers_wrap(protocol):
    rig = Rig(protocol)
    for number in range(250, 262):
        rig.feed(FRAMES[protocol](PICTURES[number % 4], number))
        assert rig.shows(PICTURES[number % 4])


@pytest.mark.parametrize("protocol", FRAMES)
@pytest.mark.parametrize("burst", range(1, 7))
def test_lost_packets_never_mix_two_frames(protocol, burst):
    pictures = [picture(seed) for seed in range(7)]
    frames = [FRAMES[protocol](array, number) for number, array in enumerate(pictures)]
    packets = [packet for frame in frames for packet in frame]
    for start in range(2 * len(frames[0]), 3 * len(frames[0])):
        rig = Rig(protocol)
        rig.feed(packets[:start] + packets[start + burst :])
        assert {each.tobytes() for each in rig.shown} <= {each.tobytes() for each in pictures}
        assert np.array_equal(rig.shown[-1], pictures[-1])


@pytest.mark.parametrize("protocol", FRAMES)
def test_a_sender_of_part_of_the_picture_is_shown(protocol):
    rig = Rig(protocol, size=(32, 64))
    for number, array in enumerate(PICTURES):
        rig.feed(FRAMES[protocol](array, number))
    rig.wait(0.2)
    assert rig.shows(*(np.pad(array, ((0, 48), (0, 0), (0, 0))) for array in PICTURES))


@pytest.mark.parametrize("protocol", FRAMES)
def test_a_sender_of_too_much_is_cut_off(protocol):
    rig = Rig(protocol, size=(32, 7))
    for number, array in enumerate(PICTURES):
        rig.feed(FRAMES[protocol](array, number))
        assert rig.shows(array[:7])


@pytest.mark.parametrize("protocol", ["ddp", "sacn with sync", "artnet with sync"])
def test_data_waits_for_its_sync_in_any_order(protocol):
    rig = Rig(protocol)
    rig.feed(FRAMES[protocol](A, 0))
    *data, last = FRAMES[protocol](B, 1)
    rig.feed(data[::-1])
    rig.wait(0.5)
    assert rig.shows(A)
    rig.feed([last])
    assert rig.shows(B)


@pytest.mark.parametrize("protocol", FRAMES)
def test_two_senders_do_not_mix(protocol):
    rig = Rig(protocol)
    rig.feed(FRAMES[protocol](A, 0))
    other = sacn_frame(C, cid=2) if "sacn" in protocol else FRAMES[protocol](C, 1)
    for ours, theirs in zip(FRAMES[protocol](B, 1), [*other, b""], strict=False):
        rig.feed([theirs], sender="two")
        rig.feed([ours])
    assert rig.shows(A, B)
    rig.wait(3)
    rig.feed(other, sender="two")
    assert rig.shows(C)


@pytest.mark.parametrize(
    ("protocol", "parse", "error"),
    [
        ("ddp", ddp_protocol.parse, ddp_protocol.DdpError),
        ("sacn with sync", e131.parse, e131.SacnError),
        ("artnet with sync", artnet.parse, artnet.ArtNetError),
    ],
)
def test_damaged_packets_raise_only_the_parsers_error_and_are_counted(protocol, parse, error):
    rig, dice, refused = Rig(protocol), random.Random(0), 0
    frame = FRAMES[protocol](A, 0)
    for length in range(len(frame[0])):
        with pytest.raises(error):
            parse(frame[0][:length])
    for _ in range(5000):
        packet = bytearray(dice.choice([*frame, ART_POLL]))
        for _ in range(dice.randrange(4)):
            packet[dice.randrange(min(len(packet), dice.choice([18, 126])))] = dice.randrange(256)
        packet = bytes(packet[: dice.choice([None, None, dice.randrange(130)])])
        try:
            parse(packet)
        except error:
            refused += 1
        rig.feed([packet])
        rig.wait(0.01)
    assert rig.receiver.counts["malformed"] == refused > 1000
    rig.wait(5)
    rig.feed(FRAMES[protocol](B, 0) + FRAMES[protocol](C, 1))
    assert np.array_equal(rig.shown[-1], C)


@pytest.mark.parametrize("kind", [0x00, 0x01, 0x03, 0x08, 0x0A, 0x0B, 0x0D, 0x4B, 0x80, 0x8B])
@pytest.mark.parametrize("flags", [0, 0x10], ids=["plain", "timecode"])
def test_ddp_rgb_types(kind, flags):
    rig = Rig("ddp")
    rig.feed(ddp_frame(A, kind=kind, flags=flags))
    assert rig.shows(A)


@pytest.mark.parametrize(
    ("kind", "data", "pixel"),
    [
        (0x0C, b"\x01\x02\x03\x04\xff\xfe", [0x0102, 0x0304, 0xFFFE]),
        *((kind, bytes([1, 100, 250, 10]), [11, 110, 255]) for kind in (0x1A, 0x1B, 0x1E, 0x9B)),
        (0x1C, bytes([1, 2, 3, 4, 255, 0, 1, 1]), [0x0203, 0x0405, 0xFFFF]),
        (0x24, b"\x01\x02", [0x0102] * 3),
        (0x23, b"\x07", [7, 7, 7]),
    ],
)
def test_ddp_other_types(kind, data, pixel):
    rig = Rig("ddp", size=(1, 1))
    rig.feed([ddp(data, kind=kind)])
    assert [each.tolist() for each in rig.shown] == [[[pixel]]]


@pytest.mark.parametrize(
    "fields", [dict(kind=0x13), dict(destination=246), dict(flags=0x04), dict(flags=0x08)]
)
def test_ddp_that_is_not_pixels_is_ignored(fields):
    rig = Rig("ddp")
    assert rig.feed(ddp_frame(A, **fields)) == []
    rig.wait(2)
    assert rig.shows()


def test_ddp_with_a_separate_push_duplicates_and_a_number_for_each_frame():
    rig = Rig("ddp")
    for number, array in enumerate(PICTURES, 1):
        for packet in ddp_frame(array, push=False):
            rig.feed(2 * [packet[:1] + bytes([number]) + packet[2:]])
        assert rig.shows(array) if number == 1 else rig.shows()
        rig.feed([ddp(flags=1, kind=0, destination=255)])
        assert rig.shows(array) if number > 1 else rig.shows()


def test_ddp_goes_on_when_the_pushes_stop():
    rig = Rig("ddp")
    rig.feed(ddp_frame(A) + ddp_frame(B, push=False))
    rig.wait(1.1)
    rig.feed(ddp_frame(C, push=False))
    assert rig.shows(A, B, C)


def test_a_partial_ddp_update_shows_at_once_if_numbered_and_else_soon():
    rig = Rig("ddp")
    rig.feed([*ddp_frame(A, sequence=0), ddp(B.tobytes()[30:60], 30, flags=1, sequence=5)])
    assert rig.shows(A, patched(A, B, 30, 60))
    rig.feed([*ddp_frame(A), ddp(C.tobytes()[:30], flags=1)])
    assert rig.shows(A)
    rig.wait(0.2)
    assert rig.shows(patched(A, C, 0, 30))


def test_ddp_with_senseless_numbers_does_not_freeze():
    rig = Rig("ddp")
    for array in PICTURES:
        rig.feed(p[:1] + bytes([1 + 3 * n]) + p[2:] for n, p in enumerate(ddp_frame(array)))
    assert rig.shows(D)


@pytest.mark.parametrize("protocol", ["ddp", "sacn", "artnet"])
def test_untyped_rgbw(protocol):
    rgbw = np.dstack([A // 2, B[..., 0] // 2])
    rig = Rig(protocol, **{"untyped" if protocol == "ddp" else "wire_format": RGBW})
    rig.feed(ddp_frame(rgbw, kind=0) if protocol == "ddp" else FRAMES[protocol](rgbw, 0))
    assert rig.shows(A // 2 + B[..., :1] // 2)


def test_ddp_that_says_rgb_stays_rgb():
    rig = Rig("ddp", untyped=RGBW)
    rig.feed(ddp_frame(A))
    assert rig.shows(A)


def test_ddp_that_keeps_its_channel_numbers():
    rig = Rig("ddp", first_channel=1501)
    for array in PICTURES:
        rig.feed(ddp_frame(array, start=1500, kind=0))
    assert rig.shows(*PICTURES)


@pytest.mark.parametrize("share", range(3))
@pytest.mark.parametrize("push", [True, False])
@pytest.mark.parametrize("numbers", ["packets", "frames"])
def test_computers_take_their_own_shares_of_one_ddp_picture(share, push, numbers, caplog):
    rig = Rig("ddp", first_channel=1 + share * A.size)
    for number in range(12):
        whole = picture(number, (32, 48))
        packets = ddp_frame(whole, push, sequence=10 * number)
        if numbers == "frames":
            packets = [each[:1] + bytes([number + 1]) + each[2:] for each in packets]
        if number % 4 == 3:
            del packets[1 if share else 8]  # lost from another's share
        rig.feed(packets)
        assert rig.shows(whole[16 * share :][:16])
        rig.wait(0.2)
    assert caplog.messages == []


def test_ddp_queries():
    status, config, other = Rig("ddp").feed(
        struct.pack(">BBBBIH", 0x42, 0, 0, destination, 0, 100) for destination in (251, 250, 1)
    )
    assert status[:10] == struct.pack(">BBBBIH", 0x45, 0, 0, 251, 0, len(status) - 10)
    assert json.loads(status[10:])["status"]["man"] == "scanlight"
    assert json.loads(config[10:])["config"]["ports"][0]["l"] == 512
    assert other == ddp(flags=5, kind=0)


@pytest.mark.parametrize("channels", [192, 384, 510, 511, 512])
@pytest.mark.parametrize(("protocol", "frame"), [("sacn", sacn_frame), ("artnet", artnet_frame)])
def test_a_large_matrix_from_any_first_universe(protocol, frame, channels):
    rig, array = Rig(protocol, (128, 128), first=250, channels=channels), picture(0, (128, 128))
    rig.feed(frame(array, first=250, channels=channels))
    assert rig.shows(array)


@pytest.mark.parametrize(
    "fields", [dict(previewData=True), dict(streamTerminated=True), dict(dmxStartCode=0xDD)]
)
def test_sacn_that_is_not_live_levels_is_ignored(fields):
    rig = Rig("sacn")
    rig.feed(sacn_frame(A, priority=200, cid=2, **fields) + sacn_frame(B))
    assert rig.shows(B)


@pytest.mark.parametrize("protocol", ["sacn", "artnet"])
def test_late_packets_are_ignored_but_a_restart_is_not(protocol):
    rig = Rig(protocol)
    for array, number in ((A, 100), (B, 81), (C, 80)):
        rig.feed(FRAMES[protocol](array, number))
    assert rig.shows(A, C)


def test_sacn_priority_holds_until_the_stream_ends():
    rig = Rig("sacn")
    rig.feed(sacn_frame(A) + sacn_frame(B, cid=2, priority=101) + sacn_frame(C, 1))
    rig.feed(sacn_frame(B, 1, cid=2, streamTerminated=True) + sacn_frame(D, 2))
    assert rig.shows(A, B, D)


@pytest.mark.parametrize("force", [False, True])
def test_sacn_after_its_syncs_stop(force):
    rig = Rig("sacn")
    rig.feed([*sacn_frame(A, sync_universe=9), sacn_sync(9, 0)])
    for number in (1, 2):
        rig.feed([*sacn_frame(B, number, sync_universe=9, forceSync=force), sacn_sync(8, number)])
        rig.wait(2)
    assert rig.shows(A, B) if force else rig.shows(A)
    rig.feed(sacn_frame(C, 3))
    assert np.array_equal(rig.shown[-1], C)


def test_sacn_asks_for_its_groups_and_that_of_the_sync():
    groups = []
    rig = Rig("sacn", first=255, join=groups.append)
    rig.feed(sacn_frame(A, first=255, sync_universe=63999))
    assert groups == [f"239.255.{end}" for end in ("0.255", "1.0", "1.1", "1.2", "249.255")]


def test_artsync_counts_from_the_sender_only_and_for_four_seconds():
    rig = Rig("artnet")
    rig.feed([*artnet_frame(A), ART_SYNC, *artnet_frame(B)])
    rig.feed([ART_SYNC], sender="two")
    rig.wait(3.9)
    assert rig.shows(A)
    rig.wait(0.2)
    rig.feed(artnet_frame(C))
    assert rig.shows(B, C)


def test_artpoll_lists_every_universe():
    rig = Rig("artnet", first=254)
    replies = rig.feed([ART_POLL])
    assert {reply[:16] for reply in replies} == {b"Art-Net\0\x00\x21\x7f\0\0\x01\x36\x19"}
    assert [(len(reply), reply[211]) for reply in replies] == [(239, 1), (239, 2)]
    listed = [r[18] << 8 | r[19] << 4 | low for r in replies for low in r[190 : 190 + r[173]]]
    assert listed == [254, 255, 256, 257]
    assert rig.feed([ART_POLL[:12] + struct.pack(">BxHH", 0x20, 300, 257)]) == replies[1:]
    assert rig.feed(replies) == []
