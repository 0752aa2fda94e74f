"""Where the broken LEDs are, as a picture with rulers and a legend."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageChops, ImageDraw

from scanlight.host.board.diagnosis import Fault
from scanlight.host.pictures.drawing import led_picture
from scanlight.host.text.builtin import builtin_font

MARGIN = 56
_MARK_COLORS: dict[str | None, str] = {"r": "#ff2020", "g": "#20ff20", "b": "#4060ff"}
_COLOR_NAMES: dict[str | None, str] = {"r": " red", "g": " green", "b": " blue"}
_INK = "#c8c8c8"
_LETTER_SCALE, _LINE, _TICK = 2, 24, 5
_LEAST_WIDTH, _LEAST_RULER_STEP, _MOST_LISTED = 560, 44, 4


def fault_map(size: tuple[int, int], faults: Sequence[Fault]) -> Image.Image:
    """A ring is an open LED, a disc a shorted one and a square a grounded one, in its colour."""
    leds = led_picture(np.zeros((size[1], size[0], 3), np.uint8))
    pitch = leds.width // size[0]
    placed = [
        (each, each.x, each.y) for each in faults if each.x is not None and each.y is not None
    ]
    for fault, x, y in placed:
        under = leds.crop((x * pitch, y * pitch, (x + 1) * pitch, (y + 1) * pitch))
        mark = _mark(fault.kind, fault.color, pitch)
        leds.paste(ImageChops.lighter(under, mark), (x * pitch, y * pitch))

    legend = _legend(faults)
    top = MARGIN + leds.height + _LINE
    width = MARGIN + max(leds.width, _LEAST_WIDTH) + _LINE
    picture = Image.new("RGB", (width, top + (len(legend) + 1) * _LINE))
    picture.paste(leds, (MARGIN, MARGIN))
    _draw_rulers(picture, size, pitch)
    for number, (example, words) in enumerate(legend):
        line = top + number * _LINE
        if example:
            picture.paste(_mark(example.kind, example.color, 16), (MARGIN, line - 1))
        _write(picture, words, MARGIN + _LINE, line)
    return picture


def _mark(kind: str, color: str | None, side: int) -> Image.Image:
    mark = Image.new("RGB", (side, side))
    draw, box = ImageDraw.Draw(mark), (0, 0, side - 1, side - 1)
    ink = _MARK_COLORS.get(color, "white")
    if kind == "open":
        draw.ellipse(box, outline=ink, width=max(1, side // 5))
    else:
        (draw.ellipse if kind == "short" else draw.rectangle)(box, fill=ink)
    return mark


def _legend(faults: Sequence[Fault]) -> list[tuple[Fault | None, str]]:
    """A line for each mark that is drawn, with its first places, and for what has no place."""
    alike: dict[tuple[str, str | None], list[Fault]] = {}
    for fault in faults:
        if fault.x is not None:
            alike.setdefault((fault.kind, fault.color), []).append(fault)
    lines: list[tuple[Fault | None, str]] = []
    for (kind, color), found in alike.items():
        places = "  ".join(f"{fault.x},{fault.y}" for fault in found[:_MOST_LISTED])
        more = f"  +{len(found) - _MOST_LISTED}" if len(found) > _MOST_LISTED else ""
        lines.append((found[0], f"{kind}{_COLOR_NAMES.get(color, '')}: {places}{more}"))
    unplaced = Counter(fault.kind for fault in faults if fault.x is None)
    lines += [(None, f"{kind}: {count}, of a chip or a wire") for kind, count in unplaced.items()]
    return lines or [(None, "No faults")]


def _draw_rulers(picture: Image.Image, size: tuple[int, int], pitch: int) -> None:
    draw, step = ImageDraw.Draw(picture), 1
    while step * pitch < _LEAST_RULER_STEP:
        step *= 2
    _write(picture, "x", MARGIN - _LINE, MARGIN - _LINE - _TICK)
    _write(picture, "y", _TICK, MARGIN - _LINE + _TICK)
    for number in range(0, max(size), step):
        middle = MARGIN + number * pitch + pitch // 2
        if number < size[0]:
            draw.line((middle, MARGIN - 2 * _TICK, middle, MARGIN - _TICK), _INK)
            _write(picture, str(number), middle, MARGIN - _LINE - _TICK, align=0.5)
        if number < size[1]:
            draw.line((MARGIN - 2 * _TICK, middle, MARGIN - _TICK, middle), _INK)
            _write(picture, str(number), MARGIN - 2 * _TICK, middle - 7, align=1)


def _write(picture: Image.Image, words: str, x: int, top: int, align: float = 0) -> None:
    ink = builtin_font().draw(words).repeat(_LETTER_SCALE, 0).repeat(_LETTER_SCALE, 1)
    picture.paste(_INK, (x - round(align * ink.shape[1]), top), Image.fromarray(ink))
