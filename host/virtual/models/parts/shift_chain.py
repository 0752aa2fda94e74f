"""The serial port of a chain of chips: dck, lat and d0.. in, do0.. out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.parts.timing import NEVER, NO_TIMES, Interval, Spacing
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import NS, Times, Trace, Wire

Bits = NDArray[np.bool_]
Words = NDArray[np.uint16]
Limit = tuple[str, float]


@dataclass(frozen=True)
class PortTiming:
    """Each entry is the datasheet's symbol and nanoseconds. The clock's edges are those counted."""

    data_setup: Limit
    data_hold: Limit
    clock_to_do: Limit
    lat_to_do: Limit
    lat_rise_setup: Limit | None = None
    lat_fall_setup: Limit | None = None
    lat_hold: Limit | None = None
    lat_high: Limit | None = None
    lat_low: Limit | None = None


@dataclass(frozen=True, eq=False)
class Latch:
    """A LAT pulse over `edges` counted clock edges, and the shift register at its fall.

    `bits` is indexed by data pin, chip (the far end first) and bit (the first shifted first).
    """

    rise: int
    fall: int
    edges: int
    bits: Bits

    @property
    def words(self) -> Words:
        return np.packbits(self.bits, axis=-1).view(">u2").astype(np.uint16)


def bits_of(words: Words) -> Bits:
    """The inverse of `Latch.words`."""
    return np.unpackbits(words.astype(">u2", order="C").view(np.uint8), axis=-1).astype(bool)


class ShiftChain:
    """A shift register of `chips` × `chip_bits` on each data pin, with its timing checks."""

    def __init__(
        self,
        rules: Rules,
        timing: PortTiming,
        pins: int,
        chips: int,
        chip_bits: int,
        both_edges: bool,
    ) -> None:
        self._timing, self._both_edges = timing, both_edges
        self._shape = (pins, chips, chip_bits)
        self._register = np.zeros((pins, chips * chip_bits), bool)
        self._lat_rise = NEVER
        self._edges_under_lat = 0
        self._last_do_time = NEVER

        def spacing(limit: Limit | None) -> Spacing | None:
            return Spacing(rules, *limit) if limit else None

        def with_setup(delay: Limit) -> Limit:
            return f"{delay[0]} + {timing.data_setup[0]}", delay[1] + timing.data_setup[1]

        self._setups = [Spacing(rules, *timing.data_setup) for _ in range(pins)]
        self._holds = [Spacing(rules, *timing.data_hold) for _ in range(pins)]
        self._lat_rise_setup = spacing(timing.lat_rise_setup)
        self._lat_fall_setup = spacing(timing.lat_fall_setup)
        self._lat_hold = spacing(timing.lat_hold)
        self._lat_high = spacing(timing.lat_high)
        self._lat_low = spacing(timing.lat_low)
        # In a chain, one chip's DO has to meet the next one's set-up time.
        self._bit_time = Interval(rules, *with_setup(timing.clock_to_do)) if chips > 1 else None
        self._load_setup = spacing(with_setup(timing.lat_to_do) if chips > 1 else None)

    def feed(self, trace: Trace, on_latch: Callable[[Latch], Bits | None]) -> dict[str, Wire]:
        """Call `on_latch` for each LAT pulse in turn, and answer with do0...

        Bits that `on_latch` returns replace the register: the first is on DO after LAT's fall,
        and each counted edge brings the next. They may give each chip another number of bits.
        """
        lat = trace["lat"]
        clocks = trace["dck"].edges if self._both_edges else trace["dck"].rises
        data = [trace[f"d{pin}"] for pin in range(len(self._register))]
        self._check(clocks, lat, data)
        first = self._register[:, 0].tolist()
        if not len(clocks) and not len(lat.edges):
            return {f"do{pin}": Wire(level, NO_TIMES) for pin, level in enumerate(first)}

        # After n clocks, the register is the window of the stream that starts at n.
        length = self._register.shape[1]
        stream = np.hstack((self._register, [wire.before(clocks) for wire in data]))
        do_times = clocks + round(self._timing.clock_to_do[1] * NS)
        loads: list[tuple[int, int, Bits]] = []
        counted_to = 0
        shifts = np.searchsorted(clocks, lat.edges, "right").tolist()
        high = lat.initial
        for time, shifted in zip(lat.edges.tolist(), shifts, strict=True):
            high = not high
            if high:
                self._lat_rise, self._edges_under_lat, counted_to = time, 0, shifted
                continue
            window = stream[:, shifted : shifted + length]
            edges = self._edges_under_lat + shifted - counted_to
            answer = on_latch(
                Latch(self._lat_rise, time, edges, window.reshape(self._shape).copy())
            )
            if answer is not None:
                loads.append((shifted, time, window[:, 0].copy()))
                loaded = answer.reshape(len(stream), -1)
                if loaded.shape == window.shape:
                    window[:] = loaded
                else:
                    stream = np.hstack((stream[:, :shifted], loaded, stream[:, shifted + length :]))
                    length = loaded.shape[1]
                    self._shape = (*self._shape[:2], length // self._shape[1])
        if high:
            self._edges_under_lat += len(clocks) - counted_to
        self._register = stream[:, len(clocks) :].copy()

        do_levels = stream[:, : len(clocks) + 1]
        load_times = np.array([time for _, time, _ in loads], np.int64)
        for shifted, time, replaced in reversed(loads):
            do_levels = np.insert(do_levels, shifted, replaced, axis=1)
            do_times = np.insert(do_times, shifted, time + round(self._timing.lat_to_do[1] * NS))
        if self._load_setup:
            self._load_setup.feed(load_times, clocks)
        return self._do_wires(do_times, do_levels)

    def _do_wires(self, times: Times, levels: Bits) -> dict[str, Wire]:
        if len(times):
            # A clock too soon after a load must not overtake it.
            times = np.maximum.accumulate(np.maximum(times, self._last_do_time))
            self._last_do_time = int(times[-1])
        return {
            f"do{pin}": Wire(bool(level[0]), times[level[1:] != level[:-1]])
            for pin, level in enumerate(levels)
        }

    def _check(self, clocks: Times, lat: Wire, data: list[Wire]) -> None:
        for wire, setup, hold in zip(data, self._setups, self._holds, strict=True):
            setup.feed(wire.edges, clocks)
            hold.feed(clocks, wire.edges)
        for spacing, earlier, later in (
            (self._lat_rise_setup, lat.rises, clocks),
            (self._lat_fall_setup, lat.falls, clocks),
            (self._lat_hold, clocks, lat.edges),
            (self._lat_high, lat.rises, lat.falls),
            (self._lat_low, lat.falls, lat.rises),
        ):
            if spacing:
                spacing.feed(earlier, later)
        if self._bit_time:
            self._bit_time.feed(clocks)
