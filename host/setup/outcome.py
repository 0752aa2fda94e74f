"""The panel file that a search ends in."""

import os
import re
import tempfile
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path
from typing import Any, Self

import numpy as np

from scanlight.gateware.design import Design
from scanlight.gateware.drivers.planning.options import spelt_option
from scanlight.gateware.drivers.planning.serial import CLOCK_OPTIONS, ROW_OPTIONS
from scanlight.host.files import write_new
from scanlight.host.panels.calibration import gains_of
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout import Layout
from scanlight.host.pictures.patterns import still_pattern
from scanlight.host.setup.guess import Guess
from scanlight.host.setup.questions import Exhibit
from scanlight.host.setup.stated import Stated

_OF_ANY_CHIP = {option.name for option in (*CLOCK_OPTIONS, *ROW_OPTIONS)}
_WISHES = ("fps", "refresh", "grey_bits")
_HEADER = """\
# Written by `scanlight setup`. It found the lines that are marked, and took the others
# from the file that it was given. `scanlight plan` lists what is still assumed.
"""
_TEST_LEVEL = 16
_REMARKS = {"pulses_before_vsync": "cannot be seen, so it is the most"}


@dataclass(frozen=True)
class Outcome:
    """`found` has what differs from the stated file. `wiring` is a layout table, as CSV."""

    table: Mapping[str, Any]
    found: Mapping[str, Any]
    design: Design
    wiring: str | None

    @classmethod
    def of(
        cls, stated: Stated, guess: Guess, layout: Mapping[str, Any], wiring: str | None = None
    ) -> Self:
        """Raises ValueError if it cannot be driven, even without the stated rates."""
        panel, given = stated.panel, stated.table
        options, assumed = dict(given.get("options", {})), dict(panel.options)
        if guess.chip.name != panel.chip:
            options = {name: value for name, value in options.items() if name in _OF_ANY_CHIP}
            assumed = dict(options)
        assumed = guess.chip.defaults | assumed
        new = {k: v for k, v in guess.found.items() if k in assumed and _differs(v, assumed[k])}
        keys = {"chip": guess.chip.name, "scan": guess.lines, **guess.keys}
        keys = {key: value for key, value in keys.items() if value != getattr(panel, key)}
        found = keys | {"options": new}
        if layout != given.get("layout", {}):
            found["layout"] = layout
        table = {**given, **keys, "layout": layout, "options": options | new}

        no_wishes = {k: v for k, v in table.items() if k not in _WISHES or k in guess.keys}
        for each in (table, no_wishes):
            with suppress(ValueError):
                return cls(each, found, _design(each, wiring), wiring)
        if "dead_pulse_ns" in assumed:
            # A line may be too short to have a dead pulse.
            with suppress(ValueError):
                each = table | {"options": options | new | {"dead_pulse_ns": 0}}
                return cls(each, found, _design(each, wiring), wiring)
        return cls(table, found, _design(table, wiring), wiring)

    @property
    def test_picture(self) -> Exhibit:
        """The `corner` pattern, dim, with its diagonal going on through every row and column."""
        panel = self.design.plan.panel
        layout = Layout.of(panel, self.design.plan.chain)
        picture, steps = still_pattern("corner", layout.size) > 0, np.arange(max(layout.size))
        x, y = (n - 1 - np.abs(steps % max(2 * n - 2, 1) - (n - 1)) for n in layout.size)
        picture[y, x, 0 if panel.mono else "rgb".index(min(panel.color_order))] = True
        if panel.mono:
            picture[:] = picture.any(axis=2, keepdims=True)
        picture &= np.isin(np.arange(np.prod(layout.shape)), layout.outputs).reshape(layout.shape)
        return Exhibit(_undimmed(self.design), picture * np.uint8(_TEST_LEVEL))

    def write(self, path: Path) -> list[Path]:
        """Under new names only. It gives those that it wrote."""
        layout, paths = dict(self.table["layout"]), [path]
        if self.wiring:
            names = (f"{path.stem}{f'-{n}' if n > 1 else ''}.csv" for n in count(1))
            free = (each for name in names if not os.path.lexists(each := path.with_name(name)))
            paths.append(next(each for each in free if each != path))
            write_new(self.wiring, paths[-1])
            layout["table"] = paths[-1].name
        elif "table" in layout:
            layout["table"] = _seen_from(path, layout["table"])
        table = {**self.table, "layout": layout}
        if "calibration" in table:
            table["calibration"] = _seen_from(path, table["calibration"])
        write_new(_text(table, self.found), path)
        return paths


def _seen_from(panel_file: Path, named: str) -> str:
    """On Windows, no relative path leads to another drive."""
    with suppress(ValueError):
        return Path(os.path.relpath(named, panel_file.parent.resolve())).as_posix()
    return named


def _differs(found: Any, assumed: Any) -> bool:
    return bool(found != (tuple(assumed) if isinstance(assumed, list) else assumed))


def _undimmed(design: Design) -> Design:
    """The same bitstream, shown with no LED so dim that it would be taken for a wrong guess."""
    if (gains := gains_of(design.plan.panel)) is None:
        return design
    panel = replace(design.plan.panel, led_gains=np.ones_like(gains).tobytes())
    return replace(design, plan=replace(design.plan, panel=panel))


def _design(table: Mapping[str, Any], wiring: str | None) -> Design:
    if wiring is None:
        return load_design(table)
    with tempfile.TemporaryDirectory() as folder:
        write_new(wiring, path := Path(folder, "wiring.csv"))
        return load_design({**table, "layout": {"table": path.as_posix()}})


def _text(table: Mapping[str, Any], found: Mapping[str, Any]) -> str:
    def lines(values: Mapping[str, Any], marked: Mapping[str, Any]) -> str:
        remarks = {key: f"  # {_REMARKS.get(key, 'found')}" for key in marked}
        return "".join(
            f"{_pair(key, value)}{remarks.get(key, '')}\n" for key, value in values.items()
        )

    tables = {key: value for key, value in table.items() if isinstance(value, dict)}
    text = _HEADER + lines({k: v for k, v in table.items() if k not in tables}, found)
    for name, values in tables.items():
        text += f"\n[{name}]\n{lines(values, found.get(name, {}))}" if values else ""
    return text


def _pair(key: str, value: Any) -> str:
    return f"{key if re.fullmatch(r'[A-Za-z0-9_-]+', key) else _quoted(key)} = {_value(key, value)}"


def _value(key: str, value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(*item) for item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(_value(key, each) for each in value)}]"
    return _quoted(value) if isinstance(value, str) else spelt_option(key, value)


def _quoted(text: str) -> str:
    is_plain = (each.isprintable() and each not in '"\\' for each in text)
    spelt = (
        each if plain else f"\\U{ord(each):08X}" for each, plain in zip(text, is_plain, strict=True)
    )
    return f'"{"".join(spelt)}"'
