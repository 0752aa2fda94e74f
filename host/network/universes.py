"""A picture cut into DMX universes, for sACN and Art-Net."""

from scanlight.host.network.canvas import Canvas
from scanlight.host.network.receiver import Ignored, Receiver, Show
from scanlight.host.network.sequences import UniverseNumbering
from scanlight.host.network.sources import Sources

# A packet up to this far behind is late. One further behind is from a sender that started again.
LATE_WINDOW = 20


class UniverseReceiver(Receiver):
    def __init__(self, size: tuple[int, int], show: Show, first: int, channels: int) -> None:
        super().__init__(size, show)
        picture_bytes = 3 * size[0] * size[1]
        self.channels = channels
        self.universes = range(first, first + -(-picture_bytes // channels))
        self.canvas = Canvas(picture_bytes, self._show_rgb, self.counts, UniverseNumbering)
        self._sources = {universe: Sources() for universe in self.universes}

    def _sources_of(self, universe: int) -> Sources:
        if universe not in self.universes:
            raise Ignored(f"not in universes {self.universes[0]} to {self.universes[-1]}")
        return self._sources[universe]

    def _write(
        self, universe: int, data: bytes, now: float, step: int | None, hold_until: float
    ) -> None:
        offset = self.universes.index(universe) * self.channels
        self.canvas.write(offset, data[: self.channels], now, step, hold_until, self.channels)
