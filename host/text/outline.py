"""TrueType and OpenType fonts, drawn by FreeType with no grey at the edges."""

import re
from io import BytesIO
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from scanlight.host.errors import InputError
from scanlight.host.text.font import Font, Ink

# Unicode keeps this from ever being a character, so it draws a font's sign for a missing one.
_NO_CHARACTER = "\U0010ffff"
_PROBE_SIZE = 48
# Accents, and the scripts from Hebrew to Balinese, need shaping. It spaces small letters unevenly.
_SHAPED = re.compile("[\u0300-\u036f\u0590-\u1cff]")


class OutlineFont(Font):
    def __init__(self, path: Path, size: int) -> None:
        """`size` is the pixels of an em."""
        super().__init__(str(path))
        try:
            self._shaping = ImageFont.truetype(BytesIO(path.read_bytes()), size)
            self._plain, self._probe = (
                self._shaping.font_variant(size=each, layout_engine=ImageFont.Layout.BASIC)
                for each in (size, _PROBE_SIZE)
            )
            self._missing = _ink(self._probe, _NO_CHARACTER)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{path} is damaged, or is no BDF, TrueType or OpenType font ({error})"
            ) from None
        self._known: dict[str, bool] = {}

    def has(self, character: str) -> bool:
        if character not in self._known:
            ink = _ink(self._probe, character)
            self._known[character] = not np.array_equal(ink, self._missing)
        return self._known[character]

    def draw(self, line: str) -> Ink:
        try:
            return _ink(self._shaping if _SHAPED.search(line) else self._plain, line)
        except (OSError, ValueError, Image.DecompressionBombError) as error:
            raise InputError(f"{self.name} cannot draw this text ({error})") from None


def _ink(font: ImageFont.FreeTypeFont, line: str) -> Ink:
    ascent, descent = font.getmetrics()
    left, _, right, _ = map(round, font.getbbox(line, mode="1"))
    left = min(left, 0)
    image = Image.new("1", (right - left, ascent + descent))
    ImageDraw.Draw(image).text((-left, 0), line, 1, font)
    return np.asarray(image, bool).reshape(image.height, image.width)
