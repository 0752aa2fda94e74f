"""Panel files: from TOML as people write it to a checked design."""

import math
import re
import tomllib
from collections.abc import Callable, Mapping
from importlib import resources
from itertools import permutations
from pathlib import Path
from typing import Any

from gateware.design import Design
from gateware.drivers import CHIPS
from gateware.drivers.options import spelt
from gateware.panel import Panel, unknown
from host.errors import InputError
from host.files import read_text

EXAMPLES = Path(str(resources.files("host") / "examples"))

COLOR_ORDERS = [*("".join(order) for order in permutations("rgb")), "mono"]
_REQUIRED = ("chip", "width", "height")


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def load_design(source: str | Path) -> Design:
    """The design for a panel file, or for the shipped example of that name."""
    path = Path(source)
    if not path.is_file():
        name = str(source).lower().removesuffix(".toml")
        if name not in example_names():
            examples = ", ".join(example_names())
            raise InputError(f"no panel file {str(source)!r}: give a path, or one of {examples}")
        path = EXAMPLES / f"{name}.toml"
    text = read_text(path)
    try:
        return Design.of(read_panel(tomllib.loads(text)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f'{source} is not TOML: {error}; a line reads chip = "mbi5353"') from None
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def read_panel(table: Mapping[str, Any]) -> Panel:
    values = _plain_keys(table)
    for key in values:
        if key not in _READERS:
            raise unknown("key", key, _READERS)
    for key in values.get("options", ()) if isinstance(values.get("options"), dict) else ():
        if key in _READERS:
            raise ValueError(f"{key} is not an option: move it above the [options] line")
    if missing := [key for key in _REQUIRED if key not in values]:
        raise ValueError(f"{missing[0]} is missing: every panel needs chip, width and height")
    if "max_amps" in values and not {"rext", "white_amps"} & set(values):
        raise ValueError("max_amps needs to know what the LEDs draw: add rext or white_amps")
    return Panel(**{key: _READERS[key](key, value) for key, value in values.items()})


def _plain_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_").replace("colour", "color")
        name = name.replace("gray_bits", "grey_bits")
        if name in plain:
            raise ValueError(f"{name} is given twice: keep one")
        plain[name] = value
    return plain


def _name(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} must be a name in quotes, not {spelt(value)}")
    return value.strip().lower()


def _chip(key: str, value: Any) -> str:
    """A part number may have its package suffix."""
    name = _name(key, value)
    parts = [chip for chip in CHIPS if re.fullmatch(rf"{chip}([a-z\- ][\w\- /]*)?", name)]
    return max(parts, key=len, default=name)


def _color_order(key: str, value: Any) -> str:
    if (order := _name(key, value)) not in COLOR_ORDERS:
        raise unknown(key, order, COLOR_ORDERS)
    return order


def _number(unit: str = "") -> Callable[[str, Any], float]:
    def read(key: str, value: Any) -> float:
        number = value
        pattern = rf"\s*(\d+(?:\.\d+)?)\s*(k?)\s*(?:{unit})?\s*"
        if isinstance(value, str) and (match := re.fullmatch(pattern, value, re.IGNORECASE)):
            number = float(match[1]) * (1000 if match[2] else 1)
        if type(number) not in (int, float) or not 0 < number < 1e9 or not math.isfinite(number):
            raise ValueError(f"{key} must be a number above zero, not {spelt(value)}")
        return float(number)

    return read


def _whole(key: str, value: Any) -> int:
    number = _number()(key, value)
    if not number.is_integer():
        raise ValueError(f"{key} must be a whole number, not {spelt(value)}")
    return int(number)


def _scan(key: str, value: Any) -> int:
    return _whole(key, re.sub(r"^\s*1\s*[/:]", "", value) if isinstance(value, str) else value)


def _rext(key: str, value: Any) -> tuple[float, ...]:
    values = value if isinstance(value, list) else [value] * 3
    if len(values) != 3:
        raise ValueError(f"rext takes one value, or three for R, G and B, not {len(values)}")
    return tuple(_number("Ω|ohms?|r")(key, each) for each in values)


def _do(key: str, value: Any) -> tuple[int, ...] | None:
    if isinstance(value, bool):
        return None if value else ()
    pins = value if isinstance(value, list) else [value]
    if not all(type(pin) is int and pin >= 0 for pin in pins):
        raise ValueError(f"do must list data pins by number, such as [0, 1], not {spelt(value)}")
    return tuple(sorted(set(pins)))


def _options(key: str, value: Any) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError("options must be a table: write [options] on a line of its own")
    return _plain_keys(value)


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "chip": _chip,
    "width": _whole,
    "height": _whole,
    "scan": _scan,
    "board": _name,
    "vdd": _number("V"),
    "fps": _number("Hz|fps"),
    "grey_bits": _whole,
    "refresh": _number("Hz"),
    "rext": _rext,
    "rows": _name,
    "color_order": _color_order,
    "do": _do,
    "max_amps": _number("A"),
    "white_amps": _number("A"),
    "options": _options,
}
