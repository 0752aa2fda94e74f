"""From a message to a sign: which font at what size, and where each line goes."""

from pathlib import Path

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.progress import warn
from scanlight.host.text import builtin
from scanlight.host.text.bdf import read_bdf
from scanlight.host.text.font import Font, Ink
from scanlight.host.text.messages import Messages
from scanlight.host.text.sign import Sign
from scanlight.host.text.style import TextStyle

LONGEST = 10_000
# The built-in font is doubled on a panel that is twice this wide, and so on.
_PLAIN_WIDTH = 32
# A TrueType font's em, as a share of a line's room and of the panel's width.
_EM_OF_LINE, _EM_OF_WIDTH, _LEAST_EM = 0.9, 1 / 4, 8
_BETWEEN_JOINED_LINES = "   "


class Typesetter:
    """A bitmap font only ever grows by whole numbers, which keeps it crisp."""

    def __init__(self, style: TextStyle, size: tuple[int, int], messages: Messages) -> None:
        self._style, self._size = style, size
        width, height = size
        self._scales = [1]
        self._has_warned = False
        path, wanted = style.font, style.font_size
        if path and not _is_bdf(path):
            # Imported here because FreeType is slow to load, and most text needs none.
            from scanlight.host.text.outline import OutlineFont

            lines = len((messages.text or "").splitlines()) or 1
            em = min(height / lines * _EM_OF_LINE, width * _EM_OF_WIDTH)
            self._font: Font = OutlineFont(path, wanted or max(int(em), _LEAST_EM))
            return
        is_low = height < builtin.HEIGHT
        self._font = read_bdf(path) if path else builtin.builtin_font(builtin.HEIGHT - is_low)
        if wanted:
            self._scales = [max(1, round(wanted / len(self._font.draw(""))))]
        elif not path:
            self._scales = list(range(max(1, width // _PLAIN_WIDTH), 0, -1))

    def sign(self, message: str, is_changing: bool = False) -> Sign:
        """The largest that stands still, or else the largest that scrolls.

        One that `is_changing` is placed by its font's lines, so that it does not hop.
        """
        if len(message) > LONGEST:
            warn("only the first %d characters of the text are shown", LONGEST)
        lines = [self._font.spell(line).strip() for line in message[:LONGEST].splitlines() or [""]]
        width, height = self._size
        inks = self._drawn(lines, is_changing)
        widest = max(ink.shape[1] for ink in inks)
        if len(inks) > 1 and sum(map(len, inks)) * self._scales[-1] > height:
            if widest * self._scales[-1] <= width:
                return self._at(self._scales[-1], inks, rises=True)
            inks = self._drawn([_BETWEEN_JOINED_LINES.join(filter(None, lines))], is_changing)
            widest = inks[0].shape[1]

        tall = sum(map(len, inks))
        low_enough = [scale for scale in self._scales if tall * scale <= height]
        if not low_enough and not self._has_warned:
            self._has_warned = True
            message = "the text is %d pixels high and the panel %d, so it is cut off"
            warn(message, tall * self._scales[-1], height)
        narrow_enough = [scale for scale in low_enough if widest * scale <= width]
        return self._at((narrow_enough or low_enough or self._scales[-1:])[0], inks)

    def _drawn(self, lines: list[str], is_changing: bool) -> list[Ink]:
        """Without the margins round the block, and with a row between lines if there is room."""
        inks = [_trimmed(self._font.draw(line).T).T for line in lines]
        if not is_changing:
            return self._spaced(inks)
        # As high and as low as its next text may reach.
        reach = self._font.draw("0A").any(axis=1)
        return self._spaced([np.column_stack([ink, reach]) for ink in inks], spare=1)

    def _spaced(self, inks: list[Ink], spare: int = 0) -> list[Ink]:
        rows = [ink.any(axis=1) for ink in inks]
        used = np.flatnonzero(np.any(rows, axis=0))
        top, bottom = (used[0], used[-1] + 1) if len(used) else (0, 0)
        for gap in (max(1, (bottom - top) // 7), 0):
            if (bottom - top + gap) * len(inks) - gap <= self._size[1] // self._scales[-1]:
                break
        else:
            gap = 1
        tops, bottoms = [top] * len(inks), [bottom] * len(inks)
        if rows[0].any():
            tops[0] = rows[0].argmax()
        if rows[-1].any():
            bottoms[-1] = np.flatnonzero(rows[-1])[-1] + 1
        return [
            np.pad(
                ink[tops[n] : bottoms[n], : ink.shape[1] - spare], ((gap if n else 0, 0), (0, 0))
            )
            for n, ink in enumerate(inks)
        ]

    def _at(self, scale: int, inks: list[Ink], rises: bool = False) -> Sign:
        scaled = [ink.repeat(scale, 0).repeat(scale, 1) for ink in inks]
        return Sign(scaled, self._size, (self._style.background, self._style.color), rises)


def _trimmed(ink: Ink) -> Ink:
    used = np.flatnonzero(ink.any(axis=1))
    return ink[used[0] : used[-1] + 1] if len(used) else ink[:0]


def _is_bdf(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise InputError(f"cannot read the font {path}: {error.strerror}") from None
    return b"STARTFONT" in head.replace(b"\0", b"")
