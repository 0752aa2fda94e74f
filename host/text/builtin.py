"""The font that needs no file: capitals of 7 pixels, and a row below them for descenders.

glyphs.txt draws it. A letter with an accent is made here, from its two parts.
"""

import unicodedata
from functools import cache
from importlib import resources

import numpy as np

from scanlight.host.text.font import BitmapFont, Glyph, Ink

HEIGHT = 8
_ACCENT_ROWS = 2
# A capital under an accent is as low as a small letter.
_LOW_CAPITAL_ROWS = [0, 2, 3, 4, 6]
_ACCENTED = range(0xC0, 0x250)


def builtin_font(height: int = HEIGHT) -> BitmapFont:
    """One row lower, a letter with a descender stands on the line."""
    glyphs = {
        character: Glyph(ink[HEIGHT - height :] if ink[-1].any() else ink[:height], len(ink.T) + 1)
        for character, ink in _drawings().items()
    }
    return BitmapFont("the built-in font", glyphs, height)


@cache
def _drawings() -> dict[str, Ink]:
    drawn: dict[str, Ink] = {}
    for block in (resources.files(__package__) / "glyphs.txt").read_text("utf-8").split("\n\n"):
        names, *rows = (line.split() for line in block.splitlines())
        for name, *art in zip(names, *rows, strict=True):
            drawn[name[-1]] = np.array([list(row) for row in art]) == "#"
    for character in map(chr, _ACCENTED):
        letter, *accents = list(unicodedata.normalize("NFD", character))
        if len(accents) == 1 and accents[0] in drawn and letter in drawn:
            drawn.setdefault(character, _with_accent(drawn[letter], drawn[accents[0]], letter))
    return {name: ink for name, ink in drawn.items() if not unicodedata.combining(name)}


def _with_accent(body: Ink, accent: Ink, letter: str) -> Ink:
    if letter.isupper() or letter in "bdfhklt":
        body = body[[-1, -1, *_LOW_CAPITAL_ROWS, -1]]
    width, marks = body.shape[1], accent[:_ACCENT_ROWS]
    # An accent's middle column is doubled or dropped, to keep it symmetric on the letter.
    if marks.shape[1] == 4 and width in (3, 5):
        marks = marks[:, [0, 1, 3] if width == 3 else [0, 1, 1, 2, 3]]
    left = (width - marks.shape[1]) // 2
    ink = body.copy()
    ink[:_ACCENT_ROWS] = False
    ink[:_ACCENT_ROWS, left : left + marks.shape[1]] = marks
    return ink
