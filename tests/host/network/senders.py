"""Packets and senders for the tests. Nothing here sends beyond loopback."""

import socket
import struct
from contextlib import closing

import numpy as np
import sacn
from sacn.messages.data_packet import DataPacket
from sacn.messages.sync_packet import SyncPacket
from sacn.sending.sender_socket_base import SenderSocketBase
from stupidArtnet import StupidArtnet

LOOPBACK = "127.0.0.1"
SIZE = 32, 16  # four universes
ART_SYNC = b"Art-Net\0\x00\x52\x00\x0e\0\0"
ART_POLL = b"Art-Net\0\x00\x20\x00\x0e\0\0"


def picture(seed, size=SIZE):
    return np.random.default_rng(seed).integers(1, 256, (*size[::-1], 3), np.uint8)


def pieces(array, length=510):
    data = array.tobytes()
    return [data[start : start + length] for start in range(0, len(data), length)]


def ddp(data=b"", offset=0, flags=0, sequence=0, kind=0x0B, destination=1):
    header = struct.pack(">BBBBIH", 0x40 | flags, sequence, kind, destination, offset, len(data))
    return header + (b"time" if flags & 0x10 else b"") + data


def ddp_frame(array, push=True, sequence=None, flags=0, start=0, **fields):
    parts = pieces(array, 480)
    return [
        ddp(
            part,
            start + 480 * index,
            flags | (push and index == len(parts) - 1),
            0 if sequence is None else (sequence + index) % 15 + 1,
            **fields,
        )
        for index, part in enumerate(parts)
    ]


def sacn_frame(array, sequence=0, cid=1, channels=510, first=1, **fields):
    return [
        bytes(
            DataPacket(
                (cid,) * 16, "test", universe, tuple(part), sequence=sequence, **fields
            ).getBytes()
        )
        for universe, part in enumerate(pieces(array, channels), first)
    ]


def sacn_sync(address, sequence):
    return bytes(SyncPacket((1,) * 16, address, sequence).getBytes())


def artnet_frame(array, sequence=0, channels=510, first=0):
    return [
        b"Art-Net\0\x00\x50\x00\x0e"
        + struct.pack("<BxH", sequence, universe)
        + struct.pack(">H", len(part))
        + part
        for universe, part in enumerate(pieces(array, channels), first)
    ]


def udp():
    sender = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    sender.bind((LOOPBACK, 0))
    sender.settimeout(30)
    return sender


def send(port, packets):
    with udp() as sender:
        for packet in packets:
            sender.sendto(packet, (LOOPBACK, port))


class LoopbackOnly(SenderSocketBase):
    """The sacn package's own socket knows only port 5568, and multicasts its sync packets."""

    def __init__(self, port):
        super().__init__(None)
        self.port = port

    def send_unicast(self, data, *destination):
        send(self.port, [bytes(data.getBytes())])

    send_multicast = send_unicast

    def stop(self):
        pass


def send_with_sacn(port, array, channels=510, first=1):
    sender = sacn.sACNsender(LOOPBACK, universeDiscovery=False, socket=LoopbackOnly(port))
    for universe, part in enumerate(pieces(array, channels), first):
        sender.activate_output(universe)
        sender[universe].dmx_data = tuple(part)
    sender.flush()
    for universe in sender.get_active_outputs():
        sender.deactivate_output(universe)


def send_with_stupidartnet(port, array, channels=510, first=0):
    for universe, part in enumerate(pieces(array, channels), first):
        sender = StupidArtnet(LOOPBACK, universe, source_address=(LOOPBACK, 0), port=port)
        with closing(sender):
            sender.set(bytearray(part.ljust(512, b"\0")))
            sender.show()


def send_ddp(port, array):
    send(port, ddp_frame(array, sequence=0))
