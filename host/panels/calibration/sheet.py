"""Gains in a CSV file: a grid like the picture, or a list of its pixels."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.files import read_text
from scanlight.host.panels.calibration.gains import COLOR_NAMES, Gains, GainShape, checked
from scanlight.host.panels.sheets import COMMENT, rows_of

# The comma comes last, since beside any other it is a decimal point.
_DELIMITERS = ";\t| ,"
_SAMPLED_LINES, _SAMPLED_LETTERS = 50, 2000
_MOST_CELLS_A_PIXEL, _SPARE_CELLS = 16, 200_000
_NUMBER = re.compile(
    r"(?i)([+-]?(?:(?:\d++(?:[.,]\d++|\.)?|[.,]\d++)(?:e[+-]?\d+)?|nan|inf)) ?(%?)"
)
_XY, _RGB, _GREY = ("x", "y"), ("r", "g", "b"), ("gain",)
_OTHER_NAMES = {
    **dict(zip(COLOR_NAMES, _RGB, strict=True)),
    **{"column": "x", "col": "x", "row": "y", "value": "gain", "grey": "gain", "gray": "gain"},
}


class _SheetCell(NamedTuple):
    line: int
    column: int
    text: str


_Rows = list[list[_SheetCell]]


def read_sheet(path: Path, shape: GainShape) -> Gains:
    height, width, _ = shape
    names, rows = _data(path, shape)
    if not rows:
        raise InputError(f"{path} has no numbers: give each LED's gain, from 0 to 1")
    if not names and (len(rows), len(rows[0])) == (height * width, len(_XY + _RGB)):
        names = [*_XY, *_RGB]
    if names:
        cells = _listed(path, names, rows, shape)
    else:
        cells = _gridded(path, _without_labels(path, rows), shape)
    values = np.array([_read_number(path, cell) for cell in cells]).reshape(height, width, -1)
    return checked(
        values, shape, lambda *at: _place(path, cells[np.ravel_multi_index(at, values.shape)])
    )


def _data(path: Path, shape: GainShape) -> tuple[list[str], _Rows]:
    """The columns' names, if they are known ones, and the rows past titles and comments."""
    lines = read_text(path).replace("−", "-").split("\n")
    sample = [line[:_SAMPLED_LETTERS] for line in lines if line.strip()][:_SAMPLED_LINES]
    delimiter = max(_DELIMITERS, key=lambda each: _score(path, sample, each))
    height, width, _ = shape
    most_cells = _MOST_CELLS_A_PIXEL * height * width + _SPARE_CELLS
    names: list[str] = []
    rows: _Rows = []
    for number, cells in rows_of(path, lines, delimiter):
        if (most_cells := most_cells - sum(map(bool, cells))) < 0:
            raise InputError(f"{path} has far too many values for a {width}×{height} panel")
        if header := _header(cells, delimiter):
            if twice := [name for name in _XY + _RGB + _GREY if header.count(name) > 1]:
                raise InputError(f"{path}, line {number}: two columns are {twice[0]}: keep one")
            if rows and header != names:
                raise InputError(f"{path}, line {number}: a second table starts: keep one")
            names = header
        elif any(cells) and not COMMENT.match(cells[0]) and (rows or _is_data(cells, names)):
            while not cells[-1]:
                cells.pop()
            rows.append([_SheetCell(number, n, text) for n, text in enumerate(cells, 1)])
    return names, rows


def _score(path: Path, lines: list[str], delimiter: str) -> tuple[int, bool, int]:
    """How much sense the lines make when cut at `delimiter`."""
    rows = [[cell for cell in cells if cell] for _, cells in rows_of(path, lines, delimiter)]
    numbers = [number for cells in rows for cell in cells if (number := _number(cell)) is not None]
    whole_rows = sum(
        bool(_header(cells, delimiter)) or all(map(_NUMBER.fullmatch, cells))
        for cells in rows
        if cells
    )
    return whole_rows, bool(numbers) and max(numbers) <= 1, len(numbers)


def _header(cells: list[str], delimiter: str) -> list[str] | None:
    # np.savetxt puts "# " before its header.
    if delimiter == " " and cells[:1] == ["#"]:
        cells = re.split("[ ,]+", " ".join(cells[1:]))
    names = [re.sub(r"[\W_]+|\(.*\)", "", cell.lower()) for cell in cells]
    names = [re.sub(r"^gain(?=.)|(?<=.)gain$", "", name) for name in names]
    names = [_OTHER_NAMES.get(name, name) for name in names]
    # Over a grid, the colours come once for each pixel of a row.
    if len(names) > 3 and [*filter(None, names)] == [*_RGB] * max(2, names.count("r")):
        return None
    return names if {*_RGB} <= {*names} or {*_XY, *_GREY} <= {*names} else None


def _is_data(cells: list[str], names: Sequence[str]) -> bool:
    are_numbers = [bool(_NUMBER.fullmatch(cell)) for cell in cells if cell]
    return sum(are_numbers) > (0 if names else len(are_numbers) / 2)


def _without_labels(path: Path, rows: _Rows) -> _Rows:
    """Without the margin, and the numbers of columns and rows that pandas and people add."""
    if len(rows) > 1 and (_counts(rows[0]) or (not rows[0][0].text and _counts(rows[0][1:]))):
        rows = rows[1:]
    for row in rows:
        if len(row) != len(rows[0]):
            raise InputError(
                f"{path}, line {row[0].line} has {len(row)} values, and line {rows[0][0].line} "
                f"has {len(rows[0])}: give every row as many"
            )
    margin = next(n for n in range(len(rows[0])) if any(row[n].text for row in rows))
    first = [row[margin] for row in rows]
    are_words = len(rows) > 1 and not any(_NUMBER.fullmatch(cell.text) for cell in first)
    has_labels = len(rows[0]) > margin + 1 and (are_words or _counts(first))
    return [row[margin + has_labels :] for row in rows]


def _counts(cells: Sequence[_SheetCell]) -> bool:
    """Whether they count up from 0 or 1, and so far that they cannot be gains."""
    numbers = [_number(cell.text) for cell in cells]
    return len(cells) > 2 and any(numbers == [*range(n, n + len(cells))] for n in (0, 1))


def _gridded(path: Path, rows: _Rows, shape: GainShape) -> list[_SheetCell]:
    height, width, colors = shape
    pixels, found = height * width, (len(rows), len(rows[0]))
    for each in (1, 3):
        if found in (
            (height, width * each),
            (pixels, each),
            (pixels * each, 1),
            (1, pixels * each),
        ):
            return [cell for row in rows for cell in row]
    raise InputError(
        f"{path} has {found[0]:,} rows of {found[1]:,} values, and a {width}×{height} panel needs "
        f"{height} rows of {width * colors}, or {pixels:,} rows of {colors}"
    )


def _listed(path: Path, names: list[str], rows: _Rows, shape: GainShape) -> list[_SheetCell]:
    """Each row is a pixel: the one that it names, or else the next."""
    height, width, _ = shape

    def cells(row: list[_SheetCell], wanted: Sequence[str]) -> list[_SheetCell]:
        columns = map(names.index, wanted)
        return [row[n] if n < len(row) else _SheetCell(row[0].line, n + 1, "") for n in columns]

    for row in rows:
        if len(row) > len(names):
            raise InputError(f"{_place(path, row[-1])}: it has no name in the header: add one")
    gains = _RGB if {*_RGB} <= {*names} else _GREY
    if not {*_XY} <= {*names}:
        if any(names.count(name) for name in _XY):
            raise InputError(f"{path} has only one of the columns x and y: name both")
        return _gridded(path, [cells(row, gains) for row in rows], shape)

    pixels: dict[tuple[float, ...], list[_SheetCell]] = {}
    for row in rows:
        x, y = pixel = tuple(_read_number(path, cell) for cell in cells(row, _XY))
        where = f"{path}, line {row[0].line}: pixel {x:g},{y:g}"
        if not (x.is_integer() and y.is_integer() and 0 <= x < width and 0 <= y < height):
            raise InputError(f"{where} is none of the panel's {width}×{height}: count from 0")
        if pixel in pixels:
            raise InputError(f"{where} is on line {pixels[pixel][0].line} too: keep one")
        pixels[pixel] = cells(row, gains)
    if lacking := width * height - len(pixels):
        x, y = next((x, y) for y in range(height) for x in range(width) if (x, y) not in pixels)
        raise InputError(
            f"{path} lacks {lacking:,} of {width}×{height} pixels, the first at {x},{y}: give "
            "each a row"
        )
    return [cell for y in range(height) for x in range(width) for cell in pixels[x, y]]


def _read_number(path: Path, cell: _SheetCell) -> float:
    if (number := _number(cell.text)) is None:
        found = repr(cell.text[:20]) if cell.text else "empty"
        raise InputError(f"{_place(path, cell)} must be a number, not {found}")
    return number


def _number(text: str) -> float | None:
    if not (match := _NUMBER.fullmatch(text)):
        return None
    return float(match[1].replace(",", ".")) / (100 if match[2] else 1)


def _place(path: Path, cell: _SheetCell) -> str:
    return f"{path}, line {cell.line}, column {cell.column}"
