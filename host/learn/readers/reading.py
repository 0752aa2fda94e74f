"""Opening a recording. Its kind is told from its content, and not from its name."""

import codecs
import csv
import re
import zlib
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import BinaryIO
from zipfile import BadZipFile

from scanlight.host.errors import InputError
from scanlight.host.learn.readers.capture import BLOCK_BYTES, Capture
from scanlight.host.learn.readers.sigrok import read_sigrok
from scanlight.host.learn.readers.table import read_table
from scanlight.host.learn.readers.vcd import read_vcd


def read_capture(path: Path, rate: float | None = None) -> Capture:
    """`rate` is the samples a second, and overrides the file's own."""
    try:
        with path.open("rb") as file:
            start = file.read(BLOCK_BYTES)
            if start.startswith(b"PK"):
                return read_sigrok(path, rate)
            blocks = _lines(start, file)
            first = next(blocks, b"")
            is_vcd = re.search(rb"(?m)^\s*\$(date|version|timescale|scope|var|comment)\b", first)
            return (read_vcd if is_vcd else read_table)(chain([first], blocks), rate)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (BadZipFile, zlib.error, EOFError, RuntimeError, csv.Error):
        raise InputError(f"cannot read {path}: it is damaged or cut off; save it again") from None
    except ValueError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _lines(block: bytes, file: BinaryIO) -> Iterator[bytes]:
    """Blocks of whole lines that end in a line feed, whatever the encoding and the line ends."""
    encoding = None
    if block.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif block.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in block[:2]:
        encoding = "utf-16-be" if block[0] == 0 else "utf-16-le"
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None

    block, rest = block.removeprefix(codecs.BOM_UTF8), b""
    while block:
        text = rest + (decoder.decode(block).encode() if decoder else block)
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        cut = text.rfind(b"\n") + 1
        if len(rest := text[cut:]) > BLOCK_BYTES:
            raise ValueError("it is no sigrok session, VCD or CSV: export one of those")
        if cut:
            yield text[:cut]
        block = file.read(BLOCK_BYTES)
    if rest := rest.rstrip(b"\x1a\0"):
        yield rest + b"\n"
