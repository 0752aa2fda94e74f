"""What the LEDs show: as a picture, as a numpy file, and in the terminal."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageChops, ImageDraw
from rich.color import Color
from rich.style import Style
from rich.text import Text

from host.color import to_srgb8
from host.diagnosis import Fault
from host.errors import InputError
from host.files import replacing

_PICTURE_WIDTH = 768
_UNLIT = 20
_MARK_COLORS: dict[str | None, str] = {"r": "#ff2020", "g": "#20ff20", "b": "#4060ff"}


def led_picture(colors: NDArray[np.uint8]) -> Image.Image:
    """Each pixel as a round LED on black."""
    pitch = int(np.clip(_PICTURE_WIDTH // max(colors.shape[:2]), 4, 48))
    across = np.arange(pitch) - (pitch - 1) / 2
    dot = np.clip(0.46 * pitch + 0.5 - np.hypot(*np.meshgrid(across, across)), 0, 1)
    unlit = ~colors.any(axis=2, keepdims=True)
    leds = np.kron(np.where(unlit, _UNLIT, colors), dot[:, :, None])
    return Image.fromarray(np.rint(leds).astype(np.uint8))


def fault_map(size: tuple[int, int], faults: Iterable[Fault]) -> Image.Image:
    """A ring is an open LED, a disc a shorted one and a square a grounded one, in its colour."""
    picture = led_picture(np.zeros((size[1], size[0], 3), np.uint8))
    pitch = picture.width // size[0]
    for fault in faults:
        if fault.x is not None and fault.y is not None:
            mark = Image.new("RGB", (pitch, pitch))
            draw, box = ImageDraw.Draw(mark), (0, 0, pitch - 1, pitch - 1)
            color = _MARK_COLORS.get(fault.color, "white")
            if fault.kind == "open":
                draw.ellipse(box, outline=color, width=max(1, pitch // 5))
            else:
                (draw.ellipse if fault.kind == "short" else draw.rectangle)(box, fill=color)
            left, top = fault.x * pitch, fault.y * pitch
            under = picture.crop((left, top, left + pitch, top + pitch))
            picture.paste(ImageChops.lighter(under, mark), (left, top))
    return picture


def save_picture(picture: Image.Image, path: Path) -> None:
    if path.suffix.lower() not in Image.registered_extensions():
        raise InputError(f"cannot write a picture to {path}: end its name in .png")
    with replacing(path) as scratch:
        picture.save(scratch)


def save_levels(levels: NDArray[np.uint16], path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        np.save(file, levels)


def terminal_picture(levels: NDArray[np.uint16]) -> Text:
    """Two pixels to a character, one above the other."""
    colors = np.pad(to_srgb8(levels), ((0, len(levels) % 2), (0, 0), (0, 0))).tolist()
    text = Text(no_wrap=True, overflow="crop")
    for upper_row, lower_row in zip(colors[::2], colors[1::2], strict=True):
        for upper, lower in zip(upper_row, lower_row, strict=True):
            text.append("▀", Style(color=Color.from_rgb(*upper), bgcolor=Color.from_rgb(*lower)))
        text.append("\n")
    return text
