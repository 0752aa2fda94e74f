"""The host's side of the wire format: requests out, replies in."""

import binascii
import zlib
from dataclasses import dataclass

from cobs import cobs

from scanlight.gateware.protocol import DELIMITER, PREAMBLE, STATUS, Flag


class DamagedReply(ValueError):
    pass


@dataclass(frozen=True)
class Reply:
    version: int
    query_tag: int
    accepted_tag: int
    flags: int
    frames_shown: int
    frames_dropped: int
    link_errors: int
    missing_devices: int
    page: bytes

    def has(self, flags: Flag) -> bool:
        return bool(self.flags & flags)


def encode_packet(op: int, tag: int, argument: int = 0, body: bytes = b"") -> bytes:
    content = bytes([op, tag, argument]) + body
    encoded: bytes = cobs.encode(content + zlib.crc32(content).to_bytes(4, "little"))
    return PREAMBLE + encoded + bytes([DELIMITER])


def decode_reply(line: bytes) -> Reply:
    try:
        content = binascii.unhexlify(line)
    except binascii.Error:
        raise DamagedReply("a reply is not in hex digits") from None
    if len(content) < sum(STATUS.values()) + 2 or binascii.crc_hqx(content, 0xFFFF):
        raise DamagedReply("a reply failed its CRC")
    fields, rest = {}, content[:-2]
    for name, size in STATUS.items():
        fields[name], rest = int.from_bytes(rest[:size]), rest[size:]
    return Reply(**fields, page=rest)
