"""Builds an animation's frames from its patches, as a browser does.

Pillow's own frames differ: it clears a GIF to its background colour, and thins an APNG's alpha.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from PIL import Image

Disposal = Literal["keep", "clear", "restore"]


@dataclass(frozen=True)
class Patch:
    """An RGBA part of a frame. `disposal` says what becomes of it before the next."""

    image: Image.Image
    corner: tuple[int, int]
    milliseconds: float
    disposal: Disposal = "keep"
    blends: bool = True


def composed(
    patches: Iterable[Patch], size: tuple[int, int]
) -> Iterator[tuple[Image.Image, float]]:
    """Each whole frame, and its seconds."""
    canvas = Image.new("RGBA", size)
    for patch in patches:
        frame = canvas.copy()
        if patch.blends:
            frame.alpha_composite(patch.image, patch.corner)
        else:
            frame.paste(patch.image, patch.corner)
        # Files that ask for no delay were made for browsers, which give them 100 ms.
        yield frame, patch.milliseconds / 1000 if patch.milliseconds > 10 else 0.1
        if patch.disposal != "restore":
            canvas = frame.copy()
        if patch.disposal == "clear":
            canvas.paste(Image.new("RGBA", patch.image.size), patch.corner)
