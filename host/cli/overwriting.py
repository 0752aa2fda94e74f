"""No command writes over a file that it reads, or writes two results to one file."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from scanlight.host.errors import InputError
from scanlight.host.files import plain_keys, read_toml
from scanlight.host.panels.calibration.reader import calibration_path
from scanlight.host.panels.layout.table import table_path

_OUTPUTS = {"output": "-o", "levels": "--levels", "vcd": "--vcd", "write": "--write"}
_PANEL_FILES = ("panel", "really")


def refuse_overwriting(arguments: Namespace) -> None:
    given = vars(arguments)
    outputs = {flag: given[name] for name, flag in _OUTPUTS.items() if given.get(name)}
    if not outputs:
        return
    others = {path: "which this command reads" for path in _inputs(arguments) if path.is_file()}
    for flag, path in outputs.items():
        for other, role in others.items():
            if _is_same(path, other):
                raise InputError(f"{flag} would overwrite {other}, {role}: choose another name")
        others[path] = f"which {flag} writes"


def _inputs(arguments: Namespace) -> Iterator[Path]:
    given = vars(arguments)
    names = [given.get(name) for name in (*_PANEL_FILES, "capture", "font")]
    names += [] if given.get("text") else given.get("images", [])
    yield from map(Path, filter(None, names))
    for panel in filter(os.path.isfile, (given.get(name) or "" for name in _PANEL_FILES)):
        yield from _named_in(Path(panel))


def _named_in(panel: Path) -> Iterator[Path]:
    """What is wrong with a panel file is for its reader to say."""
    with suppress(ValueError):
        keys = plain_keys(read_toml(panel))
        with suppress(ValueError, KeyError):
            yield calibration_path(keys["calibration"], panel.parent)
        with suppress(KeyError, AttributeError):
            yield table_path(plain_keys(keys["layout"])["table"], panel.parent)


def _is_same(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
