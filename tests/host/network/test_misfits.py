"""What `serve` says about data that it ignores, or that does not fit."""

import numpy as np
import pytest

from scanlight.host.network.formats import RGBW
from tests.host.network.rig import Rig
from tests.host.network.senders import artnet_frame, ddp, ddp_frame, picture, sacn_frame

SIZE = 64, 32
RIGHT, SMALL, LARGE = (picture(0, (64, rows)) for rows in (32, 16, 64))
FOUR = np.dstack([RIGHT, RIGHT[..., 0]])
BLACK = np.zeros_like(RIGHT)


def padded(array, channels, first=0):
    data = np.pad(array.ravel(), (0, -array.size % channels)).reshape(-1, channels)
    return artnet_frame(np.pad(data, ((0, 0), (0, 512 - channels))), channels=512, first=first)


def stream(rig, packets, frames=60):
    for number in range(frames):
        is_sacn = rig.receiver.name == "sACN"
        rig.feed(p[:111] + bytes([number]) + p[112:] if is_sacn else p for p in packets)
        rig.wait(0.025)


WRONG = [
    ("ddp", {}, ddp_frame(RIGHT, kind=0x13), "data type is 13; have it send RGB (0B) or RGBW (1B)"),
    ("ddp", {}, ddp_frame(RIGHT, destination=2), "have it send to id 1"),
    ("ddp", {}, ddp_frame(RIGHT, start=1500), "with --first-channel 1501"),
    ("ddp", {}, ddp_frame(RIGHT, start=90_000), "with --first-channel 90001"),
    ("ddp", dict(first_channel=1500), ddp_frame(RIGHT, start=1500), "with --first-channel 1501"),
    ("ddp", dict(first_channel=1501), ddp_frame(RIGHT), "with --first-channel 1"),
    ("ddp", {}, ddp_frame(FOUR, kind=0), "with --rgbw"),
    ("ddp", {}, ddp_frame(FOUR, kind=0, start=9), "with --first-channel 10 and --rgbw"),
    ("ddp", dict(untyped=RGBW), ddp_frame(RIGHT, kind=0), "with no --rgbw"),
    ("ddp", {}, ddp_frame(FOUR), "choose a part of it with --first-channel"),
    ("ddp", {}, ddp_frame(SMALL), "take 1 to 6144: make the sender's matrix 64×32"),
    ("artnet", {}, artnet_frame(RIGHT, first=1), "with --first-universe 1"),
    ("artnet", {}, artnet_frame(RIGHT, first=100), "with --first-universe 100"),
    ("artnet", {}, artnet_frame(RIGHT, channels=384), "with --universe-size 384"),
    ("artnet", {}, artnet_frame(RIGHT, channels=512), "with --universe-size 512"),
    ("artnet", {}, artnet_frame(SMALL, channels=384), "use --universe-size 384"),
    ("artnet", {}, padded(RIGHT, 384), "with --universe-size 384"),
    ("artnet", dict(is_share=True), padded(RIGHT, 192), "with --universe-size 192"),
    ("artnet", dict(channels=512), artnet_frame(RIGHT), "with --universe-size 510"),
    ("artnet", dict(channels=512), padded(RIGHT, 510), "with --universe-size 510"),
    ("artnet", {}, artnet_frame(FOUR, channels=512), "with --universe-size 512 and --rgbw"),
    ("artnet", dict(wire_format=RGBW), artnet_frame(RIGHT), "with no --rgbw"),
    ("artnet", {}, artnet_frame(LARGE), "choose a part of it with --first-universe"),
    ("artnet", {}, artnet_frame(SMALL), "take 0 to 12: make the sender's matrix 64×32"),
    ("sacn", {}, sacn_frame(RIGHT, channels=192, first=7), "universe 7 and --universe-size 192"),
    ("sacn", {}, sacn_frame(FOUR), "with --rgbw"),
    ("sacn", {}, sacn_frame(RIGHT, previewData=True), "switch the sender to live output"),
]
FINE = [
    ("ddp", {}, [*ddp_frame(RIGHT), ddp(b"{}", destination=246)]),
    ("ddp", {}, ddp_frame(FOUR, kind=0x9B)),
    ("ddp", dict(first_channel=1), ddp_frame(LARGE)),
    ("artnet", {}, padded(RIGHT, 510)),
    ("artnet", {}, padded(BLACK, 510)),
    ("artnet", dict(channels=384), padded(RIGHT, 384)),
    ("artnet", dict(first=12, is_share=True), artnet_frame(LARGE)),
    ("artnet", dict(is_share=True), padded(picture(0, (64, 42)), 510)),
    ("sacn", {}, sacn_frame(RIGHT)),
]


@pytest.mark.parametrize(
    ("protocol", "options", "packets", "cure"), WRONG, ids=[w[3] for w in WRONG]
)
def test_the_cure_is_named_once(protocol, options, packets, cure, caplog):
    rig = Rig(protocol, SIZE, **options)
    rig.feed(packets[3:])  # it was started in the middle of a frame
    stream(rig, packets)
    (warning,) = caplog.messages
    assert warning.endswith(cure)
    assert "from one" in warning
    rig.wait(5)
    stream(rig, packets)
    assert caplog.messages == [warning]


@pytest.mark.parametrize(("protocol", "options", "packets"), FINE)
def test_a_sender_that_is_right_hears_nothing(protocol, options, packets, caplog):
    rig = Rig(protocol, SIZE, **options)
    rig.feed(packets[3:])
    stream(rig, packets)
    for part in (packets[:12], packets[5:7], packets[-2:]):
        rig.wait(5)
        stream(rig, part)
    assert caplog.messages == []


def test_one_frame_is_enough(caplog):
    rig = Rig("ddp", SIZE)
    rig.feed(ddp_frame(RIGHT, start=1500))
    rig.wait(0.3)
    assert caplog.messages == [
        "DDP from one has channels 1501 to 7644, "
        "which fit as 64×32 RGB pixels with --first-channel 1501"
    ]


def test_a_sender_of_changes_gets_time_to_repeat_the_rest(caplog):
    rig, packets = Rig("artnet", SIZE), artnet_frame(RIGHT)
    for _ in range(70):
        stream(rig, packets[4:6], 1)
        stream(rig, packets[4:5], 1)
    stream(rig, packets)
    assert caplog.messages == []


def test_a_second_sender_is_told_of(caplog):
    rig = Rig("ddp", SIZE)
    rig.feed(ddp_frame(RIGHT))
    rig.feed(ddp_frame(RIGHT), sender="two")
    assert caplog.messages == [
        "DDP from two is ignored: another sender has precedence until it stops"
    ]
