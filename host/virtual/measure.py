"""The plan's figures, measured on the pins instead."""

import numpy as np

from scanlight.host.virtual.models.base import Cycle
from scanlight.host.virtual.trace import SECOND, Trace, Wire


def burst_hz(clock: Wire) -> float:
    """A clock's rate within its bursts: the mean of the periods near the commonest length."""
    periods = np.diff(clock.rises)
    if not len(periods):
        return 0.0
    usual = np.percentile(periods, 50, method="lower")
    return float(SECOND / periods[np.abs(periods - usual) < usual / 10].mean())


def measure(trace: Trace, cycle: Cycle) -> dict[str, float]:
    length = cycle.end - cycle.start
    keys = {"dck": "dck_hz", "scl": "dck_hz", "sck": "dck_hz", "gck": "gck_hz"}
    clocks = {key: burst_hz(trace[name]) for name, key in keys.items() if name in trace.wires}
    return clocks | {
        "fps": SECOND / length,
        "refresh_hz": cycle.visits * SECOND / length,
        "light": cycle.lit / length,
    }
