"""A panel file's values as people type them. A reader takes the key, to name it in errors."""

import math
import re
from collections.abc import Callable
from itertools import permutations
from typing import Any

from scanlight.gateware.drivers.planning.options import spelt
from scanlight.gateware.panel import unknown

COLOR_ORDERS = [*("".join(order) for order in permutations("rgb")), "mono"]


def read_name(key: str, value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError(f"{key} must be a name in quotes, not {spelt(value)}")
    return value.strip().lower()


def read_color_order(key: str, value: Any) -> str:
    if (order := read_name(key, value)) not in COLOR_ORDERS:
        raise unknown(key, order, COLOR_ORDERS)
    return order


def number_reader(unit: str = "") -> Callable[[str, Any], float]:
    def read(key: str, value: Any) -> float:
        number = value
        pattern = rf"\s*(\d+(?:\.\d+)?)\s*(k?)\s*(?:{unit})?\s*"
        if isinstance(value, str) and (match := re.fullmatch(pattern, value, re.IGNORECASE)):
            number = float(match[1]) * (1000 if match[2] else 1)
        if type(number) not in (int, float) or not 0 < number < 1e9 or not math.isfinite(number):
            raise ValueError(f"{key} must be a number above zero, not {spelt(value)}")
        return float(number)

    return read


def read_whole(key: str, value: Any) -> int:
    number = number_reader()(key, value)
    if not number.is_integer():
        raise ValueError(f"{key} must be a whole number, not {spelt(value)}")
    return int(number)
