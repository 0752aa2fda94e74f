"""What the AL5887's two buses share: the EN pin, and going through a trace edge by edge.

A simulator stops at every clock edge of these buses, so a piece of one edge has to be cheap.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import ClassVar, NamedTuple

import numpy as np

from scanlight.host.virtual.models.al5887.device import Device
from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.timing import NEVER, NO_TIMES
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import NS, SECOND, Trace, Wire

START_UP_NS = 500_000
INTERFACE_RESET_NS = 3_000


class Gap:
    """A least time between two edges. Only a new record or a violation costs a full check."""

    def __init__(self, rules: Rules, rule: str, limit_ns: float) -> None:
        self._rules, self._rule, self._limit_ns = rules, rule, limit_ns
        self._least_legal = limit_ns * NS - rules.resolution
        self._notable: float = -NEVER // 2

    def check(self, start: int, end: int) -> None:
        """A start of NEVER passes."""
        if end - start < self._notable:
            self._notable = max(end - start, self._least_legal)
            self._record(start, end)

    def _record(self, start: int, end: int) -> None:
        self._rules.lasts(self._rule, self._limit_ns, start, end)


class Period(Gap):
    """The gap between two rises of a clock, reported as a frequency."""

    def __init__(self, rules: Rules, rule: str, max_khz: float) -> None:
        super().__init__(rules, rule, SECOND / NS / (1000 * max_khz))
        self._max_khz = max_khz

    def _record(self, start: int, end: int) -> None:
        khz, fastest = (SECOND / 1000 / max(span, 1) for span in (end - start, self._least_legal))
        self._rules.check(
            self._rule, "max", self._max_khz, khz, end, "kHz", fastest - self._max_khz
        )


class Driver:
    """The wire that the devices drive. It follows each decision after a fixed delay."""

    def __init__(self, delay_ns: int) -> None:
        self.level = self._answered = True
        self._delay = delay_ns * NS
        self._changed = NEVER
        self._edges: list[int] = []

    def begin_low(self) -> None:
        self.level = self._answered = False

    def drive(self, time: int, level: bool) -> None:
        if level != self.level:
            self.level = level
            self._changed = max(time + self._delay, self._changed + 1)
            self._edges.append(self._changed)

    def at(self, time: int) -> bool:
        """What the wire shows, while the last decision may still be on its way."""
        return self.level ^ (time < self._changed)

    def answer(self) -> Wire:
        wire = Wire(self._answered, np.array(self._edges, np.int64) if self._edges else NO_TIMES)
        self._answered, self._edges = self.level, []
        return wire


class Input(NamedTuple):
    """`on_edge` takes a time and the new level. Of edges at one time, the lowest rank is first."""

    name: str
    on_edge: Callable[[int, bool], None]
    fall_rank: int
    rise_rank: int


class Bus(ABC):
    """`devices` holds the chips that are there, by their number."""

    answers_on: ClassVar[str]
    answer_delay_ns: ClassVar[int]

    def __init__(self, hardware: Hardware, devices: Mapping[int, Device], rules: Rules) -> None:
        self._devices, self._rules = devices, rules
        self._driver = Driver(self.answer_delay_ns)
        self._inputs = [Input("en", self._on_en, 0, 0)]
        self._start_up = Gap(rules, "tEN_H", START_UP_NS)
        self._interface_reset = Gap(rules, "tEN_L", INTERFACE_RESET_NS)
        self._enabled = False
        self._en_edge = NEVER

    def power_up(self, trace: Trace) -> None:
        """Take the levels that the first piece starts with."""
        if trace["en"].initial:
            self._on_en(trace.start, True)

    def feed(self, trace: Trace) -> dict[str, Wire]:
        events = []
        for name, on_edge, fall_rank, rise_rank in self._inputs:
            wire = trace.wires[name]
            level = bool(wire.initial)
            for time in wire.edges.tolist():
                level = not level
                events.append((time, rise_rank if level else fall_rank, on_edge, level))
        events.sort(key=itemgetter(0, 1))
        for time, _, on_edge, level in events:
            on_edge(time, level)
        return {self.answers_on: self._driver.answer()}

    def _on_en(self, time: int, level: bool) -> None:
        if level:
            self._interface_reset.check(self._en_edge, time)
        else:
            self._abandon(time)
            for device in self._devices.values():
                device.reset(time)
        self._enabled, self._en_edge = level, time

    def _awake(self, time: int) -> bool:
        """Whether the devices hear an access that starts now. It is a violation if they do not."""
        since = self._en_edge if self._enabled else time
        self._start_up.check(since, time)
        return time - since >= START_UP_NS * NS - self._rules.resolution

    @abstractmethod
    def _abandon(self, time: int) -> None:
        """Drop the transfer that is under way, and let go of the wire."""
