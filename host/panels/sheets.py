"""The cells of CSV files, as spreadsheets save them."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from scanlight.host.errors import InputError

# A spreadsheet's errors, such as #REF!, are no comments.
COMMENT = re.compile(r"#(?!N/A$|[A-Z/0]+[!?]$)")


def rows_of(path: Path, lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Each row with its line's number."""
    if delimiter == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip().strip("'\ufeff\u200b") for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}: save it as CSV") from None
