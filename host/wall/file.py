"""Wall files: which board shows which part of the picture."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from scanlight.gateware.design import Design
from scanlight.gateware.drivers.planning.options import spelt
from scanlight.gateware.panel import unknown
from scanlight.host.errors import InputError
from scanlight.host.files import plain_keys, read_toml
from scanlight.host.given import taken
from scanlight.host.link.usb import one_spelling
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout import picture_size

AnyWall = str | Path | Mapping[str, Any]

_KEYS = ("panel", "at", "serial", "port", "name")
_LONGEST_SIDE = 8192


@dataclass(frozen=True, eq=False)
class Spot:
    """A board of a wall. `number` counts from 1, and `at` is its top left pixel."""

    number: int
    name: str
    design: Design
    at: tuple[int, int]
    serial: str | None
    port: str | None

    def __str__(self) -> str:
        return f"board {self.number} ({self.name})"

    @property
    def size(self) -> tuple[int, int]:
        return picture_size(self.design.panel)

    @property
    def end(self) -> tuple[int, int]:
        return self.at[0] + self.size[0], self.at[1] + self.size[1]

    @property
    def part(self) -> tuple[slice, slice]:
        """Its rows and columns of the wall's picture."""
        return slice(self.at[1], self.end[1]), slice(self.at[0], self.end[0])

    def facts(self) -> dict[str, Any]:
        return {"number": self.number, "name": self.name, "at": list(self.at)}


def wall_size(spots: Sequence[Spot]) -> tuple[int, int]:
    return max(spot.end[0] for spot in spots), max(spot.end[1] for spot in spots)


def load_wall(source: AnyWall) -> list[Spot]:
    """From a wall file, or a dict with its keys."""
    if isinstance(source, Mapping):
        table, folder, prefix = source, Path(), ""
    else:
        path = Path(taken("a wall", source, (str,), "a path or a dict"))
        table, folder, prefix = read_toml(path), path.parent, f"{path}: "
    try:
        spots = [_spot(number, keys, folder) for number, keys in enumerate(_boards(table), 1)]
        for one, other in combinations(spots, 2):
            _check_apart(one, other)
    except ValueError as error:
        raise InputError(f"{prefix}{error}") from None
    return spots


def _boards(table: Mapping[str, Any]) -> Sequence[Mapping[str, Any]]:
    keys = plain_keys(table)
    if "chip" in keys:
        raise ValueError("this is a panel file: a wall file names one under each [[board]]")
    if stray := [key for key in keys if key != "board"]:
        if stray[0] in _KEYS:
            raise ValueError(f"{stray[0]} belongs to a board: move it below a [[board]] line")
        raise unknown("key", stray[0], ["board"])
    boards = keys.get("board", [])
    boards = [boards] if isinstance(boards, Mapping) else boards
    if not (isinstance(boards, list | tuple) and boards) or not all(
        isinstance(each, Mapping) for each in boards
    ):
        raise ValueError("it has no boards: start each with a [[board]] line")
    return boards


def _spot(number: int, table: Mapping[str, Any], folder: Path) -> Spot:
    try:
        keys = plain_keys(table)
        for key in keys:
            if key not in _KEYS:
                raise unknown("key", key, _KEYS)
        if missing := [key for key in ("panel", "at") if key not in keys]:
            raise ValueError(f"{missing[0]} is missing: every board needs panel and at")
        serial, port, name = (_text(key, keys.get(key)) for key in ("serial", "port", "name"))
        if serial and port:
            raise ValueError("it has both serial and port: keep one")
        design, file_name = _design(keys["panel"], folder)
        return Spot(number, name or file_name, design, _place(keys["at"]), serial, port)
    except ValueError as error:
        raise ValueError(f"board {number}: {error}") from None


def _design(panel: Any, folder: Path) -> tuple[Design, str]:
    if isinstance(panel, Mapping | Design):
        design = load_design(panel)
        return design, design.panel.chip
    name = taken("panel", panel, (str,), "a panel file's name in quotes").strip().replace("\\", "/")
    # A bare word that is no file beside the wall's is an example's name.
    path = folder / name
    return load_design(path if path.is_file() or path.suffix else name), path.stem


def _text(key: str, value: Any) -> str | None:
    if value is None:
        return None
    return str(taken(key, value, (str, int), "text in quotes")).strip()


def _place(value: Any) -> tuple[int, int]:
    wanted = f"two whole numbers from 0 to {_LONGEST_SIDE}, such as [64, 0]"
    pair = taken("at", value, (list,), wanted)
    if len(pair) != 2 or not all(each in range(_LONGEST_SIDE + 1) for each in pair):
        raise ValueError(f"at must be {wanted}, not {spelt(pair)}")
    return int(pair[0]), int(pair[1])


def _check_apart(one: Spot, other: Spot) -> None:
    left, top = map(max, one.at, other.at)
    right, bottom = map(min, one.end, other.end)
    if left < right and top < bottom:
        raise ValueError(
            f"{one} and {other} overlap, from {left},{top} to {right - 1},{bottom - 1}: "
            "change at for one of them"
        )
    if one.serial and one.serial.casefold() == (other.serial or "").casefold():
        raise ValueError(f"{one} and {other} both have serial {one.serial}: give each its own")
    if one.port and other.port and one_spelling(one.port) == one_spelling(other.port):
        raise ValueError(f"{one} and {other} are both on {one.port}: give each its own port")
