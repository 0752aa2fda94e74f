"""Builds pin traces by hand. Durations are in nanoseconds."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from scanlight.host.virtual.trace import NS, Trace, Wire


@dataclass(frozen=True)
class Pace:
    """`lat_lead` is before the first counted edge, `lat_lag` after the last."""

    dck_high: float = 50
    dck_low: float = 50
    data_lead: float = 20
    lat_lead: float = 20
    lat_lag: float = 20
    rest: float = 100
    gck_high: float = 50
    gck_low: float = 50
    dead_high: float = 300
    dead_low: float = 1200
    row_lag: float = 400


class Waveform:
    """Each method writes from `now` and moves it on. Set `now` back to let things overlap."""

    def __init__(self, pins, lines, pace=None, both_edges=True):
        self.pins, self.pace, self.both_edges = pins, pace or Pace(), both_edges
        self.address_bits = (lines - 1).bit_length()
        names = ["dck", "lat", "gck"]
        names += [f"d{pin}" for pin in range(pins)] + [f"a{n}" for n in range(self.address_bits)]
        self.edges = {name: [] for name in names}
        self.now = 1000.0

    def wait(self, duration):
        self.now += duration

    def level(self, name):
        return len(self.edges[name]) % 2

    def set(self, name, level, offset=0):
        if self.level(name) != level:
            self.edges[name].append(self.now + offset)

    def _toggle_dck(self):
        self.wait(self.pace.dck_high if self.level("dck") else self.pace.dck_low)
        self.set("dck", 1 - self.level("dck"))

    def shift(self, bits, lat=0):
        """Shift a row of bits on each pin, with LAT over the last `lat`. Gives the edges' times."""
        times = []
        for left, column in zip(range(len(bits[0]), 0, -1), np.transpose(bits), strict=True):
            if not self.both_edges and self.level("dck"):
                self._toggle_dck()
            self._toggle_dck()
            times.append(round(self.now * NS))
            for pin, bit in enumerate(column.tolist()):
                self.set(f"d{pin}", bit, -self.pace.data_lead)
            if left == lat:
                self.set("lat", 1, -self.pace.lat_lead)
        self.set("lat", 0, self.pace.lat_lag)
        self.wait(self.pace.rest)
        return np.array(times)

    def send(self, words, lat):
        """`words` has a first axis for the pins, and is shifted in order, top bit first."""
        octets = np.ascontiguousarray(words, ">u2").reshape(self.pins, -1).view(np.uint8)
        self.shift(np.unpackbits(octets, axis=1), lat)

    def command(self, edges):
        self.shift(np.zeros((self.pins, edges), int), edges)

    def clock_out(self, count):
        return self.shift(np.zeros((self.pins, count), int))

    def pulses(self, count):
        period = self.pace.gck_high + self.pace.gck_low
        rises = self.now + period * np.arange(count)
        self.edges["gck"] += np.column_stack((rises, rises + self.pace.gck_high)).ravel().tolist()
        self.wait(period * count)

    def select(self, row, offset=0):
        for bit in range(self.address_bits):
            self.set(f"a{bit}", row >> bit & 1, offset)

    def line(self, pulses, next_row):
        """`pulses` includes the dead time."""
        self.pulses(pulses - 1)
        self.set("gck", 1)
        self.wait(self.pace.dead_high)
        self.set("gck", 0)
        self.select(next_row, self.pace.row_lag)
        self.wait(self.pace.dead_low)

    def trace(self):
        wires = {
            name: Wire(False, np.round(np.array(edges) * NS).astype(np.int64))
            for name, edges in self.edges.items()
        }
        end = max(int(wire.edges[-1]) for wire in wires.values() if len(wire.edges))
        return Trace(wires, 0, end + 1)


def play(model, trace, cuts=()):
    """Feed the trace, cut at the given times. Gives the model's answers as one trace."""
    times = sorted({trace.start, trace.end, *map(int, cuts)})
    return Trace.join(
        [Trace(model.feed(trace.between(*span)), *span) for span in pairwise(times)],
    )
