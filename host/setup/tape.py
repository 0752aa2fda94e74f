"""Waveforms for the trial bitstream to play."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanlight.gateware.drivers.trial.ops import DATA_PINS, TAPE_WORDS, Order, OrderKind, Slots

Phrase = tuple[int, ...]

ALL_PINS = (1 << DATA_PINS) - 1
_AT = {name: field.offset for name, field in Slots}
_MOST_SLOTS = 1 << Slots["count"].width


@dataclass(frozen=True)
class Shifting:
    """How bits go out. A bit stands over both edges of its clock, so either polarity takes it.

    With `edge`, levels stand over that one alone: 0 rising, 1 falling. Chips that take
    `both_edges` get a bit for each.
    """

    invert_data: bool = False
    edge: int | None = None
    both_edges: bool = False
    dck_runs: bool = False


@dataclass
class Tape:
    """Words in phrases, between which it may be cut. Every method adds to it, and gives it back."""

    port: Shifting = field(default_factory=Shifting)
    phrases: list[Phrase] = field(default_factory=list)

    def __iadd__(self, other: "Tape") -> Self:
        self.phrases += other.phrases
        return self

    def __add__(self, other: "Tape") -> "Tape":
        return Tape(self.port, self.phrases + other.phrases)

    @property
    def slots(self) -> int:
        return slots_of([word for phrase in self.phrases for word in phrase])

    def order(self, kind: OrderKind, argument: int = 0) -> Self:
        self.phrases.append((kind << Order["kind"].offset | argument,))
        return self

    def skip(self, windows: int) -> Self:
        for done in range(0, windows, _MOST_SLOTS):
            self.order(OrderKind.SKIP, min(windows - done, _MOST_SLOTS) - 1)
        return self

    def rest(self, slots: int) -> Self:
        self.phrases += zip(_held(self.port, slots, dck=self.port.dck_runs))
        return self

    def gck_edges(self, count: int) -> Self:
        self.phrases.append(_held(self.port, count, dck=self.port.dck_runs, gck=True))
        return self

    def gck_pulse(self, slots: int) -> Self:
        return self.gck_edges(1).rest(slots - 1).gck_edges(1)

    def command(self, lat: int, gck_edge: bool = False) -> Self:
        """LAT over that many clocks. A `gck_edge` comes just before it falls."""
        bits = max(lat, 1) + self.port.both_edges * (max(lat, 1) % 2)
        self.phrases.append(_shifted(self.port, bytes(bits), lat, False, gck_edge))
        return self

    def bits(self, pins: ArrayLike, lat: int | None = None, are_levels: bool = False) -> Self:
        """Each value has a bit for each data pin. `lat` clocks end it in a latch."""
        self.phrases.append(
            _shifted(self.port, np.asarray(pins, np.uint8).tobytes(), lat, are_levels, False)
        )
        return self

    def words(self, words: ArrayLike, lat: int | None, are_levels: bool = False) -> Self:
        """16-bit words, by data pin and then in shift order."""
        bits = np.unpackbits(np.asarray(words).astype(">u2", order="C").view(np.uint8), axis=1)
        return self.bits(pin_masks(bits), lat, are_levels)

    def sample(self) -> Self:
        """DO, once it has had time to come back."""
        self.phrases.append(_held(self.port, 2))
        return self.order(OrderKind.SAMPLE)

    def reels(self, last: OrderKind = OrderKind.END) -> Iterator[NDArray[np.uint16]]:
        """The frames that hold it."""
        reel: list[int] = []
        for phrase in self.phrases:
            if len(reel) + len(phrase) >= TAPE_WORDS:
                yield _padded(reel, OrderKind.END)
                reel = []
            reel += phrase
        yield _padded(reel, last)


def slots_of(words: ArrayLike) -> int:
    """How long they play, but for any waiting."""
    played = np.trim_zeros(np.asarray(words, np.uint16))
    return int(np.where(played >> _AT["is_slots"], played % _MOST_SLOTS + 1, 1).sum())


def pin_masks(bits: NDArray[np.uint8] | NDArray[np.bool_]) -> NDArray[np.uint8]:
    """From a row of bits for each data pin."""
    return np.packbits(bits, axis=0, bitorder="little").ravel()


def _padded(words: list[int], last: OrderKind) -> NDArray[np.uint16]:
    reel = np.zeros(TAPE_WORDS, np.uint16)
    reel[: len(words) + 1] = [*words, last << Order["kind"].offset]
    return reel


def _held(port: Shifting, slots: int, data: int = 0, **flags: bool) -> Phrase:
    word = 1 << _AT["is_slots"] | (data ^ ALL_PINS * port.invert_data) << _AT["data"]
    word |= sum(level << _AT[name] for name, level in flags.items())
    return tuple(word | min(slots - done, _MOST_SLOTS) - 1 for done in range(0, slots, _MOST_SLOTS))


@lru_cache(maxsize=1024)
def _shifted(
    port: Shifting, bits: bytes, lat: int | None, are_levels: bool, gck_edge: bool
) -> Phrase:
    per_bit = 2 - port.both_edges
    slots = np.frombuffer(bits, np.uint8).repeat(per_bit)
    if are_levels and port.edge is not None and not port.both_edges:
        slots[1 - port.edge :: 2] = 0
    slots[len(slots) - per_bit * (lat or 0) :] |= 1 << DATA_PINS
    starts = np.flatnonzero(np.append(True, slots[1:] != slots[:-1]))
    words: Phrase = ()
    for levels, count in zip(slots[starts], np.diff(starts, append=len(slots)), strict=True):
        words += _held(
            port, int(count), int(levels) & ALL_PINS, lat=int(levels) > ALL_PINS, dck=True
        )
    if lat == 0:
        words += _held(port, 1) + _held(port, 1, lat=True)
    if gck_edge:
        words += _held(port, 1, lat=True, gck=True)
    return words if lat is None else words + _held(port, 2, dck=port.dck_runs)
