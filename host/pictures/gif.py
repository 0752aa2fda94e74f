"""Cuts a GIF into its patches. Pillow decodes each as a GIF of its own."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

from PIL import Image

from scanlight.host.pictures.canvas import Disposal, Patch
from scanlight.host.pictures.checks import check_size, truncated

_CONTROL_LABEL = b"\xf9"
_NO_CONTROL = b"\4\0\0\0\0\0"
_DISPOSALS: dict[int, Disposal] = {2: "clear", 3: "restore", 4: "restore"}


@dataclass(frozen=True)
class Piece:
    file: bytes
    corner: tuple[int, int]
    control: bytes

    def decode(self) -> Patch:
        flags, centiseconds = struct.unpack_from("<xBH", self.control)
        image = Image.open(BytesIO(self.file), formats=["GIF"]).convert("RGBA")
        return Patch(image, self.corner, 10 * centiseconds, _DISPOSALS.get(flags >> 2 & 7, "keep"))


def pieces(path: Path) -> Iterator[Piece]:
    with path.open("rb") as file:

        def read(count: int) -> bytes:
            if len(data := file.read(count)) < count:
                raise truncated(path)
            return data

        def palette(flags: int) -> bytes:
            return read(6 << (flags & 7)) if flags & 0x80 else b""

        def blocks() -> bytes:
            data = bytearray()
            while count := read(1)[0]:
                data += bytes([count]) + read(count)
            return bytes(data) + b"\0"

        screen = read(13)[10:]
        screen += palette(screen[0])
        control = _NO_CONTROL
        while (kind := read(1)) != b";":
            if kind == b"!":
                label, body = read(1), blocks()
                control = body if label == _CONTROL_LABEL else control
            elif kind == b",":
                corner, size, flags = struct.unpack("<HH", read(4)), read(4), read(1)
                check_size(f"a frame of {path}", struct.unpack("<HH", size))
                pixels = flags + palette(flags[0]) + read(1) + blocks()
                head = b"GIF89a" + size + screen + b"!" + _CONTROL_LABEL + control
                yield Piece(head + b",\0\0\0\0" + size + pixels + b";", corner, control)
                control = _NO_CONTROL
