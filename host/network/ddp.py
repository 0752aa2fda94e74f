"""The Distributed Display Protocol, version 1."""

import json
import struct
from dataclasses import dataclass
from enum import Enum, IntFlag
from math import inf

import numpy as np

from scanlight.host.network.canvas import Canvas
from scanlight.host.network.receiver import Ignored, Malformed, Receiver, Show
from scanlight.host.network.sequences import PacketNumbering, signed_step
from scanlight.host.network.sources import Sources

PUSH_PATIENCE = 1.0
_HEADER = struct.Struct(">BBBBIH")
_VERSION_1 = 0x40
_CONFIG, _STATUS = 250, 251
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


class Format(Enum):
    """The value is the bytes of a pixel."""

    GREY = 1
    RGB = 3
    RGBW = 4
    RGB16 = 6


# Senders leave the type or the size undefined, or give a pixel's 24 bits for an element's 8.
_FORMATS = dict.fromkeys((0x00, 0x01, 0x03, 0x08, 0x0B, 0x0D), Format.RGB) | {
    0x0C: Format.RGB16,
    0x1B: Format.RGBW,
    0x23: Format.GREY,
}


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

    def __init__(self, size: tuple[int, int], show: Show) -> None:
        super().__init__(size, show)
        self._sources = Sources()
        self._previous: Packet | None = None
        # None from a push to the next data, which then waits for a push of its own.
        self._push_due: float | None = -inf
        self._use_format(Format.RGB)

    def _handle(
        self, datagram: bytes, sender: str, now: float, own_address: str
    ) -> list[bytes] | None:
        packet = parse(datagram)
        if DdpFlag.REPLY in packet.flags:
            raise Ignored("a reply")
        if DdpFlag.QUERY in packet.flags:
            return [self._answer(packet.destination, own_address)]
        if packet.destination not in _DISPLAY:
            raise Ignored("not for the display's id")
        if DdpFlag.STORAGE in packet.flags:
            raise Ignored("asks for stored data")
        if packet.data and packet.data_type not in _FORMATS:
            raise Ignored("unsupported data type")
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
            self._write(packet, step, now)
        if DdpFlag.PUSH in packet.flags:
            self.canvas.sync(in_last_packet=bool(packet.data))
            self._push_due = None
        return None

    def _write(self, packet: Packet, step: int | None, now: float) -> None:
        if _FORMATS[packet.data_type] is not self._format:
            self._use_format(_FORMATS[packet.data_type])
        if self._push_due is None or DdpFlag.PUSH in packet.flags:
            self._push_due = now + PUSH_PATIENCE
        if packet.offset >= self._picture_bytes:
            self.counts["past the picture's end"] += 1
        self.canvas.write(packet.offset, packet.data, now, step, self._push_due)

    def _use_format(self, pixel_format: Format) -> None:
        self._format = pixel_format
        self._picture_bytes = self.size[0] * self.size[1] * pixel_format.value
        self.canvas = Canvas(self._picture_bytes, self._decode, self.counts, PacketNumbering)

    def _decode(self, pixels: bytes) -> None:
        array = np.frombuffer(pixels, np.uint8).reshape(*self.size[::-1], -1)
        match self._format:
            case Format.RGB:
                self._show(array)
            case Format.GREY:
                self._show(array.repeat(3, axis=2))
            case Format.RGBW:
                colors, white = array[..., :3], array[..., 3:]
                self._show(colors + np.minimum(white, ~colors))
            case Format.RGB16:
                self._show(array.view(">u2").astype(np.uint16))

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
