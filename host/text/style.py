"""How text is to look, checked once for the command line and for Python."""

import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from PIL import ImageColor

from scanlight.host.errors import InputError
from scanlight.host.given import plain, taken

AnyColor = str | Sequence[int]
AnyPath = str | os.PathLike[str]

SPEEDS = 0.1, 1000
_FONT_SIZES = 4, 512


@dataclass(frozen=True)
class TextStyle:
    """`speed` is in pixels a second."""

    color: tuple[int, ...]
    background: tuple[int, ...]
    font: Path | None
    font_size: int | None
    speed: float

    @classmethod
    def of(
        cls,
        color: AnyColor,
        background: AnyColor,
        font: AnyPath | None,
        font_size: int | None,
        speed: float,
    ) -> Self:
        return cls(
            _color("color", color),
            _color("background", background),
            None if font is None else Path(taken("font", font, (str,), "a path")),
            None if font_size is None else round(_number("font size", font_size, *_FONT_SIZES)),
            _number("speed", speed, *SPEEDS),
        )


def _number(name: str, value: float, least: float, most: float) -> float:
    wanted = f"a number from {least} to {most}"
    if not least <= taken(name, value, (int, float), wanted) <= most:
        raise InputError(f"{name} must be {wanted}, not {value}")
    return float(value)


def _color(name: str, value: AnyColor) -> tuple[int, ...]:
    values = plain(value)
    if isinstance(values, str):
        text = re.sub(r"\s", "", values)
        # A shell takes # for a comment, so it may be left out.
        text = re.sub(r"(?i)^(0x)?(?=[0-9a-f]{6}$)", "#", text)
        with suppress(ValueError):
            values = list(ImageColor.getrgb(f"rgb({text})" if text[:1].isdigit() else text))
    is_three = isinstance(values, list) and len(values) == 3
    if not (is_three and all(each in range(256) for each in values)):
        raise InputError(
            f"{name} must be a name such as orange, hex such as ff8000, or three numbers up to "
            f"255 such as 255,128,0, not {value!r}"
        )
    return tuple(map(int, values))
