"""The edges that are still on their way to the simulated board's input pins."""

from collections.abc import Sequence

import numpy as np

from scanlight.gateware.platforms.pads import Pin, resting_levels
from scanlight.host.virtual.engines.base import Changes, Timebase
from scanlight.host.virtual.trace import Times


class Inputs:
    """An edge that is already past takes effect at once."""

    def __init__(self, pins: Sequence[Pin], timebase: Timebase) -> None:
        self._timebase = timebase
        self._masks = {pin.name: 1 << bit for bit, pin in enumerate(pins)}
        self._levels = self._last_levels = resting_levels(pins)
        self._cycles = self._toggles = np.empty(0, np.int64)

    def add(self, name: str, edges: Times, level_before: bool | None = None) -> None:
        """Edges that follow the pin's earlier ones. `level_before` corrects where those end."""
        mask = self._masks[name]
        if level_before is not None and level_before != bool(self._last_levels & mask):
            edges = np.append(0, edges)
        if not len(edges):
            return
        if len(edges) % 2:
            self._last_levels ^= mask
        cycles = np.concatenate([self._cycles, self._timebase.cycle_at(edges)])
        order = np.argsort(cycles, kind="stable")
        self._cycles = cycles[order]
        self._toggles = np.concatenate([self._toggles, np.full(len(edges), mask)])[order]

    def before(self, cycle: int) -> Changes:
        count = self._cycles.searchsorted(cycle)
        changes = np.empty((count, 2), np.int64)
        changes[:, 0] = self._cycles[:count]
        changes[:, 1] = self._levels ^ np.bitwise_xor.accumulate(self._toggles[:count])
        return changes

    def applied(self, cycle: int) -> None:
        if count := self._cycles.searchsorted(cycle):
            self._levels ^= int(np.bitwise_xor.reduce(self._toggles[:count]))
            self._cycles, self._toggles = self._cycles[count:], self._toggles[count:]
