"""The AL58263's detection mode: pulses on DI, which each chip counts and passes on.

lat  _/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\\_
dck  __/1\\_ ... _/14\\_______________
di   __________________/‾\\__/‾\\_____
"""

import numpy as np

from scanlight.host.virtual.models.parts.timing import NEVER, NO_TIMES, Interval
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import NS, Times, Trace, Wire

DETECTION_CLOCKS = 14
TPLS_NS = 230


class PulseChain:
    """One data pin's pulses, on their way through the chain in `travel` picoseconds."""

    def __init__(self, rules: Rules, travel: int) -> None:
        self._travel = travel
        self._interval = Interval(rules, "tpls", TPLS_NS)
        self._arriving = Wire(False, NO_TIMES)
        self.count = 0
        self.last_edge = NEVER

    def feed(self, data: Wire, end: int) -> Wire:
        """Give what reaches the far chip's DI before `end`."""
        # A last data bit that is still high is no pulse.
        edges = data.edges[1:] if data.initial and not self.count else data.edges
        self._interval.feed(data.rises)
        self.count += len(data.rises)
        if len(edges):
            self.last_edge = int(edges[-1])
        queue = Wire(self._arriving.initial, np.append(self._arriving.edges, edges + self._travel))
        self._arriving = queue.between(end, -NEVER)
        return queue.between(NEVER, end)


class DetectionPulses:
    """`counts` holds each pin's pulses, by the time of LAT's fall, for the piece last fed."""

    def __init__(self, rules: Rules, pins: int, chips: int, delay_ns: float) -> None:
        self._rules, self._pins = rules, pins
        self._delay = round(delay_ns * NS)
        self._travel = (chips - 1) * self._delay
        self._clocks_under_lat = 0
        self._chains: list[PulseChain] = []
        self._echoes: list[tuple[int, int, list[Wire]]] = []
        self._do_levels = [False] * pins
        self.counts: dict[int, list[int]] = {}

    def feed(self, trace: Trace) -> None:
        self.counts, self._echoes = {}, []
        lat, clocks = trace["lat"], trace["dck"].rises
        bounds = lat.edges.tolist()
        if lat.initial:
            bounds.insert(0, trace.start)
        if lat.final:
            bounds.append(trace.end)
        clocked = np.searchsorted(clocks, bounds, "right").tolist()
        if lat.initial:
            clocked[0] = 0
        for n in range(0, len(bounds), 2):
            start, end = bounds[n : n + 2]
            missing = DETECTION_CLOCKS - self._clocks_under_lat
            self._clocks_under_lat += clocked[n + 1] - clocked[n]
            if self._clocks_under_lat >= DETECTION_CLOCKS:
                if missing > 0:
                    start = int(clocks[clocked[n] + missing - 1])
                    self._chains = [
                        PulseChain(self._rules, self._travel) for _ in range(self._pins)
                    ]
                arriving = [
                    chain.feed(trace[f"d{pin}"].between(start, end), end)
                    for pin, chain in enumerate(self._chains)
                ]
                self._echoes.append((start, end, arriving))
            if end < trace.end:
                self._finish(end)

    def echo(self, answer: dict[str, Wire], trace: Trace) -> dict[str, Wire]:
        """Put the pulses on DO, in place of the shift register's bit."""
        for pin, level in enumerate(self._do_levels):
            wire = answer[f"do{pin}"]
            if self._echoes or level != wire.initial:
                wire = answer[f"do{pin}"] = self._echo_on(pin, wire, trace.start)
            self._do_levels[pin] = wire.final
        return answer

    def _echo_on(self, pin: int, shifted: Wire, since: int) -> Wire:
        moments: list[Times] = [shifted.edges - self._delay, np.array([since])]
        for start, end, arriving in self._echoes:
            moments += [np.array([start, end] if end in self.counts else [start])]
            moments += [arriving[pin].edges]
        times = np.unique(np.concatenate(moments))
        levels = shifted.before(times + self._delay + 1)
        for start, end, arriving in self._echoes:
            inside = (times >= start) & ((times < end) | (end not in self.counts))
            levels[inside] = arriving[pin].before(times[inside] + 1)
        initial = self._do_levels[pin]
        return Wire(initial, times[np.diff(levels, prepend=initial)] + self._delay)

    def _finish(self, fall: int) -> None:
        if self._chains:
            self.counts[fall] = [chain.count for chain in self._chains]
            last_edge = max(chain.last_edge for chain in self._chains)
            if last_edge != NEVER:
                self._rules.lasts("DI pulses through the chain", self._travel / NS, last_edge, fall)
        self._clocks_under_lat, self._chains = 0, []
