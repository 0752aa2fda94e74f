"""Noise that a line's own timing gives away: spikes of one sample, and bouncing edges."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scanlight.host.learn.latches import pulses, share
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.virtual.trace import NS, Times, Trace, Wire

Bits = NDArray[np.bool_]

_SETTLING = 200 * NS
# A width is usual if this share of a line's pulses has it.
_USUAL = 0.01
# A storm has this many spikes, on three probes or more, and no calm of this many samples.
_STORM_SPIKES, _CALM = 20, 50


def find_spikes(capture: Capture) -> tuple[Capture, dict[str, Times]]:
    """The recording without any storm at its ends, and the first edge of each probe's spikes."""
    trace, period = capture.trace, capture.period
    spikes = {name: _spikes(wire, period) for name, wire in trace.wires.items()}
    times = {name: trace[name].edges[found] for name, found in spikes.items()}
    start, end = _between_storms(times, trace, period)
    if (start, end) == (trace.start, trace.end):
        return capture, spikes
    calm = trace.between(start, end)
    spikes = {name: _spikes(wire, period) for name, wire in calm.wires.items()}
    return replace(capture, trace=calm), spikes


def lat_spikes(lat: Wire, found: Times, clocks: Times, period: float) -> Times:
    """LAT may fall for a moment between two commands, but then the clock waits for it."""
    short = single_samples(lat, period)
    is_low = short % 2 != lat.initial
    rises, falls = pulses(lat)
    are_wide = share(falls - rises > 2.5 * period) > 0.1
    highs = short[~is_low] if are_wide else np.intersect1d(found, short[~is_low])
    after = np.searchsorted(clocks, lat.edges[short[is_low]], "right")
    periods = np.diff(clocks.take(after + np.arange(-2, 2)[:, None], mode="clip"), axis=0)
    runs_on = (np.ptp(periods, axis=0) < 1.5 * period) & (periods[1] > 2.5 * period)
    # The clocks before the first part, after it, and after the second.
    shifted = np.searchsorted(
        clocks, lat.edges.take(short[is_low] + np.array([[-1], [0], [2]]), mode="clip"), "right"
    )
    has_no_command = (np.diff(shifted, axis=0) == 0).any(axis=0)
    # Beside a pulse, a spike leaves a gap that is no dip.
    dips = np.setdiff1d(
        short[is_low][runs_on | has_no_command], np.concatenate([highs - 1, highs + 1])
    )
    return np.union1d(highs, dips)


def without_pulses(wire: Wire, firsts: Times) -> Wire:
    """Of pulses that touch, every other one goes, so that the levels round them stay."""
    if not len(firsts):
        return wire
    place = np.arange(len(firsts))
    run_start = np.maximum.accumulate(np.where(np.diff(firsts, prepend=-2) > 1, place, 0))
    firsts = firsts[(place - run_start) % 2 == 0]
    return Wire(wire.initial, np.delete(wire.edges, np.concatenate([firsts, firsts + 1])))


def single_samples(wire: Wire, period: float) -> Times:
    """The first edges of the pulses that last one sample."""
    return np.flatnonzero(np.diff(wire.edges) < 1.5 * period)


def settled(wire: Wire) -> tuple[Wire, int]:
    """A row line with one edge for each bounce, and their number.

    A shift register's line goes out and comes back as quickly, but then ends where it began.
    """
    firsts = np.flatnonzero(np.diff(wire.edges, prepend=-2 * _SETTLING) > _SETTLING)
    sizes = np.diff(firsts, append=len(wire.edges))
    spans = wire.edges[firsts + sizes - 1] - wire.edges[firsts]
    if share(sizes % 2 == 1) < 0.6 or share(spans[sizes > 1] <= _SETTLING) < 0.9:
        return wire, 0
    return Wire(wire.initial, wire.edges[(firsts + sizes // 2)[sizes % 2 == 1]]), int(
        (sizes > 1).sum()
    )


def _spikes(wire: Wire, period: float) -> Times:
    """A real pulse of one sample has kin of two, and the line's usual pulses beside it."""
    short = single_samples(wire, period)
    if not len(short):
        return short
    widths = np.rint(np.diff(wire.edges) / period).astype(np.int64)
    found = []
    for level in range(2):
        own, others = widths[level::2], widths[1 - level :: 2]
        chosen = short[short % 2 == level]
        if share(own == 2) >= 0.1 * share(own == 1) or share(own == 1) > 0.5:
            chosen = chosen[_is_out_of_place(chosen, widths, others, share(own == 1) > 0.05)]
        found.append(chosen)
    return np.sort(np.concatenate(found))


def _is_out_of_place(chosen: Times, widths: Times, others: Times, are_common: bool) -> Bits:
    """Whether each splits a usual pulse into unusual ones, or has no usual pulse beside it.

    `others` are the widths of all pulses at the neighbours' level.
    """
    judged = others[:: 1 + len(others) // 500_000]
    shares = np.bincount(_bins(judged), minlength=2048) / max(1, len(judged))
    # A pulse of the same true length may last a sample more or less.
    shares[4:-1] += shares[3:-2] + shares[5:]

    def usualness(*sides: int) -> list[NDArray[np.float64]]:
        return [shares[_bins(widths.take(chosen + side, mode="clip"))] for side in sides]

    before, after = (widths.take(chosen + side, mode="clip") for side in (-1, 1))
    shorter = np.where(before < after, *usualness(-1, 1))
    joined = shares[_bins(before + after + 1)] * ((chosen > 0) & (chosen < len(widths) - 1))
    splits = shorter < np.minimum(joined, _USUAL)
    is_lone = np.maximum(*usualness(-1, 1)) < max(_USUAL, 4 / max(1, len(judged)))
    if are_common and share(is_lone) < 0.5:
        # A clock at the limit of the sampling has odd real pulses too, but not within a steady run.
        return np.asarray(splits & (joined > 0.2) & (np.minimum(*usualness(-3, 3)) > 0.2))
    return np.asarray(splits | is_lone)


def _bins(widths: Times) -> Times:
    """Exact up to 32 samples, and 3% wide above."""
    bins = np.minimum(widths, 32)
    long = np.flatnonzero(widths > 32)
    bins[long] += (32 * np.log(widths[long] / 32)).astype(np.int64)
    return bins


def _between_storms(spikes: dict[str, Times], trace: Trace, period: float) -> tuple[int, int]:
    """Some analysers fill the ends of their buffer with noise."""
    times = np.sort(np.concatenate(list(spikes.values())))
    start, end, calm = trace.start, trace.end, round(_CALM * period)
    if len(times) < _STORM_SPIKES:
        return start, end
    breaks = np.flatnonzero(np.diff(times) > calm) + 1
    for storm in (times[: breaks[:1].sum() or None], times[breaks[-1:].sum() :]):
        first, last = int(storm[0]) - calm, int(storm[-1]) + calm
        probes = sum(((each > first) & (each < last)).any() for each in spikes.values())
        if len(storm) >= _STORM_SPIKES and probes >= 3 and last - first < (end - start) / 100:
            start, end = (last if first < start else start), (first if last > end else end)
    return start, end
