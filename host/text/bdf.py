"""Fonts in Adobe's Glyph Bitmap Distribution Format.

Pillow reads them too, but cannot tell a glyph that is missing from the font's default one.
"""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.files import read_text
from scanlight.host.text.font import BitmapFont, Glyph

_LARGEST = 1024
_GLYPH = re.compile(r"(?ms)^[ \t]*STARTCHAR(.*?)^[ \t]*ENDCHAR")


def read_bdf(path: Path) -> BitmapFont:
    text = read_text(path)
    if "ENDFONT" not in text:
        raise InputError(f"{path} is truncated: copy it again")
    header, glyphs = text.partition("STARTCHAR")[0], {}
    charset = "-".join(re.findall(r'CHARSET_(?:REGISTRY|ENCODING)\s+"(.*?)"', header))
    for found in _GLYPH.finditer(text):
        try:
            (code,) = _numbers(found[1], "ENCODING", 1)
            if code >= 0:
                glyphs[_character(code, charset)] = _glyph(found[1], header)
        except (ValueError, OverflowError) as error:
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(f"{path}, line {line}: this glyph is damaged ({error})") from None
    if not (inked := [glyph for glyph in glyphs.values() if glyph.ink.any()]):
        raise InputError(f"{path} has no glyphs: is it the right file?")
    # The glyphs' own boxes set the line, since fonts often state theirs wrongly.
    top = min(glyph.top for glyph in inked)
    height = max(glyph.top + len(glyph.ink) for glyph in inked) - top
    for character, glyph in glyphs.items():
        blank = Glyph(glyph.ink[:0], glyph.advance)
        glyphs[character] = replace(glyph, top=glyph.top - top) if glyph.ink.any() else blank
    return BitmapFont(str(path), glyphs, height)


def _numbers(text: str, keyword: str, count: int) -> list[int]:
    found = re.search(rf"(?m)^[ \t]*{keyword}" + r"[ \t]+([-+]?\d+)" * count, text)
    if not found:
        raise ValueError(f"no {keyword}")
    return [int(number) for number in found.groups()]


def _character(code: int, charset: str) -> str:
    """Python knows the old 8-bit character sets by their X11 names. All others are Unicode."""
    with suppress(LookupError, ValueError):
        return bytes([code]).decode(charset.lower().removeprefix("microsoft-"))
    return chr(code)


def _glyph(text: str, header: str) -> Glyph:
    """Its `top` counts from the baseline."""
    width, height, left, bottom = box = _numbers(text, "BBX", 4)
    (advance,) = _numbers(text if "DWIDTH" in text else header, "DWIDTH", 1)
    if min(width, height, advance) < 0 or max(map(abs, [*box, advance])) > _LARGEST:
        raise ValueError(f"a size is negative, or above {_LARGEST}")
    rows, size = text.rpartition("BITMAP")[2].split(), -(-width // 8)
    if width and len(rows) < height:
        raise ValueError(f"{len(rows)} rows of {height}")
    data = b"".join(bytes.fromhex(row.ljust(2 * size, "0")[: 2 * size]) for row in rows[:height])
    bits = np.unpackbits(np.frombuffer(data, np.uint8).reshape(height, size), axis=1)
    return Glyph(bits[:, :width].astype(bool), advance, left, -bottom - height)
