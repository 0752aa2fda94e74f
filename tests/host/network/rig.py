"""A receiver without sockets, on a clock that the test sets."""

from scanlight.host.network import artnet, e131
from scanlight.host.network import ddp as ddp_protocol
from tests.host.network.senders import (
    ART_SYNC,
    SIZE,
    artnet_frame,
    ddp_frame,
    picture,
    sacn_frame,
    sacn_sync,
)

A, B, C, D = PICTURES = [picture(seed) for seed in range(4)]
FRAMES = {
    "ddp": lambda array, number: ddp_frame(array, sequence=4 * number),
    "ddp without push": lambda array, number: ddp_frame(array, push=False, sequence=4 * number),
    "sacn": lambda array, number: sacn_frame(array, number % 256),
    "sacn with sync": lambda array, number: [
        *sacn_frame(array, number % 256, sync_universe=99),
        sacn_sync(99, number % 256),
    ],
    "artnet": lambda array, number: artnet_frame(array, number % 255 + 1),
    "artnet with sync": lambda array, number: [*artnet_frame(array, number % 255 + 1), ART_SYNC],
}


class Rig:
    def __init__(self, protocol, size=SIZE, **options):
        self.shown, self.now = [], 0.0
        kind, defaults = {
            "ddp": (ddp_protocol.DdpReceiver, {}),
            "sacn": (e131.SacnReceiver, dict(first=1, channels=510)),
            "artnet": (artnet.ArtNetReceiver, dict(first=0, channels=510)),
        }[protocol.split()[0]]
        self.receiver = kind(size, self.shown.append, **defaults | options)

    def feed(self, packets, sender="one"):
        return [
            reply
            for packet in packets
            for reply in self.receiver.receive(packet, sender, self.now, "127.0.0.1")
        ]

    def wait(self, seconds):
        self.now += seconds
        self.receiver.tick(self.now)

    def shows(self, *expected):
        """Exactly these, since the last call."""
        shown = [each.tobytes() for each in self.shown]
        self.shown.clear()
        return shown == [each.tobytes() for each in expected]
