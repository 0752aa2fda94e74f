"""A controller that stops and starts again leaves half a frame between its runs."""

import numpy as np

from scanlight.host.virtual.trace import MS, Trace, Wire

_SILENCE, _LEAST_RUN = 50 * MS, 100 * MS


def one_run(trace: Trace, oe: Wire) -> Trace:
    """The first long run of OE that was recorded from its start-up, or else all of the trace."""
    times = np.concatenate(([trace.start], oe.edges, [trace.end]))
    stops = np.flatnonzero(np.diff(times) > _SILENCE)
    firsts, lasts = times[np.append(0, stops + 1)], np.append(times[stops], trace.end)
    runs = np.flatnonzero(lasts - firsts > _LEAST_RUN)
    if len(runs) < 2:
        return trace
    # The pins are in disorder while the controller goes down.
    if runs[0] > 0:
        return trace.between(trace.start, int(lasts[runs[0]]) - MS)
    return trace.between(int(lasts[0]) + MS, int(lasts[runs[1]]) - MS)
