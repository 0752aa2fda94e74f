"""What the LEDs show: as a picture, as a numpy file, and in the terminal."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from rich.color import Color
from rich.style import Style
from rich.text import Text

from scanlight.host.errors import InputError
from scanlight.host.files import replacing
from scanlight.host.pictures.color import to_srgb8

_PICTURE_WIDTH = 768
_UNLIT = 20


def led_picture(colors: NDArray[np.uint8]) -> Image.Image:
    """Each pixel as a round LED on black."""
    pitch = int(np.clip(_PICTURE_WIDTH // max(colors.shape[:2]), 4, 48))
    across = np.arange(pitch) - (pitch - 1) / 2
    dot = np.clip(0.46 * pitch + 0.5 - np.hypot(*np.meshgrid(across, across)), 0, 1)
    unlit = ~colors.any(axis=2, keepdims=True)
    leds = np.kron(np.where(unlit, _UNLIT, colors), dot[:, :, None])
    return Image.fromarray(np.rint(leds).astype(np.uint8))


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
