"""Reading a line in its eye, though it moves in the very sample of the clock's edge.

clock  __/‾‾\\__/‾‾\\__/‾‾\\________
late   __<  a  ><  b  ><  c  >____   is read just after each edge
early  < a><  b  ><  c  >_________   is read just before it, as a chip would
"""

import numpy as np

from scanlight.host.learn.latches import share
from scanlight.host.virtual.trace import Times, Wire

_JUDGED = 50_000


def lateness(wire: Wire, clocks: Times, period: float) -> int:
    """The picoseconds by which a line must move forward to be steady at the edges that take it."""
    if len(clocks) < 3 or not len(wire.edges):
        return 0
    edges = wire.edges[:: 1 + len(wire.edges) // _JUDGED]
    bit = float(np.median(np.diff(clocks[:_JUDGED])))
    after = np.clip(np.searchsorted(clocks, edges), 1, len(clocks) - 1)
    since, until = edges - clocks[after - 1], clocks[after] - edges
    offsets = np.rint(np.where(since < until, since, -until) / period)

    # With few samples a bit, the one after the edge may already be the middle of the bit.
    reach = max(1, bit / period // 4) if bit > 3.5 * period else 0
    critical = (offsets >= 0) & (offsets <= reach)
    in_bursts = critical | (since + until < 1.5 * bit)
    ahead, behind = int((offsets == -1).sum()), int((offsets[critical] > 0).sum())
    if share(critical[in_bursts]) < 0.02:
        # Edges that keep just ahead of the clock catch up with it now and then.
        is_close = ahead > 10 * (offsets == 1).sum() and share(offsets[in_bursts] == -1) > 0.2
        return round(period) if is_close and _meets(wire.edges, clocks) else 0
    leads = ahead > 10 * behind and share(offsets[in_bursts] == -1) > 0.02
    is_late = leads or _ends_bursts_late(since, until, bit, period)
    if is_late is None:
        is_late = share(offsets[in_bursts] == 0) > 0.02 and ahead >= behind
    return round((offsets[critical].max() + 1) * period) if is_late else 0


def _meets(edges: Times, clocks: Times) -> bool:
    return bool((clocks.take(np.searchsorted(clocks, edges), mode="clip") == edges).any())


def _ends_bursts_late(since: Times, until: Times, bit: float, period: float) -> bool | None:
    """A late line has edges one bit after a burst of the clock, and an early one a bit before."""
    if bit <= 3.5 * period:
        return None
    margin = max(1.1 * period, bit / 4)
    in_a_rest = since + until > 2 * (bit + margin)
    late, early = (int((in_a_rest & (np.abs(gap - bit) <= margin)).sum()) for gap in (since, until))
    if max(late, early) < 3 or min(late, early) > max(late, early) / 10:
        return None
    return late > early


def moved(wire: Wire, forward: int) -> Wire:
    return Wire(wire.initial, wire.edges - forward) if forward else wire
