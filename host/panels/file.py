"""Panel files: from TOML as people write it to a checked design."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib import resources
from pathlib import Path
from typing import Any

from scanlight.gateware.clock import BOARD_CLOCK, Clock
from scanlight.gateware.design import Design
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.options import spelt
from scanlight.gateware.panel import Panel, unknown
from scanlight.host.errors import InputError
from scanlight.host.files import plain_keys, read_toml
from scanlight.host.given import taken
from scanlight.host.panels.calibration import calibrated
from scanlight.host.panels.calibration.cache import remember
from scanlight.host.panels.calibration.cost import cost_of_8_bits
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout, picture_size
from scanlight.host.panels.layout.reader import KEYS as LAYOUT_KEYS
from scanlight.host.panels.layout.reader import TILE_KEYS, with_layout
from scanlight.host.panels.names import find_part, reading
from scanlight.host.panels.values import (
    AMPS,
    HERTZ,
    OHMS,
    VOLTS,
    number_reader,
    read_color_order,
    read_name,
    read_option,
    read_whole,
)

EXAMPLES = Path(str(resources.files("scanlight.host.panels") / "examples"))

AnyPanel = str | Path | Mapping[str, Any] | Design

_REQUIRED = ("chip", "width", "height")


def example_names() -> list[str]:
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def load_design(source: AnyPanel, *, clock_hz: float | None = None) -> Design:
    """The design for a panel file, a shipped example's name, or a dict with a file's keys.

    It is planned for `clock_hz`: by default 48 MHz, or what a `Design` was planned for.
    """
    if not isinstance(source, Design):
        source = taken("a panel", source, (str, dict), "a path, a name, a dict or a Design")
    if clock_hz is not None:
        clock_hz = taken("clock_hz", clock_hz, (int, float), "a number such as 50e6")
    try:
        clock = BOARD_CLOCK if clock_hz is None else Clock(clock_hz)
        if isinstance(source, Design):
            return source if clock_hz is None else _design(source.panel, clock)
        if isinstance(source, Mapping):
            return _design(read_panel(source), clock)
    except ValueError as error:
        raise InputError(str(error)) from None

    path = path_of(source)
    table = read_toml(path)
    try:
        return _design(read_panel(table, path.parent), clock)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None


def path_of(source: str | Path) -> Path:
    if Path(source).is_file():
        return Path(source)
    name = str(source).lower().removesuffix(".toml")
    if name not in example_names():
        examples = ", ".join(example_names())
        raise InputError(f"no panel file {str(source)!r}: give a path, or one of {examples}")
    return EXAMPLES / f"{name}.toml"


def _design(panel: Panel, clock: Clock) -> Design:
    try:
        design = Design.of(panel, clock)
    except ValueError as error:
        if picture_size(panel) == (panel.width, panel.height):
            raise
        raise ValueError(f"{error} (the layout is wired as {panel.width}×{panel.height})") from None
    # A description that no bitstream could carry is refused now, and not by the build.
    Description.of(design).encode()
    if panel.led_gains:
        remember(panel.led_gains)
    return _with_cost_of_calibration(design)


def _with_cost_of_calibration(design: Design) -> Design:
    panel, plan = design.panel, design.plan
    if design.banks.deep or not panel.calibration:
        return design
    if (gains := (outline := Layout.outline(panel)).gains) is None:
        return design
    colors = [0] if panel.mono else ["rgb".index(color) for color in panel.color_order]
    cost = cost_of_8_bits(gains.reshape(outline.shape)[..., colors])
    return replace(design, plan=replace(plan, warnings=(*plan.warnings, cost))) if cost else design


def read_panel(table: Mapping[str, Any], folder: Path = Path()) -> Panel:
    """A calibration and a layout's CSV table are looked for in `folder`."""
    values = plain_keys(table)
    if isinstance(values.get("board"), list):
        raise ValueError("this is a wall file: give it with --wall")
    _check_places(values)
    for key in values:
        if key not in (*_KEYS, "layout"):
            raise unknown("key", key, [*_KEYS, "layout"])
    if missing := [key for key in _REQUIRED if key not in values]:
        raise ValueError(f"{missing[0]} is missing: every panel needs chip, width and height")
    if "max_amps" in values and not {"rext", "white_amps"} & set(values):
        raise ValueError("max_amps needs to know what the LEDs draw: add rext or white_amps")
    values = _with_parts(values)
    layout, readings = values.pop("layout", None), values.pop("readings")
    calibration = values.pop("calibration", None)
    read = {key: _READERS[key](key, value) for key, value in values.items()}
    panel = Panel(**read, readings=readings)
    if calibration is not None:
        panel = calibrated(panel, calibration, folder)
    return panel if layout in (None, {}) else with_layout(panel, layout, folder)


def _check_places(values: Mapping[str, Any]) -> None:
    """In TOML, a line that is added at the end of the file lands in its last table."""
    options, layout = (
        plain_keys(table) if isinstance(table := values.get(name), dict) else {}
        for name in ("options", "layout")
    )
    for key in options:
        if key in _KEYS:
            raise ValueError(f"{key} is not an option: move it above the [options] line")
    for key in layout:
        if key in _KEYS:
            raise ValueError(f"{key} is no part of a layout: move it above the [layout] line")
    for key in (*values, *options):
        if key in LAYOUT_KEYS:
            raise ValueError(f"{key} is part of a layout: move it below a [layout] line")
    strays = [key for key in values if key not in (*_KEYS, "layout")]
    for key in strays + [key for key in layout if key not in (*LAYOUT_KEYS, *TILE_KEYS)]:
        if any(key in chip.option_names for chip in CHIPS.values()):
            raise ValueError(f"{key} is an option: move it below an [options] line")


def _with_parts(values: Mapping[str, Any]) -> dict[str, Any]:
    """`chip` and `rows` as their kinds, with the keys and options that their names bring."""
    printed = {key: read_name(key, values[key]) for key in ("chip", "rows") if key in values}
    parts = {key: find_part(key, name) for key, name in printed.items()}
    chip = CHIPS[str(parts["chip"].kind)]
    if module := parts["chip"].module:
        values = {"color_order": "mono", **_with_module(values, module)}

    options, readings = _options("options", values.get("options", {})), []
    for key, part in parts.items():
        brought = {k: v for k, v in part.options.items() if k in chip.defaults and k not in options}
        options |= brought
        readings += [reading(printed[key], part, brought)] if part.evidence else []
    kinds = {key: part.kind for key, part in parts.items()}
    return {**values, **kinds, "options": options, "readings": tuple(readings)}


def _with_module(values: Mapping[str, Any], module: Mapping[str, Any]) -> Mapping[str, Any]:
    layout = values.get("layout", {})
    given = plain_keys(layout) if isinstance(layout, dict) else {"table": None}
    sides = [read_whole(key, values[key]) for key in ("width", "height")]
    is_its_scan = _scan("scan", values.get("scan", module["scan"])) == module["scan"]
    if given.keys() & {"fold", "table"} or not is_its_scan or any(side % 16 for side in sides):
        return values
    if "fold" in module:
        size = {} if "tiles" in given else {"tile_size": module["tile_size"]}
        return {**values, "layout": {"fold": module["fold"], **size, **given}}
    return {**values, "scan": module["scan"]}


def _board(key: str, value: Any) -> str:
    """An import path keeps its case."""
    name = read_name(key, value)
    return str(value).strip() if re.search("[.:]", name) else name


def _link(key: str, value: Any) -> str:
    if (name := read_name(key, value)) not in ("uart", "spi"):
        raise unknown(key, name, ("uart", "spi"))
    return name


def _switch(key: str, value: Any) -> bool:
    if not isinstance(value := read_option(key, value), bool):
        raise ValueError(f"{key} must be true or false, not {spelt(value)}")
    return value


def _pins(key: str, value: Any) -> dict[str, str]:
    if not isinstance(value, dict):
        raise ValueError("pins must be a table: write [pins] on a line of its own")
    pins = plain_keys(value)
    for name in pins:
        if name in _KEYS:
            raise ValueError(f"{name} is not a signal: move it above the [pins] line")
    return {name: str(place) for name, place in pins.items()}


def _scan(key: str, value: Any) -> int:
    return read_whole(
        key, re.sub(r"(?i)^\s*1\s*[/:]|s(can)?\s*$", "", value) if isinstance(value, str) else value
    )


def _rext(key: str, value: Any) -> tuple[float, ...]:
    values = value if isinstance(value, list) else [value] * 3
    if len(values) != 3:
        raise ValueError(f"rext takes one value, or three for R, G and B, not {len(values)}")
    return tuple(number_reader(OHMS)(key, each) for each in values)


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
    return {name: read_option(name, each) for name, each in plain_keys(value).items()}


_READERS: dict[str, Callable[[str, Any], Any]] = {
    "chip": read_name,
    "width": read_whole,
    "height": read_whole,
    "scan": _scan,
    "board": _board,
    "vdd": number_reader(VOLTS),
    "fps": number_reader(HERTZ),
    "grey_bits": read_whole,
    "refresh": number_reader(HERTZ),
    "rext": _rext,
    "rows": read_name,
    "color_order": read_color_order,
    "do": _do,
    "standalone": _switch,
    "link": _link,
    "pins": _pins,
    "max_amps": number_reader(AMPS),
    "white_amps": number_reader(AMPS),
    "options": _options,
}
_KEYS = (*_READERS, "calibration")
