"""What every font does, and the fonts that are made of bitmaps."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.progress import warn

# Height × width: True where a pixel has the text's colour.
Ink = NDArray[np.bool_]

# What word processors put in place of the keyboard's characters.
_PLAINER = dict(zip("‘’‚′´“”„″‐‑–—−❤Ð", "'''''\"\"\"\"-----♥Đ", strict=True))
_MOST_NAMED = 5


class Font(ABC):
    def __init__(self, name: str) -> None:
        self.name = name
        self._named: set[str] = set()

    @abstractmethod
    def has(self, character: str) -> bool: ...

    @abstractmethod
    def draw(self, line: str) -> Ink:
        """A line's height, whatever it says, and the width that it advances by, or more."""

    def spell(self, line: str) -> str:
        """The line in characters that the font has, where it can. Each other one is named once."""
        spelt = "".join(map(self._stand_in, unicodedata.normalize("NFC", line)))
        lacking = [each for each in dict.fromkeys(spelt) if each != " " and not self.has(each)]
        if new := [each for each in lacking if each not in self._named]:
            self._named.update(new)
            names = ", ".join(f"{each!r} (U+{ord(each):04X})" for each in new[:_MOST_NAMED])
            more = f" and {len(new) - _MOST_NAMED} more" if len(new) > _MOST_NAMED else ""
            warn("%s lacks %s%s: give --font one that does not", self.name, names, more)
        return spelt

    def _stand_in(self, character: str) -> str:
        if character.isspace():
            return " "
        if unicodedata.category(character) in ("Cc", "Cf") or "\ufe00" <= character <= "\ufe0f":
            return ""
        for spelt in (character, _PLAINER.get(character), unicodedata.normalize("NFKC", character)):
            if spelt and all(map(self.has, spelt)):
                return spelt
        return character


@dataclass(frozen=True)
class Glyph:
    """`top` counts down from the line's top, and `left` from the pen."""

    ink: Ink
    advance: int
    left: int = 0
    top: int = 0


class BitmapFont(Font):
    def __init__(self, name: str, glyphs: Mapping[str, Glyph], height: int) -> None:
        super().__init__(name)
        self._height = height
        box = np.ones((max(height - 1, 1), max(height * 5 // 8, 3)), bool)
        box[1:-1, 1:-1] = False
        self._box = Glyph(box, box.shape[1] + 1)
        self._glyphs = {" ": Glyph(box[:0, :0], max(height * 3 // 7, 1)), **glyphs}

    def has(self, character: str) -> bool:
        return character in self._glyphs

    def draw(self, line: str) -> Ink:
        glyphs = [self._glyphs.get(character, self._box) for character in line]
        pens = np.cumsum([0, *(glyph.advance for glyph in glyphs)]).tolist()
        placed = [(pen + glyph.left, glyph) for pen, glyph in zip(pens, glyphs, strict=False)]
        first = min([0, *(left for left, _ in placed)])
        last = max([pens[-1], *(left + glyph.ink.shape[1] for left, glyph in placed)])
        ink = np.zeros((self._height, last - first), bool)
        for left, glyph in placed:
            rows, columns = glyph.ink.shape
            ink[glyph.top : glyph.top + rows, left - first : left - first + columns] |= glyph.ink
        return ink
