"""Why a recording cannot be read at all."""

from collections.abc import Iterable

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.learn.latches import share
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.virtual.trace import MS, SECOND, US, Wire


def too_short(capture: Capture, holds: str) -> InputError:
    if capture.is_cut:
        return InputError(
            f"only the recording's first {capture.trace.end / MS:.3g} ms are read, since it has so "
            f"many edges, and they hold {holds}; export the part in which the picture changes"
        )
    span = f"its {capture.trace.end / MS:.3g} ms hold" if capture.has_rate else "it holds"
    return InputError(
        f"the recording is too short: {span} {holds}; record 200 ms or more while the picture "
        "changes, best from before the controller is powered"
    )


def too_slow(capture: Capture) -> InputError:
    rate = f"at {SECOND / capture.period / 1e6:.4g} MHz " if capture.has_rate else ""
    return InputError(
        f"the recording is too slow: {rate}it loses clock edges; sample at four times the "
        "fastest clock or more, or slow the controller down"
    )


def refuse_if_slow(capture: Capture, clocks: Iterable[Wire]) -> None:
    """Asked only once counts are unsteady, since levels of a single sample may still be whole."""
    period = capture.period
    if period > US or any(share(np.diff(wire.edges) < 1.5 * period) > 0.05 for wire in clocks):
        raise too_slow(capture)
