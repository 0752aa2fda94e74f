"""No command writes over a file that it reads, or writes two results to one file."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from scanlight.host.errors import InputError
from scanlight.host.files import named_path, plain_keys, read_toml, refuse_existing

_OUTPUTS = {"output": "-o", "levels": "--levels", "vcd": "--vcd", "write": "--write"}
_PANEL_FILES = ("panel", "really")


def refuse_overwriting(arguments: Namespace) -> None:
    given = vars(arguments)
    outputs = {flag: given[name] for name, flag in _OUTPUTS.items() if given.get(name)}
    if not outputs:
        return
    if "--write" in outputs:
        refuse_existing(outputs["--write"])
    others = {path: "which this command reads" for path in _inputs(arguments) if path.is_file()}
    for flag, path in outputs.items():
        for other, role in others.items():
            if _is_same(path, other):
                raise InputError(f"{flag} would overwrite {other}, {role}: choose another name")
        others[path] = f"which {flag} writes"


def _inputs(arguments: Namespace) -> Iterator[Path]:
    given = vars(arguments)
    names = [given.get(name) for name in ("capture", "font", "wall")]
    names += [] if given.get("text") else given.get("images", [])
    yield from map(Path, filter(None, names))
    panels = [Path(given[name]) for name in _PANEL_FILES if given.get(name)]
    if given.get("wall"):
        panels += _panels_of(given["wall"])
    for panel in filter(Path.is_file, panels):
        yield panel
        yield from _named_in(panel)


def _panels_of(wall: Path) -> Iterator[Path]:
    """What is wrong with a file is for its reader to say."""
    with suppress(ValueError):
        boards = plain_keys(read_toml(wall)).get("board")
        for board in boards if isinstance(boards, list) else [boards]:
            if isinstance(board, dict) and isinstance(name := plain_keys(board).get("panel"), str):
                yield named_path("", name, wall.parent, "")


def _named_in(panel: Path) -> Iterator[Path]:
    with suppress(ValueError):
        keys = plain_keys(read_toml(panel))
        layout = keys.get("layout")
        table = plain_keys(layout).get("table") if isinstance(layout, dict) else None
        for name in filter(None, (keys.get("calibration"), table)):
            yield named_path("", name, panel.parent, "")


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
