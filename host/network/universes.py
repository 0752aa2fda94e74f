"""A picture cut into DMX universes, for sACN and Art-Net."""

from collections.abc import Mapping
from typing import ClassVar

from scanlight.host.network.canvas import Canvas
from scanlight.host.network.formats import RGB, WireFormat
from scanlight.host.network.misfits import Expectation, HeardPiece, Misfit, universe_misfit
from scanlight.host.network.receiver import Ignored, Receiver, Show
from scanlight.host.network.sequences import FrameNumbers, UniverseNumbering
from scanlight.host.network.sources import Sources

# A packet up to this far behind is late. One further behind is from a sender that started again.
LATE_WINDOW = 20


class UniverseReceiver(Receiver):
    sequence_modulus: ClassVar[int]

    def __init__(
        self,
        size: tuple[int, int],
        show: Show,
        first: int,
        channels: int,
        *,
        wire_format: WireFormat = RGB,
        is_share: bool = False,
    ) -> None:
        super().__init__(size, show, wire_format, is_share)
        picture_bytes = wire_format.picture_bytes(size)
        self.channels = channels
        self.universes = range(first, first + -(-picture_bytes // channels))
        self.canvas = Canvas(picture_bytes, self._decode, self.counts, UniverseNumbering)
        self._sources = {universe: Sources() for universe in self.universes}
        self._frame_numbers = FrameNumbers(self.sequence_modulus)

    def _sources_of(self, universe: int) -> Sources:
        if universe not in self.universes:
            raise Ignored(f"not in universes {self.universes[0]} to {self.universes[-1]}")
        return self._sources[universe]

    def _write(
        self,
        universe: int,
        data: bytes,
        now: float,
        sequence: int,
        step: int | None,
        hold_until: float,
    ) -> None:
        offset = self.universes.index(universe) * self.channels
        renumbered = self._frame_numbers.starts_frame(sequence, step)
        data = data[: self.channels]
        self.canvas.write(offset, data, now, step, hold_until, self.channels, renumbered)

    def _misfit(self, pieces: Mapping[int, HeardPiece]) -> Misfit | None:
        expected = Expectation(self.size, self._format, self.universes, self._is_share)
        return universe_misfit(pieces, expected, self.channels)
