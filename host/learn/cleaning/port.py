"""How the chips take their clock: on its rises, on its falls through an inverter, or on both."""

from collections.abc import Sequence

import numpy as np

from scanlight.host.learn.cleaning.skew import lateness, moved
from scanlight.host.learn.latches import Latches, commonest, share
from scanlight.host.virtual.trace import Wire

_WIDE_CHIP_BITS = 48
_JUDGED = 50_000


def is_inverted(dck: Wire, lat: Wire, period: float) -> bool:
    """Whether the clock rests high and LAT moves with its rises, as for a panel that inverts it."""
    if len(dck.edges) < 4 or not len(lat.rises):
        return False

    def distance(clocks: np.ndarray) -> float:
        around = np.searchsorted(clocks, lat.rises) - np.array([[0], [1]])
        return float(np.median(np.abs(clocks.take(around, mode="clip") - lat.rises).min(axis=0)))

    levels = np.diff(dck.edges)
    usual, longest = np.median(levels[:_JUDGED]), int(levels.argmax())
    # A clock that never rests shows no polarity, and a coarse sample hides a little skew.
    if levels[longest] < 3 * usual:
        return bool(usual > 15 * period and distance(dck.rises) < period)
    rests_high = bool(dck.before(dck.edges[longest + 1 :][:1])[0])
    return rests_high and 2 * distance(dck.rises) < distance(dck.falls)


def read_latches(dck: Wire, lat: Wire, period: float, data: Sequence[Wire] = ()) -> Latches:
    """A chip that shifts on both edges has its data latch over a falling one, 48 bits a chip."""
    rising = Latches.of(dck, moved(lat, lateness(lat, dck.rises, period)))
    is_over_a_rise = commonest(Latches.of(dck, lat).lengths) > 0
    if len(dck.edges) < 4 or (is_over_a_rise and not _has_double_rate(dck, data)):
        return rising
    both = Latches.of(dck, moved(lat, lateness(lat, dck.edges, period)), both_edges=True)
    is_wide = commonest(both.blocks) % _WIDE_CHIP_BITS == 0
    return both if commonest(both.lengths) == 1 and is_wide and (both.lengths > 1).any() else rising


def _has_double_rate(dck: Wire, data: Sequence[Wire]) -> bool:
    clock = np.median(np.diff(dck.rises[:_JUDGED]))
    return any(share(np.diff(wire.edges[:_JUDGED]) < 0.7 * clock) > 0.05 for wire in data)
