"""The record of a model's checks: the closest call for each rule, and every broken one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from scanlight.host.virtual.trace import NS, US

Bound = Literal["min", "max", "exactly"]

# A waveform that is wrong once is usually wrong millions of times.
KEPT_PER_RULE = 20
# In place of a source: no chip is known to need the rule, so only our own drivers are held to it.
HABIT = "our habit"


@dataclass(frozen=True)
class Finding:
    """A measurement held against a rule. `rule` is the datasheet's name where it has one."""

    rule: str
    bound: Bound
    limit: float
    measured: float
    unit: str
    time: int
    source: str = ""

    def __str__(self) -> str:
        unit = f" {self.unit}".rstrip()
        wanted = {"min": "at least", "max": "at most", "exactly": "exactly"}[self.bound]
        source = f" ({self.source})" if self.source else ""
        return (
            f"{self.rule}: {self.measured:.6g}{unit} at {self.time / US:.3f} µs, "
            f"must be {wanted} {self.limit:.6g}{unit}{source}"
        )


@dataclass
class Rules:
    """`resolution` is how far a measured duration may be off, in picoseconds.

    `sources` says where each rule comes from, and under "" where all others do.
    """

    resolution: int = 1
    closest: dict[str, Finding] = field(default_factory=dict)
    violations: list[Finding] = field(default_factory=list)
    broken: dict[str, int] = field(default_factory=dict)
    sources: Mapping[str, str] = field(default_factory=dict)

    def forget(self, is_void: Callable[[Finding], bool]) -> None:
        """Drop every trace of the rules that have such a finding."""
        for rule in [rule for rule, finding in self.closest.items() if is_void(finding)]:
            del self.closest[rule]
            self.broken.pop(rule, None)
        self.violations[:] = [each for each in self.violations if each.rule in self.broken]

    def lasts(self, rule: str, limit_ns: float, starts: ArrayLike, ends: ArrayLike) -> None:
        """Each end must come `limit_ns` or more after its start."""
        spans = np.subtract(ends, starts) / NS
        self.check(rule, "min", limit_ns, spans, ends, "ns", self.resolution / NS)

    def within(self, rule: str, limit_ns: float, starts: ArrayLike, ends: ArrayLike) -> None:
        """Each end must come `limit_ns` or less after its start."""
        spans = np.subtract(ends, starts) / NS
        self.check(rule, "max", limit_ns, spans, ends, "ns", self.resolution / NS)

    def check(
        self,
        rule: str,
        bound: Bound,
        limit: float,
        measured: ArrayLike,
        times: ArrayLike,
        unit: str = "",
        slack: float = 0.0,
    ) -> None:
        """Hold each measured value against the limit. `slack` is the measurement's own error."""
        values = np.ravel(measured).astype(np.float64)
        if not len(values):
            return
        when = np.broadcast_to(np.ravel(times), values.shape)

        def finding(index: int) -> Finding:
            source = self.sources.get(rule) or self.sources.get("", "")
            return Finding(rule, bound, limit, float(values[index]), unit, int(when[index]), source)

        margins = _margin(bound, limit, values)
        worst = int(margins.argmin())
        known = self.closest.get(rule)
        if known is None or margins[worst] < _margin(known.bound, known.limit, known.measured):
            self.closest[rule] = finding(worst)
        if margins[worst] < -slack:
            bad = np.flatnonzero(margins < -slack)
            seen = self.broken.get(rule, 0)
            self.violations += [finding(i) for i in bad[: max(0, KEPT_PER_RULE - seen)]]
            self.broken[rule] = seen + len(bad)


def _margin(bound: Bound, limit: float, measured: ArrayLike) -> np.typing.NDArray[np.float64]:
    over = np.asarray(measured, np.float64) - limit
    return over if bound == "min" else -over if bound == "max" else -np.abs(over)
