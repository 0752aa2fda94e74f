"""Where the broken LEDs are, as a picture."""

from collections.abc import Iterable

import numpy as np
from PIL import Image, ImageChops, ImageDraw

from scanlight.host.board.diagnosis import Fault
from scanlight.host.pictures.drawing import led_picture

_MARK_COLORS: dict[str | None, str] = {"r": "#ff2020", "g": "#20ff20", "b": "#4060ff"}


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
