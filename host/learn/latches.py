"""The LAT pulses of a recording, and the words that were shifted in before each."""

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


def is_inverted(dck: Wire, lat: Wire) -> bool:
    """Whether the clock rests high and LAT moves with its rises, as for a panel that inverts it."""
    if len(dck.edges) < 4 or not len(lat.rises):
        return False

    def distance(clocks: Times) -> float:
        around = np.searchsorted(clocks, lat.rises) - np.array([[0], [1]])
        return float(np.median(np.abs(clocks.take(around, mode="clip") - lat.rises).min(axis=0)))

    longest_rest = int(np.diff(dck.edges).argmax())
    rests_high = bool(dck.before(dck.edges[longest_rest + 1 :][:1])[0])
    return rests_high and 4 * distance(dck.rises) < distance(dck.falls)


def read_latches(dck: Wire, lat: Wire) -> Latches:
    """A chip that shifts on both edges has its data latch over a falling one, 48 bits a chip."""
    rising = Latches.of(dck, lat)
    if commonest(rising.lengths) == 0:
        both = Latches.of(dck, lat, both_edges=True)
        long_commands = (both.lengths > 1).any()
        if commonest(both.lengths) == 1 and commonest(both.blocks) % 48 == 0 and long_commands:
            return both
    return rising
