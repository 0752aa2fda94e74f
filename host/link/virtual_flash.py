"""How a virtual board's flash is written: through its one port, in a packet of its own."""

import zlib
from contextlib import suppress

from cobs import cobs

from scanlight.host.errors import ScanlightError
from scanlight.host.link.ports import Port

# No link packet holds this: its code byte promises 254 more before the next zero.
_OPENING = b"\0\xffstore\0"
_PATIENCE = 120.0
# Content that starts so is a description, which stands for its bitstream.
BITSTREAM = b"bitstream "


def _receipt(content: bytes) -> bytes:
    return b"stored %08x\n" % zlib.crc32(content)


def send_content(port: Port, content: bytes) -> None:
    port.write(_OPENING + cobs.encode(content + _receipt(content)) + b"\0")
    deadline, heard = port.now() + _PATIENCE, b""
    while _receipt(content) not in heard:
        if port.now() > deadline:
            raise ScanlightError(f"the virtual board on {port.name} did not take the content")
        heard += port.read()


class ContentReceiver:
    """Takes stored content out of the bytes that are on their way to the board's UART."""

    def __init__(self) -> None:
        self._recent = b""
        self._encoded: bytearray | None = None
        self._content: bytes | None = None

    @property
    def is_receiving(self) -> bool:
        return self._encoded is not None

    def feed(self, data: bytes) -> bytes:
        """Gives back what is for the UART."""
        if self._encoded is not None:
            more, end, rest = data.partition(b"\0")
            self._encoded += more
            if end:
                self._finish(bytes(self._encoded))
            return self.feed(end + rest) if end else b""
        seen = self._recent + data
        _, opening, rest = seen.partition(_OPENING)
        self._recent = b"" if opening else seen[-len(_OPENING) :]
        if not opening:
            return data
        self._encoded = bytearray()
        return data[: len(data) - len(rest)] + self.feed(rest)

    def take(self) -> tuple[bytes, bytes] | None:
        """Content that has arrived whole, and the answer that its sender waits for."""
        content, self._content = self._content, None
        return None if content is None else (content, _receipt(content))

    def _finish(self, encoded: bytes) -> None:
        self._encoded = None
        with suppress(cobs.DecodeError):
            decoded: bytes = cobs.decode(encoded)
            content = decoded[: -len(_receipt(b""))]
            if decoded.endswith(_receipt(content)):
                self._content = content
