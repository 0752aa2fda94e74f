"""The LAT pulses of a recording, and the words that were shifted in before each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.trace import Times, Wire

WORD_BITS = 16
CHANNELS = 16


def commonest(values: Times, default: int = 0) -> int:
    found, counts = np.unique(values, return_counts=True)
    return int(found[counts.argmax()]) if len(found) else default


def share(truths: NDArray[np.bool_]) -> float:
    return float(truths.mean()) if truths.size else 0.0


def pulses(wire: Wire) -> tuple[Times, Times]:
    """The rises and falls of the whole pulses."""
    falls = wire.falls[int(wire.initial) :]
    return wire.rises[: len(falls)], falls


@dataclass(frozen=True, eq=False)
class Latches:
    """For each pulse: its `lengths` in clock edges, and the edges `shifted` up to its fall."""

    clocks: Times
    both_edges: bool
    rises: Times
    falls: Times
    lengths: Times
    shifted: Times

    @classmethod
    def of(cls, dck: Wire, lat: Wire, both_edges: bool = False) -> "Latches":
        clocks = dck.edges if both_edges else dck.rises
        rises, falls = pulses(lat)
        shifted = np.searchsorted(clocks, falls, "right")
        lengths = shifted - np.searchsorted(clocks, rises, "right")
        return cls(clocks, both_edges, rises, falls, lengths, shifted)

    @property
    def blocks(self) -> Times:
        """The clock edges since the pulse before."""
        return np.diff(self.shifted, prepend=0)

    def words(self, wire: Wire, chosen: Times, count: int) -> NDArray[np.uint16]:
        """The last `count` words before each chosen pulse, since the clock may idle before them."""
        places = self.shifted[chosen, None] + np.arange(-count * WORD_BITS, 0)
        bits = wire.before(self.clocks.take(places, mode="clip"))
        return np.packbits(bits, axis=-1).view(">u2").astype(np.uint16)

    def words_on(self, wires: Sequence[Wire], chosen: Times, count: int) -> NDArray[np.uint16]:
        """The same by pulse, wire and word."""
        words = np.zeros((len(chosen), len(wires), count), np.uint16)
        for number, wire in enumerate(wires):
            words[:, number] = self.words(wire, chosen, count)
        return words


def lights_each_latch(oe: Wire, latches: Latches) -> bool:
    """A plain panel lights each latched row once, and a PWM chip's clock pays latches no heed."""
    lit = np.diff(np.searchsorted(oe.falls, latches.falls))
    return share(lit == 1) > 0.6 and share(lit <= 2) > 0.98
