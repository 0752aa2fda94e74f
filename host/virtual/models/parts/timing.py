"""Timing checks on edges. Each remembers enough to see across the cuts between trace pieces."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import NS, US, Times

NEVER = -(2**60)
NO_TIMES: Times = np.empty(0, np.int64)
DUTY_TOLERANCE_PERCENT = 5


class Latest:
    """Looks up the most recent event, which may lie in an earlier piece."""

    def __init__(self) -> None:
        self._last = NEVER

    def at(self, events: Times, times: Times) -> Times:
        """Take this piece's events; give the last one up to each time, or NEVER."""
        if not len(events):
            return np.full(len(times), self._last)
        known = np.concatenate(([self._last], events))
        self._last = int(events[-1])
        return known[np.searchsorted(events, times, "right")]


class Spacing:
    """A least time from one kind of event to another: a set-up, a hold or a pulse width."""

    def __init__(self, rules: Rules, rule: str, limit_ns: float) -> None:
        self._rules, self._rule, self._limit_ns = rules, rule, limit_ns
        self._earlier = Latest()
        self._shortest = -NEVER // 2

    def feed(self, earlier: Times, later: Times) -> None:
        if not len(earlier) and not len(later):
            return
        starts = self._earlier.at(earlier, later)
        if not len(later):
            return
        shortest = int((later - starts).min())
        if shortest < max(self._shortest, self._limit_ns * NS):
            self._shortest = min(self._shortest, shortest)
            known = starts != NEVER
            self._rules.lasts(self._rule, self._limit_ns, starts[known], later[known])


class Interval:
    """A least time between successive events of one kind."""

    def __init__(self, rules: Rules, rule: str, limit_ns: float) -> None:
        self._rules, self._rule, self._limit_ns = rules, rule, limit_ns
        self._last = NO_TIMES

    def feed(self, events: Times) -> None:
        if len(events):
            known = np.concatenate((self._last, events))
            self._last = known[-1:]
            self._rules.lasts(self._rule, self._limit_ns, known[:-1], known[1:])


class EvenCounts:
    """A model that counts light in clock edges is right only while no lit count is drawn out."""

    RULE = "clock stall while lit"

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._shortest_pair = -NEVER

    def feed(self, edges: Times, is_lit: NDArray[np.bool_]) -> None:
        """`is_lit` marks the gaps between `edges`. Two in a row tell a stall from uneven duty."""
        gaps = np.diff(edges)
        pairs = (gaps[1:] + gaps[:-1])[is_lit[1:] & is_lit[:-1]]
        self._shortest_pair = int(pairs.min(initial=self._shortest_pair))
        if len(stalls := np.flatnonzero(is_lit & (gaps >= self._shortest_pair))):
            limit = 0.95 * self._shortest_pair / NS
            self._rules.within(self.RULE, limit, edges[stalls], edges[stalls + 1])


class Periods(NamedTuple):
    """Whole clock periods within bursts."""

    ends: Times
    lengths: Times


NO_PERIODS = Periods(NO_TIMES, NO_TIMES)


class ClockCheck:
    """Pulse width, frequency and duty of a clock that comes in bursts.

    The rules are named tw(`name`), F`name` and "`name` duty". A period is within a burst when it
    has the shape of the one before, which tells a lopsided clock from one that rests.
    """

    def __init__(self, rules: Rules, name: str, width_ns: float) -> None:
        self._rules, self._name = rules, name
        self._width = Interval(rules, f"tw({name})", width_ns)
        self._recent = NO_TIMES
        self._rests = Latest()

    def feed(self, edges: Times, max_mhz: float, even: bool, rests: Times = NO_TIMES) -> Periods:
        """`even` asks for a 50% duty. No burst reaches across one of `rests`."""
        last_rest = self._rests.at(rests, edges)
        if not len(edges):
            return NO_PERIODS
        self._width.feed(edges)
        known = np.concatenate((self._recent, edges))
        self._recent = known[-4:]
        error = self._rules.resolution

        periods = known[2:] - known[:-2]
        slack = US / (US / max_mhz - error) - max_mhz if US / max_mhz > error else np.inf
        rates = US / periods[-len(edges) :]
        self._rules.check(
            f"F{self._name}", "max", max_mhz, rates, known[2:][-len(edges) :], "MHz", slack
        )
        if len(known) < 5:
            return NO_PERIODS

        halves = np.diff(known)
        repeats = np.abs(halves[2:] - halves[:-2]) <= 2 * error
        steady = repeats[1:] & repeats[:-1] & (last_rest[4 - len(known) :] < known[:-4])
        burst = Periods(known[4:][steady], periods[2:][steady])
        if even and len(burst.ends):
            longer = np.maximum(halves[3:], halves[2:-1])[steady]
            self._rules.check(
                f"{self._name} duty",
                "max",
                50 + DUTY_TOLERANCE_PERCENT,
                100 * longer / burst.lengths,
                burst.ends,
                "%",
                100 * error / burst.lengths.min(),
            )
        return burst


class ClockRatio:
    """A least frequency of one clock, as a share of another's. Both are judged within bursts."""

    def __init__(self, rules: Rules, rule: str, percent: float) -> None:
        self._rules, self._rule, self._percent = rules, rule, percent
        self._last_period = 0

    def feed(self, clock: Periods, reference: Periods) -> None:
        periods = np.concatenate(([self._last_period], clock.lengths))
        self._last_period = int(periods[-1])
        beside = periods[np.searchsorted(clock.ends, reference.ends, "right")]
        known = beside > 0
        if known.any():
            shares = 100 * reference.lengths[known] / beside[known]
            slack = 200 * self._rules.resolution / beside[known].min()
            self._rules.check(
                self._rule, "min", self._percent, shares, reference.ends[known], "%", slack
            )
