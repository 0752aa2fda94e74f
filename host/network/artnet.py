"""Art-Net 4: ArtDmx, ArtSync and ArtPoll."""

import struct
from dataclasses import dataclass
from ipaddress import IPv4Address
from itertools import groupby
from math import inf

from scanlight.host.network.receiver import Ignored, Malformed
from scanlight.host.network.sequences import signed_step
from scanlight.host.network.universes import LATE_WINDOW, UniverseReceiver

UNIVERSES = range(1 << 15)
SYNC_TIMEOUT = 4.0
_ID = b"Art-Net\0"
_OP_POLL, _OP_POLL_REPLY, _OP_DMX, _OP_SYNC = 0x2000, 0x2100, 0x5000, 0x5200
_TARGETED = 0x20
# Art-Net cannot say that a sender started again, so a packet counts as late only this soon.
_LATE_WITHIN = 0.1


class ArtNetError(Malformed):
    pass


@dataclass(frozen=True)
class Dmx:
    sequence: int
    universe: int
    slots: bytes


@dataclass(frozen=True)
class ArtSync:
    pass


@dataclass(frozen=True)
class Poll:
    universes: range


def parse(datagram: bytes) -> Dmx | ArtSync | Poll | None:
    """None for any other opcode."""
    if len(datagram) < 12 or not datagram.startswith(_ID):
        raise ArtNetError("no Art-Net header")
    opcode = int.from_bytes(datagram[8:10], "little")
    if opcode not in (_OP_DMX, _OP_SYNC, _OP_POLL):
        return None
    if len(datagram) < (18 if opcode == _OP_DMX else 14):
        raise ArtNetError("shorter than a header")
    if int.from_bytes(datagram[10:12]) < 14:
        raise ArtNetError("protocol version below 14")
    if opcode == _OP_SYNC:
        return ArtSync()
    if opcode == _OP_POLL:
        top, bottom = struct.unpack_from(">HH", datagram.ljust(18, b"\0"), 14)
        return Poll(range(bottom, top + 1) if datagram[12] & _TARGETED else UNIVERSES)
    universe, length = int.from_bytes(datagram[14:16], "little"), int.from_bytes(datagram[16:18])
    if universe not in UNIVERSES:
        raise ArtNetError("universe out of range")
    # The length should be even, but senders of whole pixels do not all pad it.
    if not 1 <= length <= min(512, len(datagram) - 18):
        raise ArtNetError("wrong length")
    return Dmx(datagram[12], universe, datagram[18 : 18 + length])


def poll_reply(address: str, name: str, universes: list[int], bind_index: int) -> bytes:
    """For up to four universes that differ only in their last four bits."""
    ip, count = IPv4Address(address).packed, len(universes)
    fields = {
        0: _ID + _OP_POLL_REPLY.to_bytes(2, "little") + ip,
        14: ArtNetReceiver.default_port.to_bytes(2, "little"),
        18: bytes([universes[0] >> 8, universes[0] >> 4 & 0xF]),  # NetSwitch, SubSwitch
        20: b"\x00\xff",  # Oem: unknown
        23: b"\xd0",  # Status1: indicators normal, addresses set locally
        26: b"scanlight",
        44: name.encode(),
        108: b"#0001 [0000] Ready",
        172: count.to_bytes(2) + b"\x80" * count,  # NumPorts, and PortTypes: DMX outputs
        182: b"\x80" * count,  # GoodOutput
        190: bytes(universe & 0xF for universe in universes),  # SwOut
        207: ip + bytes([bind_index, 0x08]),  # BindIp, BindIndex, and Status2: 15-bit addresses
    }
    reply = bytearray(239)
    for offset, value in fields.items():
        reply[offset : offset + len(value)] = value
    return bytes(reply)


class ArtNetReceiver(UniverseReceiver):
    name = "Art-Net"
    default_port = 6454
    sequence_modulus = 255
    _sender = ""
    _synced_at = -inf

    def _handle(
        self, datagram: bytes, sender: str, now: float, own_address: str
    ) -> list[bytes] | None:
        match parse(datagram):
            case Dmx() as packet:
                self._take_dmx(packet, sender, now)
            case ArtSync():
                if sender != self._sender:
                    raise Ignored("another sender's sync")
                self._synced_at = now
                self.canvas.sync()
            case Poll(universes):
                return self._answer(universes, own_address)
            case None:
                raise Ignored("other opcode")
        return None

    def _take_dmx(self, packet: Dmx, sender: str, now: float) -> None:
        self._note_data(packet.universe, packet.slots, sender, now)
        sources = self._sources_of(packet.universe)
        source = sources.find(sender, now)
        step = None
        if packet.sequence and source.sequence:
            # Some senders never advance the number, so a repeat is not late.
            step = signed_step(source.sequence, packet.sequence, self.sequence_modulus) or None
            if step and -LATE_WINDOW < step < 0 and now - source.heard_at < _LATE_WITHIN:
                raise Ignored("out of sequence")
        source.sequence, source.heard_at = packet.sequence, now
        sources.require_winner(sender)
        if sender != self._sender:
            self._sender, self._synced_at = sender, -inf
        hold_until = self._synced_at + SYNC_TIMEOUT
        self._write(packet.universe, packet.slots, now, packet.sequence, step, hold_until)

    def _answer(self, asked: range, own_address: str) -> list[bytes]:
        name = "scanlight {}x{} LED panel".format(*self.size)
        reachable = (universe for universe in self.universes if universe in UNIVERSES)
        fours = [list(four) for _, four in groupby(reachable, lambda universe: universe // 4)]
        return [
            poll_reply(own_address, name, four, bind_index)
            for bind_index, four in enumerate(fours[:255], 1)
            if any(universe in asked for universe in four)
        ]
