"""Opening a recording. Its kind is told from its content, and not from its name."""

import codecs
import csv
import gzip
import re
import struct
import zlib
from collections.abc import Iterator
from io import BufferedIOBase
from itertools import chain
from pathlib import Path
from zipfile import BadZipFile

from scanlight.host.errors import InputError
from scanlight.host.learn.readers import kingst
from scanlight.host.learn.readers.archives import SALEAE, read_archive
from scanlight.host.learn.readers.capture import BLOCK_BYTES, Capture
from scanlight.host.learn.readers.table import read_table
from scanlight.host.learn.readers.vcd import read_vcd

_GZIP_MARK = b"\x1f\x8b"
_SALEAE_MARK = re.compile(rb"<SALEAE>|.{0,16}Data save", re.DOTALL)
_VCD_MARK = re.compile(rb"(?m)^[ \t]*+\$(date|version|timescale|scope|var|comment)\b")


def read_capture(path: Path, rate: float | None = None) -> Capture:
    """`rate` is the samples a second, and overrides the file's own."""
    try:
        with path.open("rb") as file:
            start = file.read(BLOCK_BYTES)
            if start.startswith(b"PK"):
                return read_archive(path, rate)
            if b"<settings" in start[:200] and kingst.MARK in start:
                return kingst.read_kingst(path, start, rate)
            if path.suffix.lower() in (".sal", ".logicdata") or _SALEAE_MARK.match(start):
                raise ValueError(SALEAE)
            if not start.startswith(_GZIP_MARK):
                return _read_text(start, file, rate)
        with gzip.open(path) as unpacked:
            return _read_text(unpacked.read(BLOCK_BYTES), unpacked, rate)
    except (
        BadZipFile,
        gzip.BadGzipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        csv.Error,
        struct.error,
    ):
        raise InputError(f"cannot read {path}: it is damaged or cut off; save it again") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except ValueError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _read_text(start: bytes, file: BufferedIOBase, rate: float | None) -> Capture:
    blocks = _lines(start, file)
    first = next(blocks, b"")
    return (read_vcd if _VCD_MARK.search(first) else read_table)(chain([first], blocks), rate)


def _lines(block: bytes, file: BufferedIOBase) -> Iterator[bytes]:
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
