"""Value change dumps, from any tool. The changes are parsed a block at a time, by numpy."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

from scanlight.host.learn.readers.capture import (
    MOST_SIGNALS,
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
from scanlight.host.virtual.trace import SECOND, Times

_UNITS = {"s": 1e12, "ms": 1e9, "us": 1e6, "ns": 1e3, "ps": 1, "fs": 1e-3}
_WIDEST_BUS = 8
_CODE_LETTERS = 7
_LONGEST_HEADER = 16 << 20


@dataclass(frozen=True)
class _Probe:
    name: str
    code: int
    bit: int
    toggles: Toggles


def read_vcd(blocks: Iterator[bytes], rate: float | None) -> Capture:
    head = []
    for block in blocks:
        before, found, rest = block.partition(b"$enddefinitions")
        head.append(before)
        if found:
            break
        if sum(map(len, head)) > _LONGEST_HEADER:
            raise ValueError(f"its header is over {_LONGEST_HEADER >> 20} MiB: export it again")
    else:
        raise ValueError("it ends within its header: export it again")
    header = b"".join(head).decode(errors="replace")
    scale = re.search(r"\$timescale\s++(\d++(?:\.\d+)?)\s*+([munpf]?s)\b", header, re.IGNORECASE)
    if not scale or not float(scale[1]):
        raise ValueError("it has no $timescale: add one, as in $timescale 1 ns $end")
    step = float(scale[1]) * _UNITS[scale[2].lower()]
    if not (probes := _probes(header)):
        raise ValueError("it declares no wires: export the digital channels")

    names, toggles = [each.name for each in probes], [each.toggles for each in probes]
    start, now, size, is_cut = None, 0, 0, False
    for block in chain([rest], blocks):
        if is_cut := is_enough(toggles, size := size + len(block)):
            break
        text = np.frombuffer(re.sub(rb"(?s)\$comment\s.*?(\$end|\Z)", b"", block) + b"\n", np.uint8)
        stamps = _read_changes(text, probes, now)
        if len(stamps):
            if (np.diff(stamps, prepend=now) < 0).any():
                raise ValueError("its time runs backwards: export it again")
            start, now = int(stamps[0]) if start is None else start, int(stamps[-1])
    trace = gather(names, toggles, step, start or 0, now)

    stated = re.search(r"Acquisition with .{,80} at (.{,20}Hz)", header)
    if rate := rate or (hertz(stated[1]) if stated else None):
        return Capture(trace, SECOND / rate, is_cut=is_cut)
    # Our own simulation is not sampled: its times are only rounded.
    is_ours = re.search(r"\$version\s+scanlight", header)
    return Capture(trace, step if is_ours else sample_period(trace), is_cut=is_cut)


def _probes(header: str) -> list[_Probe]:
    """A narrow bus becomes a probe for each bit. Wide ones and numbers are passed over."""
    probes: dict[tuple[str, int], _Probe] = {}
    check_probe_count(header.count("$var"), MOST_SIGNALS)
    for declaration in header.split("$var")[1:]:
        text, end, _ = declaration.partition("$end")
        words = text.split()
        if not end or len(words) < 4 or not re.fullmatch(r"\d{1,9}", words[1]):
            continue
        kind, size, letters = words[:3]
        name = re.sub(r" ?\[\d{1,9}:\d{1,9}\]$", "", " ".join(words[3:]))
        if kind not in ("real", "string", "event") and int(size) <= _WIDEST_BUS:
            code = int.from_bytes(letters.encode()[:_CODE_LETTERS], "little")
            for bit in range(int(size)):
                label = name if size == "1" else f"{name}{bit}"
                probes[label, code] = _Probe(label, code, bit, Toggles())
    check_probe_count(len(probes), MOST_SIGNALS)
    return list(probes.values())


def _read_changes(text: Bytes, probes: list[_Probe], now: int) -> Times:
    """Hand a block's changes to the probes, and give its time stamps."""
    borders = np.flatnonzero(np.diff(text > ord(" "), prepend=False))
    starts, ends = borders[::2], borders[1::2]
    first = text[starts]

    # A vector's value is followed by its code, which may itself look like anything.
    opens = np.isin(first, list(b"bBrRsS"))
    place = np.arange(len(first))
    opens &= (place - np.maximum.accumulate(np.where(opens, -1, place))) % 2 == 1
    is_code = np.append(False, opens)[:-1]
    is_stamp = (first == ord("#")) & ~is_code & (ends - starts > 1)
    try:
        stamps = fields(text, starts[is_stamp] + 1, ends[is_stamp]).astype(np.int64)
    except (ValueError, OverflowError):
        raise ValueError("one of its times is no whole number: export it again") from None

    changes = np.flatnonzero(is_code | np.isin(first, list(b"01xXzZ")))
    vector = is_code[changes]
    code_starts, code_ends = starts[changes] + ~vector, ends[changes]
    codes = np.zeros(len(changes), np.int64)
    for letter in range(min(_CODE_LETTERS, int((code_ends - code_starts).max(initial=0)))):
        at = code_starts + letter
        codes |= (text.take(at, mode="clip") * (at < code_ends)).astype(np.int64) << 8 * letter
    highest = starts[changes - vector] + vector
    lowest = np.where(vector, ends[changes - vector] - 1, highest)
    # Values that come before the first stamp are the levels at that stamp.
    times = np.append(now or stamps[:1].sum(), stamps)[np.cumsum(is_stamp)[changes]]

    order = np.argsort(codes, kind="stable")
    codes = codes[order]
    for probe in probes:
        own = order[slice(*np.searchsorted(codes, [probe.code, probe.code + 1]))]
        at = lowest[own] - probe.bit
        levels = (text.take(at, mode="clip") == ord("1")) & (at >= highest[own])
        probe.toggles.add(times[own], levels)
    return stamps
