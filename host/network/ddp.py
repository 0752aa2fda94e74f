"""The Distributed Display Protocol, version 1."""

import json
import struct
from collections.abc import Mapping
from dataclasses import dataclass
from enum import IntFlag
from math import inf

from scanlight.host.network.canvas import Canvas
from scanlight.host.network.formats import GREY, GREY16, RGB, RGB16, RGBW, RGBW16, WireFormat
from scanlight.host.network.misfits import Expectation, HeardPiece, Misfit, channel_misfit
from scanlight.host.network.receiver import Ignored, Malformed, Receiver, Show
from scanlight.host.network.sequences import PacketNumbering, signed_step
from scanlight.host.network.sources import Sources

PUSH_PATIENCE = 1.0
_HEADER = struct.Struct(">BBBBIH")
_VERSION_1 = 0x40
_CONTROL, _CONFIG, _STATUS = 246, 250, 251
# The default output, all devices, and the reserved 0 of senders that leave the field unset.
_DISPLAY = (1, 255, 0)


class DdpError(Malformed):
    pass


class DdpFlag(IntFlag):
    PUSH = 0x01
    QUERY = 0x02
    REPLY = 0x04
    STORAGE = 0x08
    TIMECODE = 0x10


# By the data type's fields TTT (kind) and SSS (size). None leaves the kind to the user.
# Size 3 is 8 bits, and 4 is 16. For 8 bits, senders also give no size (0), its number in the
# specification's first edition (2), or a whole pixel's 24 or 32 bits (5, 6). Many send a bare 01.
_FORMATS: dict[int, dict[int, WireFormat | None]] = {
    0: {0: None, 1: None, 2: None, 3: None, 5: RGB},
    1: {0: RGB, 2: RGB, 3: RGB, 4: RGB16, 5: RGB},
    3: {0: RGBW, 2: RGBW, 3: RGBW, 4: RGBW16, 6: RGBW},
    4: {0: GREY, 3: GREY, 4: GREY16},
}


def _named_format(data_type: int) -> WireFormat | None:
    """The top bits, customer-defined and reserved, change nothing: Hyperion sets the first."""
    try:
        return _FORMATS[data_type >> 3 & 7][data_type & 7]
    except KeyError:
        advice = f"its data type is {data_type:02X}; have it send RGB (0B) or RGBW (1B)"
        raise Ignored("unsupported data type", advice) from None


@dataclass(frozen=True)
class Packet:
    flags: DdpFlag
    sequence: int
    data_type: int
    destination: int
    offset: int
    data: bytes


def parse(datagram: bytes) -> Packet:
    if len(datagram) < _HEADER.size:
        raise DdpError("shorter than a header")
    first, sequence, data_type, destination, offset, length = _HEADER.unpack_from(datagram)
    if first & 0xC0 != _VERSION_1:
        raise DdpError("not version 1")
    flags = DdpFlag(first & 0x1F)
    start = _HEADER.size + (4 if DdpFlag.TIMECODE in flags else 0)
    if DdpFlag.QUERY in flags:
        length = 0  # the field is how much to read
    if len(datagram) < start + length:
        raise DdpError("shorter than its header says")
    data = datagram[start : start + length]
    return Packet(flags, sequence & 0x0F, data_type, destination, offset, data)


class DdpReceiver(Receiver):
    name = "DDP"
    default_port = 4048

    def __init__(
        self,
        size: tuple[int, int],
        show: Show,
        first_channel: int | None = None,
        untyped: WireFormat = RGB,
    ) -> None:
        super().__init__(size, show, untyped, is_share=first_channel is not None)
        self._first_channel, self._untyped, self._is_typed = first_channel or 1, untyped, False
        self._sources = Sources()
        self._previous: Packet | None = None
        # None from a push to the next data, which then waits for a push of its own.
        self._push_due: float | None = -inf
        self._use_format(untyped)

    def _handle(
        self, datagram: bytes, sender: str, now: float, own_address: str
    ) -> list[bytes] | None:
        packet = parse(datagram)
        if DdpFlag.REPLY in packet.flags:
            raise Ignored("a reply")
        if DdpFlag.QUERY in packet.flags:
            return [self._answer(packet.destination, own_address)]
        if packet.destination not in _DISPLAY:
            is_pixels = packet.data and packet.destination not in (_CONTROL, _CONFIG, _STATUS)
            advice = f"it is for id {packet.destination}; have it send to id 1"
            raise Ignored("not for the display's id", advice if is_pixels else "")
        if DdpFlag.STORAGE in packet.flags:
            raise Ignored("asks for stored data", "it has the storage flag, and nothing is stored")
        named = _named_format(packet.data_type) if packet.data else None
        source = self._sources.find(sender, now)
        if packet.sequence and packet == self._previous and now - source.heard_at < 0.01:
            raise Ignored("duplicate")
        source.heard_at, self._previous = now, packet
        self._sources.require_winner(sender)

        step = None
        if packet.sequence and source.sequence:
            step = signed_step(source.sequence, packet.sequence, 15)
        source.sequence = packet.sequence
        if packet.data:
            self._note_data(packet.offset + 1, packet.data, sender, now)
            self._write(packet, named, step, now)
        if DdpFlag.PUSH in packet.flags:
            self.canvas.sync(in_last_packet=bool(packet.data))
            self._push_due = None
        return None

    def _write(
        self, packet: Packet, named: WireFormat | None, step: int | None, now: float
    ) -> None:
        self._is_typed = named is not None
        if (named or self._untyped) != self._format:
            self._use_format(named or self._untyped)
        if self._push_due is None or DdpFlag.PUSH in packet.flags:
            self._push_due = now + PUSH_PATIENCE
        offset = packet.offset + 1 - self._first_channel
        if offset >= len(self.channels):
            self.counts["past the picture's end"] += 1
        elif offset + len(packet.data) <= 0:
            self.counts["before the picture's start"] += 1
        self.canvas.write(offset, packet.data, now, step, self._push_due)

    def _use_format(self, wire_format: WireFormat) -> None:
        self._format, first = wire_format, self._first_channel
        self.channels = range(first, first + wire_format.picture_bytes(self.size))
        self.canvas = Canvas(len(self.channels), self._decode, self.counts, PacketNumbering)

    def _misfit(self, pieces: Mapping[int, HeardPiece]) -> Misfit | None:
        expected = Expectation(
            self.size, self._format, self.channels, self._is_share, self._is_typed
        )
        return channel_misfit(pieces, expected)

    def _answer(self, destination: int, own_address: str) -> bytes:
        """An empty reply says that the id cannot be read."""
        width, height = self.size
        port = dict(port=0, ts=0, l=width * height, ss=0)
        answer = {
            _STATUS: dict(status=dict(man="scanlight", mod=f"{width}x{height}", push=True)),
            _CONFIG: dict(config=dict(ip=own_address, ports=[port])),
        }.get(destination)
        body = json.dumps(answer).encode() if answer else b""
        flags = _VERSION_1 | DdpFlag.REPLY.value | DdpFlag.PUSH.value
        return _HEADER.pack(flags, 0, 0, destination, 0, len(body)) + body
