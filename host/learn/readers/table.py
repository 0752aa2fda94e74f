"""CSV from a logic analyser: a row for each sample, or for each change with a time column."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from scanlight.host.learn.readers.capture import (
    ANY_RATE,
    LONGEST,
    Bytes,
    Capture,
    Toggles,
    check_probe_count,
    fields,
    gather,
    hertz,
    is_enough,
    sample_period,
)
from scanlight.host.virtual.trace import NS, SECOND, Times

_UNITS = {
    r"\bps\b|picos": 1,
    r"\bns\b|nanos": 10**3,
    r"\b[uµμ]s\b|micros": 10**6,
    r"\bms\b|millis": 10**9,
}
_ROWS_TO_JUDGE = 50
_NO_TIME = "its first column is no number or ISO 8601 time: export the times in seconds"


@dataclass(frozen=True)
class _Columns:
    """`unit` is the picoseconds of the time column's unit, or None if it counts samples.

    A column of dates has an `origin`: the first, in nanoseconds.
    """

    separator: str
    count: int
    probes: dict[int, str]
    time: int | None
    unit: int | None
    origin: int | None = None


def read_table(blocks: Iterator[bytes], rate: float | None) -> Capture:
    first = next(blocks, b"")
    row = re.search(rb'(?m)^[ "]*+[-+.\d][^\n]*?[,;\t][ "]*+[01][ "]*+(?:[,;\t]|$)', first)
    if not row:
        raise ValueError("it is no sigrok session, VCD or CSV of logic levels: export one of those")
    header, body = first[: row.start()].decode(errors="replace"), first[row.start() :]
    lines = body.decode(errors="replace").split("\n", _ROWS_TO_JUDGE)[:-1]
    # Probes may be named 0, 1, 2, ...
    if re.match(r"\W*0\W+1\W+2\b", lines[0]):
        header, body = header + lines.pop(0), body.partition(b"\n")[2]
    columns = _columns(header, [line for line in lines if line.strip()] or ["0"])
    stated = re.search(r"(?im)sample ?rate\W{1,9}(.{,40}?)[ \t,;\"]*+$", header)
    rate = rate or (hertz(stated[1]) if stated else None)
    ticks = 1
    if stated and rate and columns.time is not None and re.search(r"libsigrok 0\.[45]", header):
        # These versions count time in a period that they round down, and may not name its unit.
        own = int(hertz(stated[1]) or rate)
        ticks = next(1000**power for power in range(5) if 1000**power >= own) // own
        columns = replace(columns, unit=None)
    has_rate = bool(rate or columns.unit)
    rate = rate if has_rate else ANY_RATE

    probes = [Toggles() for _ in columns.probes]
    rows, start, now, size, is_cut = 0, None, -LONGEST, 0, False
    for block in chain([body], blocks):
        if is_cut := is_enough(probes, size := size + len(block)):
            break
        text, ends = _cells(block, columns, rows)
        if not len(ends):
            continue
        letters = text[ends[:, list(columns.probes)] - 1]
        if len(wrong := np.flatnonzero(letters | 1 != ord("1"))):
            number = rows + wrong[0] // len(probes) + 1
            raise ValueError(f"row {number} of its samples has a level that is not 0 or 1")
        moved = np.zeros(len(ends), bool)
        moved[[0, 1 % len(ends), -1]] = True
        moved[np.flatnonzero(letters[1:] != letters[:-1]) // len(probes) + 1] = True
        kept = np.flatnonzero(moved)
        times = rows + kept if columns.time is None else _times(text, ends, kept, columns)
        if (np.diff(times, prepend=now) < 0).any():
            raise ValueError("its time runs backwards: sort the rows by time")
        for probe, levels in zip(probes, (letters[kept] == ord("1")).T, strict=True):
            probe.add(times, levels)
        rows, now = rows + len(ends), int(times[-1])
        start = int(times[0]) if start is None else start

    step = SECOND / rate / ticks if rate and not columns.unit else 1
    trace = gather(list(columns.probes.values()), probes, step, start or 0, now + 1 if rows else 0)
    return Capture(trace, SECOND / rate if rate else sample_period(trace), has_rate, is_cut)


def _columns(header: str, lines: list[str]) -> _Columns:
    separator = next((each for each in "\t;" if each in lines[0]), ",")
    check_probe_count(lines[0].count(separator))
    rows = [re.sub(r'[ "]', "", line).split(separator) for line in lines]
    count = len(rows[0])
    titles = [line for line in header.split("\n") if line.strip() and line[0] not in ";#"]
    names = next(csv.reader(titles[-1:], delimiter=separator, skipinitialspace=True), [])
    names = [name.strip() for name in names] if len(names) == count else [""] * count

    logic = [
        column
        for column in range(count)
        if all(row[column] in ("0", "1") for row in rows if len(row) == count)
    ]
    title = names[0].lower().replace("_", " ")
    timed = 0 not in logic or bool(re.match(r"time|sample|\w*seconds", title))
    logic = logic[1:] if timed and 0 in logic else logic
    if not logic:
        raise ValueError("it has no column of 0 and 1: export each digital channel as a column")
    # sigrok heads every column "logic", and names the probes in a comment.
    listed = re.search(r"Channels \(.{,20}?\): *(.*)", header)
    labels = listed[1].split(", ") if listed else []
    probes = {
        column: names[column]
        if names[column] not in ("", "logic")
        else (labels[number].strip() if number < len(labels) else f"D{number}")
        for number, column in enumerate(logic)
    }
    unit = next((ps for sign, ps in _UNITS.items() if re.search(sign, title)), SECOND)
    counts = not timed or re.match(r"sample|index", title)
    if re.match(r"\d{4}-\d\d-\d\d", rows[0][0]):
        (origin,) = _nanoseconds(np.array([rows[0][0].encode()])).tolist()
        return _Columns(separator, count, probes, 0, NS, origin)
    return _Columns(separator, count, probes, 0 if timed else None, None if counts else unit)


def _cells(block: bytes, columns: _Columns, rows_before: int) -> tuple[Bytes, Times]:
    """A block without its padding, and where each cell of each row ends."""
    block = block.translate(None, b' "')
    if b"\n\n" in block or block.startswith(b"\n"):
        block = re.sub(rb"\n+", b"\n", block).lstrip(b"\n")
    text = np.frombuffer(block, np.uint8)
    ends = np.flatnonzero((text == ord(columns.separator)) | (text == ord("\n")))
    widths = np.diff(np.flatnonzero(text[ends] == ord("\n")), prepend=-1)
    # An export that was cut off may end in part of a row.
    if len(widths) == 1 and widths[0] < columns.count:
        return text, ends[:0]
    if len(wrong := np.flatnonzero(widths != columns.count)):
        raise ValueError(
            f"row {rows_before + wrong[0] + 1} of its samples has {widths[wrong[0]]} columns, "
            f"not {columns.count}: export it again"
        )
    return text, ends.reshape(-1, columns.count)


def _times(text: Bytes, ends: Times, rows: Times, columns: _Columns) -> Times:
    starts = np.append(0, ends[:-1, -1] + 1)[rows]
    cells = fields(np.where(text == ord(","), np.uint8(ord(".")), text), starts, ends[rows, 0])
    if columns.origin is not None:
        times = (_nanoseconds(cells) - columns.origin) * float(NS)
    else:
        try:
            times = cells.astype(np.float64) * (columns.unit or 1)
        except ValueError:
            raise ValueError(_NO_TIME) from None
    if not (np.abs(times) < LONGEST).all():
        raise ValueError("its times are out of range: export them in seconds from the start")
    return np.asarray(np.rint(times), np.int64)


def _nanoseconds(cells: NDArray[np.bytes_]) -> Times:
    """From times such as 2024-05-06T07:08:09.123456789+00:00. The zone is passed over."""
    letters = cells.view(np.uint8).reshape(len(cells), -1)
    # A space in place of the T has gone with the padding.
    if b"T" not in cells[0]:
        letters = np.insert(letters, min(10, letters.shape[1]), ord("T"), axis=1)
    clock = letters[:, 11:]
    clock[np.logical_or.accumulate(np.isin(clock, list(b"Z+-")), axis=1)] = 0
    try:
        dates = letters.view(f"S{letters.shape[1]}").ravel().astype("datetime64[ns]")
    except ValueError:
        raise ValueError(_NO_TIME) from None
    return np.asarray(dates, np.int64)
