"""What the LAT pulses mean: data latches, VSYNC, register writes and bare commands."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np
from numpy.typing import NDArray

from scanlight.host.learn.latches import CHANNELS, WORD_BITS, Latches, commonest, share
from scanlight.host.virtual.trace import Times, Wire

# Idle clocks before a command look like a word of zeros. No known chip writes with these,
# but for one whose L12 ends a block of just the chain's length, and has no VSYNC after it.
_BARE = (3, 12, 13, 14)
_UNLOCK = 14
_LONGEST_CHAIN = 256


@dataclass(frozen=True)
class Write:
    """`values` has a word for each recorded data pin."""

    lat: int
    values: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Commands:
    """Pulses are known by their place in `latches`. A length of None was not seen.

    `uneven` counts the writes whose words differ from chip to chip. `names` overrules the roles.
    """

    latches: Latches
    latch_lat: int
    vsync_lat: int | None
    unlock_lat: int | None
    chips: int
    word_bits: int
    dck_runs: bool
    writes: dict[int, Write]
    uneven: int = 0
    names: Mapping[int, str] = field(default_factory=dict)

    def places(self, length: int | None) -> Times:
        return np.flatnonzero(self.latches.lengths == length)

    @property
    def vsyncs(self) -> Times:
        return self.latches.falls[self.places(self.vsync_lat)]

    @property
    def distinct_writes(self) -> list[Write]:
        return list(dict.fromkeys(self.writes.values()))

    @property
    def write_lats(self) -> list[int]:
        return list(dict.fromkeys(write.lat for write in self.writes.values()))

    @property
    def bare_lats(self) -> list[int]:
        others = {self.latch_lat, self.vsync_lat, *self.write_lats}
        return [
            length for length in np.unique(self.latches.lengths).tolist() if length not in others
        ]

    def beside_vsync(self, direction: int) -> list[int]:
        """The longest run of bare commands just before (-1) or after (1) a VSYNC, in time order."""
        lengths, bare = self.latches.lengths, self.bare_lats
        runs = (
            list(takewhile(bare.__contains__, lengths[place::direction][1:9].tolist()))
            for place in self.places(self.vsync_lat)
        )
        return max(runs, key=len, default=[])[::direction]

    def loads(self, end: int) -> list[Times]:
        """The data latches of each load whose start and end were both recorded."""
        data, vsyncs = self.places(self.latch_lat), self.places(self.vsync_lat)
        first, *loads = np.split(data, np.searchsorted(data, vsyncs))
        if not loads:
            return []
        if len(last := loads[-1]):
            times = self.latches.falls[last]
            ended = len(last) > 1 and end - times[-1] > 20 * np.diff(times).max()
            as_long = any(len(load) == len(last) for load in loads[:-1])
            # Most chips have their last line's number in the top byte of a register.
            stated = {
                (word >> 8 & 31) + 1 for write in self.writes.values() for word in write.values
            }
            is_stated = len(loads) == 1 and len(last) // CHANNELS in stated - {1}
            if len(last) % CHANNELS or not (ended or as_long or is_stated):
                loads.pop()
        loads = [load for load in loads if len(load)]
        if len(first) and first[0] > 0 and len(first) % CHANNELS == 0:
            loads = [first, *loads] if not loads or len(first) == len(loads[0]) else loads
        return loads

    def role(self, length: int) -> str:
        if length in self.names:
            return self.names[length]
        if length in self.write_lats:
            return "register write"
        roles = {self.unlock_lat: "unlock", self.vsync_lat: "VSYNC", self.latch_lat: "data latch"}
        return roles.get(length, "command")


def read_commands(latches: Latches, data: Sequence[Wire]) -> Commands:
    lengths, blocks = latches.lengths, latches.blocks
    # In a short recording of a start-up, writes outnumber data latches but seldom come in rows.
    in_rows = lengths[1:][lengths[1:] == lengths[:-1]]
    latch_lat = 1 if (in_rows == 1).sum() >= CHANNELS - 1 else commonest(in_rows, 1)
    block = commonest(blocks[1:][(lengths[1:] == latch_lat) & (lengths[:-1] == latch_lat)])
    count = int(np.clip(block // WORD_BITS, 1, _LONGEST_CHAIN))

    others = np.flatnonzero((lengths != latch_lat) & (latches.shifted >= count * WORD_BITS))
    words = latches.words_on(data, others, count)
    own = lengths[others]
    patterned = ((words[..., -1] != 0) & (words[..., -1] != 0xFFFF)).any(axis=1)
    patterned &= blocks[others] >= WORD_BITS
    written = {n for n in np.unique(own).tolist() if share(patterned[own == n]) > 0.3}

    before = lengths[np.maximum(others - 1, 0)]
    unlock = commonest(before[np.isin(own, list(written))], _UNLOCK)
    if unlock in (latch_lat, *written) or unlock <= 3:
        unlock = _UNLOCK
    has_unlock = unlock in lengths and unlock not in written
    for length in set(own.tolist()) - {*_BARE, unlock}:
        fills_chain = blocks[others] >= count * WORD_BITS
        if share((fills_chain & ((before == unlock) | (not has_unlock)))[own == length]) > 0.5:
            written.add(length)
    is_word = (blocks[others] == count * WORD_BITS) & (lengths.take(others + 1, mode="clip") > 3)
    if share((is_word & (before == unlock))[own == 12]) > 0.9:
        written.add(12)

    bare = lengths[~np.isin(lengths, [0, latch_lat, unlock, *written])]
    vsync_lat = commonest(bare[bare <= 3]) or None
    # A plain panel's start-up writes are long, and come with no unlock.
    if not vsync_lat and has_unlock:
        later = lengths[np.argmax(lengths == latch_lat) :]
        vsync_lat = commonest(later[np.isin(later, bare[bare < 12])]) or None

    rests = np.diff(latches.clocks[latches.shifted[0] :])
    dck_runs = len(rests) > 0 and bool(rests.max() < 3 * np.median(rests))
    is_write = np.isin(own, list(written))
    words = words[is_write]
    per_chip = 3 if latches.both_edges or _repeats_in_threes(words) else 1
    if (dck_runs or block % WORD_BITS) and per_chip == 1 and patterned[is_write].any():
        # Idle clocks hide where a block starts, but a write repeats its word for every chip.
        same = (words == words[..., -1:]).all(axis=1)[patterned[is_write], ::-1]
        repeats = commonest(same.cumprod(axis=1).sum(axis=1))
        count = count if words[..., :-repeats].any() else repeats
    chips = max(1, count // per_chip)
    writes, uneven = writes_at(latches, data, others[is_write], chips, per_chip)
    unlock_lat = unlock if has_unlock else None
    bits = per_chip * WORD_BITS
    return Commands(
        latches, latch_lat, vsync_lat, unlock_lat, chips, bits, dck_runs, writes, uneven
    )


def writes_at(
    latches: Latches, data: Sequence[Wire], places: Times, chips: int, per_chip: int
) -> tuple[dict[int, Write], int]:
    """The nearest chip's words, and how many writes give another chip other ones."""
    words = latches.words_on(data, places, chips * per_chip)
    words = words.reshape(len(places), len(data), chips, per_chip)
    writes = {
        place: Write(int(latches.lengths[place]), tuple(map(_joined, pins)))
        for place, pins in zip(places.tolist(), words[:, :, -1].tolist(), strict=True)
    }
    return writes, int((words != words[:, :, -1:]).any(axis=(1, 2, 3)).sum())


def _repeats_in_threes(words: NDArray[np.uint16]) -> bool:
    if words.shape[-1] % 3 or not words.size or (words[..., 3:] != words[..., :-3]).any():
        return False
    return bool((words[..., -1] != words[..., -2]).any() and (words[..., 0] != 0).any())


def _joined(words: Sequence[int]) -> int:
    return sum(word << WORD_BITS * place for place, word in enumerate(reversed(words)))
