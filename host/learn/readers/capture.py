"""A recording, and what its readers share."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.trace import SECOND, Times, Trace, Wire

Bytes = NDArray[np.uint8]
Bits = NDArray[np.bool_]

BLOCK_BYTES = 2 << 20
LONGEST = 10**6 * SECOND
# Far above any analyser's probes, and any design's signals.
MOST_PROBES, MOST_SIGNALS = 512, 20_000
# Reading stops at either. That is many frames of a busy panel, or a minute of a still one.
MOST_EDGES, MOST_BYTES = 20_000_000, 2 << 30
# For a file that states no rate. Its edges still have an order.
ANY_RATE = 100e6

_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


@dataclass(frozen=True)
class Capture:
    """The probes under their own names. `period` is the picoseconds between samples.

    Without `has_rate` the times are made up. `is_cut` says that the file goes on.
    """

    trace: Trace
    period: float
    has_rate: bool = True
    is_cut: bool = False


class Toggles:
    """Gathers one probe's edges from its levels, a piece at a time."""

    def __init__(self) -> None:
        self._initial: bool | None = None
        self._level = False
        self.count = 0
        self._edges: list[Times] = [np.empty(0, np.int64)]

    def add(self, times: Times, levels: Bits) -> None:
        if not len(levels):
            return
        if self._initial is None:
            self._initial = self._level = bool(levels[0])
        self._edges.append(times[np.diff(levels, prepend=self._level)])
        self._level = bool(levels[-1])
        self.count += len(self._edges[-1])

    def wire(self, step: float, start: int) -> Wire:
        """`step` is the picoseconds of one unit of the times. Pulses of no length are dropped."""
        edges, initial = np.concatenate(self._edges), bool(self._initial)
        self._edges = []
        edges = np.rint((edges - start) * step).astype(np.int64)
        if (edges[1:] == edges[:-1]).any():
            edges, repeats = np.unique(edges, return_counts=True)
            edges = edges[repeats % 2 == 1]
        if len(edges) and edges[0] == 0:
            return Wire(not initial, edges[1:])
        return Wire(initial, edges)


def is_enough(probes: Iterable[Toggles], bytes_read: int) -> bool:
    return bytes_read > MOST_BYTES or sum(probe.count for probe in probes) > MOST_EDGES


def check_probe_count(count: int, most: int = MOST_PROBES) -> None:
    if count > most:
        raise ValueError(f"it has over {most:,} probes: export only those on the panel's pins")


def sampled_capture(
    probes: Sequence[tuple[str, Toggles]], samples: int, rate: float | None, is_cut: bool
) -> Capture:
    """From probes whose times count samples."""
    period = SECOND / (rate or ANY_RATE)
    names, toggles = [name for name, _ in probes], [each for _, each in probes]
    return Capture(gather(names, toggles, period, 0, samples), period, bool(rate), is_cut)


def gather(
    names: Sequence[str], probes: Sequence[Toggles], step: float, start: int, end: int
) -> Trace:
    """A trace that starts at 0. A name that comes twice gets a number."""
    if (end - start) * step > LONGEST:
        raise ValueError("its times span more than ten days: check their unit")
    wires: dict[str, Wire] = {}
    for number, (name, probe) in enumerate(zip(names, probes, strict=True)):
        wires[f"{name} ({number})" if name in wires else name] = probe.wire(step, start)
    last = max((int(wire.edges[-1]) for wire in wires.values() if len(wire.edges)), default=0)
    return Trace(wires, 0, max(round((end - start) * step), last + 1))


def hertz(text: str) -> float | None:
    """A rate such as "24 MHz", "24M" or "2.4e7"."""
    number = r"(\d+(?:[.,]\d*)?(?:e\+?\d+)?)"
    match = re.fullmatch(rf"\s*{number}\s*([kmg]?)\s*(hz|sa?/s|sps)?\s*", text.lower())
    rate = float(match[1].replace(",", ".")) * _PREFIXES[match[2]] if match else 0
    return rate if 1 <= rate <= SECOND else None


def sample_period(trace: Trace) -> float:
    """The grid that the edges lie on, for a file that has only their rounded times."""
    times = np.unique(np.concatenate([wire.edges[:100_000] for wire in trace.wires.values()]))
    gaps = np.diff(times)
    if not len(gaps):
        return 1
    step, least = int(np.gcd.reduce(gaps)), int(gaps.min())
    if least < 4 * step:
        return step
    for parts in range(1, 9):
        period = float(gaps[gaps <= least + step].mean()) / parts
        short = gaps[gaps < 12 * period]
        counts = np.rint(short / period)
        period = float(short.sum() / counts.sum())
        if period >= 4 * step and (np.abs(short - counts * period) < 1.2 * step).all():
            return period
    return step


def fields(text: Bytes, starts: Times, ends: Times) -> NDArray[np.bytes_]:
    """The pieces of text between these places, as one array of strings."""
    width = int((ends - starts).max(initial=1))
    if width > 40:
        raise ValueError("a time has too many digits")
    letters = np.zeros((len(starts), width), np.uint8)
    for place in range(width):
        letters[:, place] = text.take(starts + place, mode="clip") * (starts + place < ends)
    return letters.view(f"S{width}").ravel()
