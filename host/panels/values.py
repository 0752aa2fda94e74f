"""A panel file's values as people type them. A reader takes the key, to name it in errors."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from itertools import permutations
from typing import Any

from scanlight.gateware.drivers.planning.options import holds_words, spelt
from scanlight.gateware.panel import unknown

COLOR_ORDERS = [*("".join(order) for n in (3, 2) for order in permutations("rgb", n)), "mono"]
_SWITCH_WORDS = {"on": True, "true": True, "yes": True, "off": False, "false": False, "no": False}

# Each unit, and what it is worth in the one that a key or an option counts in.
Units = Mapping[str, float]
VOLTS: Units = {"v": 1, "mv": 1e-3}
AMPS: Units = {"a": 1, "ma": 1e-3}
HERTZ: Units = {"hz": 1, "fps": 1, "k": 1e3, "khz": 1e3}
OHMS: Units = {
    k + unit: 1000 ** len(k) for k in ("", "k") for unit in ("", "ω", "ohm", "ohms", "r")
}
_OPTION_UNITS: dict[str, Units] = {
    "_ns": {"ns": 1, "us": 1e3, "μs": 1e3, "ms": 1e6},
    "_mhz": {"m": 1, "mhz": 1, "k": 1e-3, "khz": 1e-3, "hz": 1e-6},
    "_khz": {"k": 1, "khz": 1, "m": 1e3, "mhz": 1e3, "hz": 1e-3},
    "_amps": AMPS,
    "current": {"ma": 1, "a": 1e3, "ua": 1e-3, "μa": 1e-3},
}


def read_name(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} must be a name in quotes, not {spelt(value)}")
    return value.strip().lower()


def read_color_order(key: str, value: Any) -> str:
    if (order := read_name(key, value)) not in COLOR_ORDERS:
        raise unknown(key, order, COLOR_ORDERS)
    return order


def quantity(text: str, units: Units) -> float | None:
    """Such as "2.2 kΩ", "3,3 V", or "4k7" and "3V3" with the unit for a decimal point."""
    text = re.sub(r"\s", "", unicodedata.normalize("NFKC", text).lower())
    # A comma before exactly three digits groups thousands.
    text = re.sub(r"^([1-9]\d{0,2}),(?=\d{3}(?!\d))", r"\1", text)
    text = re.sub(r"^(\d+)([kvr])(\d+)", r"\1.\3\2", text.replace(",", "."))
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)(e\d)?(\D*)", text)
    if not match or match[3] not in {"", *units}:
        return None
    return float(f"{float(match[1] + (match[2] or '')) * units.get(match[3], 1):.12g}")


def read_option(name: str, value: Any) -> Any:
    """Text that spells a switch or a number becomes one. Whether it suits is the chip's to say."""
    if isinstance(value, list):
        return [read_option(name, each) for each in value]
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    if holds_words(name):
        if len(words := re.split(r"\s*[/,]\s*|\s+", text)) > 1:
            return read_option(name, words)
        match = re.fullmatch(r"(?:0x|\$)?([0-9a-f]+)h?", text)
        return int(match[1], 16) if match else value
    if re.fullmatch(r"0x[0-9a-f]+|0b[01]+", text):
        return int(text, 0)
    units = next((units for end, units in _OPTION_UNITS.items() if name.endswith(end)), {})
    if (number := quantity(text, units)) is None:
        return _SWITCH_WORDS.get(text, value)
    return int(number) if number.is_integer() else number


def number_reader(units: Units) -> Callable[[str, Any], float]:
    def read(key: str, value: Any) -> float:
        number: Any = quantity(value, units) if isinstance(value, str) else value
        if type(number) not in (int, float) or not 0 < number < 1e9 or not math.isfinite(number):
            raise ValueError(f"{key} must be a number above zero, not {spelt(value)}")
        return float(number)

    return read


def read_whole(key: str, value: Any) -> int:
    number = number_reader({"k": 1000})(key, value)
    if not number.is_integer():
        raise ValueError(f"{key} must be a whole number, not {spelt(value)}")
    return int(number)
