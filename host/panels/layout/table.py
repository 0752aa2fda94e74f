"""Layout tables: from CSV as spreadsheets save it to the wiring of one tile."""

import re
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from scanlight.gateware.panel import unknown
from scanlight.host.errors import InputError
from scanlight.host.files import named_path, read_text
from scanlight.host.panels.layout.arrangement import NO_LED, Table
from scanlight.host.panels.sheets import COMMENT, rows_of

_COLUMNS = ("x", "y", "position", "line", "lane")
_OTHER_NAMES = {"pos": "position", "positions": "position", "lines": "line", "lanes": "lane"}
_HEADER = "name the columns x, y, position, line and lane in the first row"
# 1.000 is left out: it is one to some spreadsheets, and a thousand to others.
_NUMBER = re.compile(r"\+?\d{1,6}([.,](0{1,2}|0{4,})|([.,]\d+)?e\+?0*[0-5])?", re.IGNORECASE)
_NOTHING = ("", "-", "–", "—")


def table_path(value: Any, folder: Path) -> Path:
    return named_path("table", value, folder, "wiring.csv")


def read_table(path: Path, size: Sequence[int], scan: int | None = None) -> Table:
    """The table of a tile of that width and height. With `scan`, it has that many lines."""
    width, height = size
    pixels: dict[tuple[int, ...], tuple[int, tuple[int, ...] | None]] = {}
    outputs: dict[tuple[int, ...], int] = {}
    for number, cells in _records(path):
        where = f"{path}, line {number}"
        pixel, output = _numbers(cells, ("x", "y"), where), None
        if cells["position"] not in _NOTHING:
            output = _numbers(cells, ("lane", "line", "position"), where)
        if pixel and (pixel[0] >= width or pixel[1] >= height):
            raise InputError(
                f"{where}: pixel {pixel[0]},{pixel[1]} is outside the {width}×{height} that the "
                "table is for: count from 0, and check width and height"
            )
        if pixel in pixels:
            raise InputError(f"{where}: its pixel is on line {pixels[pixel][0]} too: keep one")
        if output in outputs:
            raise InputError(
                f"{where}: its position, line and lane are on line {outputs[output]} too: give "
                "each pixel an output of its own, and check the columns' names"
            )
        if output and scan and output[1] >= scan:
            raise InputError(f"{where}: scan = {scan} has no line {output[1]}: count from 0")
        if pixel:
            pixels[pixel] = number, output
        if output:
            outputs[output] = number

    if not any(output for _, output in pixels.values()):
        raise InputError(f"{path} wires no pixel: {_HEADER}, and give each pixel a row")
    if len(pixels) < width * height:
        x, y = next((x, y) for y in range(height) for x in range(width) if (x, y) not in pixels)
        raise InputError(
            f"{path} lacks {width * height - len(pixels)} of {width}×{height} pixels, the first "
            f"at {x},{y}: give each a row, with - as the position if it has no LED"
        )
    shape = (np.max(list(outputs), axis=0) + 1).tolist()
    shape[1] = scan or shape[1]
    places = (pixels[x, y][1] for y, x in product(range(height), range(width)))
    flat = [(at[0] * shape[1] + at[1]) * shape[2] + at[2] if at else NO_LED for at in places]
    return Table.of(shape, np.array(flat).reshape(height, width))


def _records(path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row of data with its line's number, past titles, headers, comments and blanks."""
    lines = read_text(path).split("\n")
    delimiter = max(",;\t| ", key=lambda each: _score(path, lines, each))
    names: Sequence[str] = ()
    has_header = has_data = False
    heading = None
    for number, cells in rows_of(path, lines, delimiter):
        if header := _header(cells):
            if twice := [name for name in _COLUMNS if header.count(name) > 1]:
                raise InputError(f"{path}, line {number}: two columns are {twice[0]}: keep one")
            for name, other in product(sorted({*_COLUMNS} - {*header}), header):
                if other not in _COLUMNS and get_close_matches(other, [name], cutoff=0.7):
                    raise InputError(f"{path}, line {number}: {unknown('column', other, [name])}")
            names, has_header = header, True
            continue
        if not any(cells) or COMMENT.match(cells[0]):
            continue
        if not has_header and not has_data:
            if not _is_data(cells):
                heading = number if sum(map(bool, cells)) > 2 else heading
                continue
            # Columns under other names may be in another order.
            if heading:
                raise InputError(f"{path}, line {heading}: unknown columns: {_HEADER}")
            names = _COLUMNS[: max(3, *(n + 1 for n, cell in enumerate(cells) if cell))]
        has_data = True
        if not has_header and any(cells[len(names) :]):
            raise InputError(f"{path}, line {number}: more than {len(names)} values: {_HEADER}")
        padded = [*cells, *[""] * len(names)]
        yield number, {"line": "0", "lane": "0"} | dict(zip(names, padded, strict=False))


def _score(path: Path, lines: list[str], delimiter: str) -> int:
    """How many of the first rows make sense when cut at `delimiter`."""
    rows = rows_of(path, lines[:100], delimiter)
    return sum(bool(_header(cells)) or _is_data(cells) for _, cells in rows)


def _header(cells: list[str]) -> list[str] | None:
    names = [cell.lower().strip("# ") for cell in cells]
    names = [_OTHER_NAMES.get(name, name) for name in names]
    if "line" not in names:
        names = ["line" if name == "row" else name for name in names]
    return names if set(_COLUMNS[:3]) <= set(names) else None


def _is_data(cells: list[str]) -> bool:
    numbers = [_whole(cell) is not None for cell in cells if cell not in _NOTHING]
    return len(cells) > 2 and sum(numbers) > len(numbers) / 2


def _numbers(cells: Mapping[str, str], names: Sequence[str], where: str) -> tuple[int, ...] | None:
    if all(cells[name] in _NOTHING for name in names):
        return None
    numbers = []
    for name in names:
        if (number := _whole(cells[name])) is None:
            raise InputError(
                f"{where}: {name} must be a plain whole number from 0, not {cells[name][:20]!r}"
            )
        numbers.append(number)
    return tuple(numbers)


def _whole(cell: str) -> int | None:
    if _NUMBER.fullmatch(cell) and (number := float(cell.replace(",", "."))).is_integer():
        return int(number)
    return None
