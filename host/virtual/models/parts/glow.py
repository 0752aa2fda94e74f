"""For how long each LED shines, whether or not the waveform makes whole cycles."""

import numpy as np
from numpy.typing import ArrayLike

from scanlight.host.virtual.models.base import Glow
from scanlight.host.virtual.models.parts.rows import Selection, unpack_rows
from scanlight.host.virtual.trace import Times


def time_at(counts: ArrayLike, start: int, edges: Times, end: int) -> Times:
    """When that many of a piece's edges have passed, held within the piece."""
    times = np.concatenate(([start], edges, [end]))
    return np.asarray(times[np.clip(counts, 0, len(times) - 1)])


def add_glow(glow: Glow, rows: Selection, on: Times, off: Times, share: ArrayLike) -> None:
    """Outputs give their `share` of full light from `on` to `off`, to the rows selected meanwhile.

    The three are indexed by visit, data pin, chip and output.
    """
    on, off, shares = np.broadcast_arrays(on, off, share)
    _, pin, chip, output = shining = np.nonzero((off > on) & (shares > 0))
    if not len(pin):
        return
    since = np.append(min(on.min(), rows.changes.min(initial=on.min())), rows.changes)
    selected = unpack_rows(rows.masks, glow.shape[1])
    before = np.cumsum(np.diff(since, prepend=since[0])[:, None] * np.roll(selected, 1, 0), axis=0)

    def selected_until(times: Times) -> Times:
        span = since.searchsorted(times, "right") - 1
        return np.asarray(before[span] + selected[span] * (times - since[span])[:, None])

    lit = selected_until(off[shining]) - selected_until(on[shining])
    np.add.at(glow.transpose(0, 2, 3, 1), (pin, chip, output), lit * shares[shining][:, None])
