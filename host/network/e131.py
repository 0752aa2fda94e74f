"""Streaming ACN (ANSI E1.31)."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntFlag
from math import inf

from scanlight.host.network.formats import RGB, WireFormat
from scanlight.host.network.receiver import Ignored, Malformed, Show
from scanlight.host.network.sequences import signed_step
from scanlight.host.network.sources import SOURCE_TIMEOUT
from scanlight.host.network.universes import LATE_WINDOW, UniverseReceiver

UNIVERSES = range(1, 64_000)
_PREAMBLE = b"\x00\x10\x00\x00ASC-E1.17\x00\x00\x00"
_ROOT = struct.Struct(">16x2xI16s2xI")
_SYNC = struct.Struct(">44xBH2x")
_DATA = struct.Struct(">44x64xBHBBH2x6sHB")
_SET_PROPERTY = b"\x02\xa1\x00\x00\x00\x01"
# The root layer's vector, and the framing layer's.
_DATA_VECTORS, _SYNC_VECTORS, _DISCOVERY_VECTORS = (4, 2), (8, 1), (8, 2)
_MOST_SYNC_ADDRESSES = 16


class SacnError(Malformed):
    pass


class SacnOption(IntFlag):
    FORCE_SYNCHRONIZATION = 0x20
    STREAM_TERMINATED = 0x40
    PREVIEW_DATA = 0x80


@dataclass(frozen=True)
class Data:
    cid: str
    priority: int
    sync_address: int
    sequence: int
    options: SacnOption
    universe: int
    start_code: int
    slots: bytes


@dataclass(frozen=True)
class SacnSync:
    cid: str
    sequence: int
    sync_address: int


def parse(datagram: bytes) -> Data | SacnSync | None:
    """None for universe discovery."""
    if len(datagram) < _SYNC.size or not datagram.startswith(_PREAMBLE):
        raise SacnError("no E1.31 header")
    root_vector, cid, framing_vector = _ROOT.unpack_from(datagram)
    vectors = root_vector, framing_vector
    if vectors == _DISCOVERY_VECTORS:
        return None
    if vectors == _SYNC_VECTORS:
        return SacnSync(cid.hex(), *_SYNC.unpack_from(datagram))
    if vectors != _DATA_VECTORS:
        raise SacnError("unknown vector")
    if len(datagram) < _DATA.size:
        raise SacnError("shorter than a header")
    priority, sync, sequence, options, universe, dmp, count, code = _DATA.unpack_from(datagram)
    slots = datagram[_DATA.size :][: count - 1]
    if dmp != _SET_PROPERTY:
        raise SacnError("not a DMP set-property message")
    if not 1 <= count <= 513 or len(slots) != count - 1:
        raise SacnError("wrong property count")
    if universe not in UNIVERSES or sync > UNIVERSES[-1] or priority > 200:
        raise SacnError("universe or priority out of range")
    return Data(
        cid.hex(), priority, sync, sequence, SacnOption(options & 0xE0), universe, code, slots
    )


def multicast_group(universe: int) -> str:
    return f"239.255.{universe >> 8}.{universe & 0xFF}"


class SacnReceiver(UniverseReceiver):
    """Calls `join` with each multicast group that it needs."""

    name = "sACN"
    default_port = 5568
    sequence_modulus = 256

    def __init__(
        self,
        size: tuple[int, int],
        show: Show,
        first: int,
        channels: int,
        join: Callable[[str], None] = lambda group: None,
        *,
        wire_format: WireFormat = RGB,
        is_share: bool = False,
    ) -> None:
        super().__init__(size, show, first, channels, wire_format=wire_format, is_share=is_share)
        self._join = join
        self._sync_addresses: set[int] = set()
        # The CID and synchronisation address of the latest data, and that stream's latest sync.
        self._stream = "", 0
        self._synced_at = self._data_at = -inf
        self._sync_sequence = 0
        for universe in self.universes:
            if universe in UNIVERSES:
                join(multicast_group(universe))

    def _handle(self, datagram: bytes, sender: str, now: float, own_address: str) -> None:
        match parse(datagram):
            case Data() as packet:
                self._take_data(packet, sender, now)
            case SacnSync() as packet:
                self._take_sync(packet, now)
            case None:
                raise Ignored("discovery")

    def _take_data(self, packet: Data, sender: str, now: float) -> None:
        not_live = SacnOption.STREAM_TERMINATED | SacnOption.PREVIEW_DATA
        if packet.slots and not packet.start_code and not packet.options & not_live:
            self._note_data(packet.universe, packet.slots, sender, now)
        sources = self._sources_of(packet.universe)
        source = sources.find(packet.cid, now)
        step = None
        if source.sequence is not None:
            step = signed_step(source.sequence, packet.sequence, self.sequence_modulus)
            if -LATE_WINDOW < step <= 0:
                raise Ignored("out of sequence")
        source.sequence = packet.sequence
        if SacnOption.STREAM_TERMINATED in packet.options:
            source.heard_at = -inf
            raise Ignored("end of stream")
        if SacnOption.PREVIEW_DATA in packet.options:
            raise Ignored(
                "preview", "it is marked as preview data; switch the sender to live output"
            )
        if packet.start_code:
            raise Ignored("start code not 0")
        source.priority, source.heard_at = packet.priority, now
        sources.require_winner(packet.cid)
        hold_until = self._hold_until(packet, now)
        self._write(packet.universe, packet.slots, now, packet.sequence, step, hold_until)

    def _hold_until(self, packet: Data, now: float) -> float:
        """Data waits for a sync only once its stream has had one."""
        stream = packet.cid, packet.sync_address
        if stream != self._stream or now - self._data_at > SOURCE_TIMEOUT:
            self._stream, self._synced_at = stream, -inf
            self._listen_for_sync(packet.sync_address)
        self._data_at = now
        if self._synced_at == -inf or SacnOption.FORCE_SYNCHRONIZATION in packet.options:
            return self._synced_at + SOURCE_TIMEOUT
        return inf

    def _listen_for_sync(self, address: int) -> None:
        known = address in self._sync_addresses or address in self.universes
        if address and not known and len(self._sync_addresses) < _MOST_SYNC_ADDRESSES:
            self._sync_addresses.add(address)
            self._join(multicast_group(address))

    def _take_sync(self, packet: SacnSync, now: float) -> None:
        if not packet.sync_address or packet.sync_address != self._stream[1]:
            raise Ignored("another stream's sync")
        step = signed_step(self._sync_sequence, packet.sequence, self.sequence_modulus)
        if -LATE_WINDOW < step <= 0 and now - self._synced_at < SOURCE_TIMEOUT:
            raise Ignored("out of sequence")
        self._synced_at, self._sync_sequence = now, packet.sequence
        self.canvas.sync()
