"""The timing of each family, measured under the names of the panel file's options."""

from typing import Any

import numpy as np

from scanlight.host.learn.commands import Commands
from scanlight.host.learn.latches import commonest, share
from scanlight.host.learn.scan import Visits
from scanlight.host.virtual.trace import NS, SECOND, Times

Facts = dict[str, Any]


def burst_rate(times: Times) -> float:
    """Events a second, leaving out the pauses."""
    periods = np.diff(times[:1_000_000])
    return SECOND / periods[periods <= 2 * np.median(periods)].mean() if len(periods) else 0.0


def _usual(spans: Times) -> float:
    """In nanoseconds. The mean of the middle ones is finer than a sample."""
    low, high = np.percentile(spans, [10, 90], method="nearest")
    return float(spans[(spans >= low) & (spans <= high)].mean() / NS)


def dead_time(visits: Visits) -> float:
    """How long the grey clock usually stays low between two rows."""
    return _usual(visits.starts[1:] - visits.ends[:-1])


def grey_clock_facts(commands: Commands, visits: Visits, row_edges: Times, period: float) -> Facts:
    latches, vsyncs = commands.latches, commands.vsyncs
    line_pulses = commonest(visits.sizes)
    after_vsync = np.searchsorted(visits.starts, vsyncs)
    first_line = commonest(visits.sizes[after_vsync[after_vsync < len(visits.sizes)]])

    widths = visits.falls - visits.rises
    pulse, last_pulse = _usual(widths[:100_000]), _usual(widths[visits.firsts[1:] - 1])
    is_stretched = last_pulse > 1.5 * pulse + period / NS
    # Our own dead time comes on top of the row driver's steps and the last pulse's low half.
    first, last = (np.searchsorted(row_edges, at) for at in (visits.ends[:-1], visits.starts[1:]))
    moved = last > first
    stepping = _usual(row_edges[last[moved] - 1] - row_edges[first[moved]]) if moved.any() else 0
    facts: Facts = {
        "line_pulses": line_pulses,
        "first_line_extra": max(0, first_line - line_pulses),
        "dead_pulse_ns": round(last_pulse) if is_stretched else 0,
        "dead_time_ns": round(dead_time(visits) - stepping - (0 if is_stretched else pulse)),
    }
    # A slow clock's every pulse is long enough, so it does not show whether the last must be.
    if not is_stretched and pulse > 200:
        del facts["dead_pulse_ns"]
    # A gap that outlasts the light is where a controller does its other work, and is no need.
    if facts["dead_time_ns"] > _usual(visits.ends - visits.starts):
        del facts["dead_time_ns"]
    if commands.writes:
        times = latches.falls[list(commands.writes)]
        times = times[times > vsyncs[0]]
        paused_at = vsyncs[np.searchsorted(vsyncs, times) - 1]
        pulses_since = np.searchsorted(visits.rises, times) - np.searchsorted(
            visits.rises, paused_at
        )
        if len(times):
            facts["writes_in_pause"] = share(pulses_since < line_pulses / 4) > 0.75
    return facts


def write_facts(commands: Commands) -> Facts:
    """What a grey-clock chip's commands show by themselves."""
    before_vsync = commands.beside_vsync(-1)
    facts: Facts = {
        "dck_runs": commands.dck_runs,
        "dck_edges": "both" if commands.latches.both_edges else "rising",
    }
    if before_vsync or commands.writes:
        facts["before_vsync_lats"] = before_vsync
    if commands.writes:
        facts["unlock_lat"] = commands.unlock_lat or 0
    lone = set(commands.bare_lats) - {0, commands.unlock_lat, *before_vsync}
    if lone:
        facts["reset_lat"] = min(lone, key=lambda length: commands.places(length)[0])
    return facts


def strobe_facts(commands: Commands, visits: Visits, row_edges: Times) -> Facts:
    clocks = commands.latches.clocks
    opened, closed, changed = (
        np.searchsorted(clocks, times, "right") for times in (visits.rises, visits.falls, row_edges)
    )
    widths = closed - opened
    firsts = np.searchsorted(visits.rises, commands.vsyncs)
    is_first = np.isin(np.arange(len(widths)), firsts)
    facts: Facts = {
        "strobe_clocks": commonest(widths[~is_first]),
        "row_clocks": commonest(np.diff(opened)),
    }
    # Some controllers send the wide strobe before the register words, and some after them.
    if wide := commonest(widths[is_first]):
        facts["first_strobe_clocks"] = wide
    visit, first_edges = np.unique(np.searchsorted(visits.rises, row_edges) - 1, return_index=True)
    if len(into_row := (changed[first_edges] - opened[visit])[visit >= 0]):
        # A step of the row just after the strobe is the one for that strobe's row.
        facts["late_row_step"] = commonest(into_row) <= facts["strobe_clocks"]
        if not facts["late_row_step"]:
            facts["row_change_clock"] = commonest(into_row)
    return facts


def opening_facts(commands: Commands) -> Facts:
    """What a row-strobe chip's commands show by themselves."""
    facts: Facts = {"opening_lats": commands.beside_vsync(1)}
    return facts | ({"write_lat": commands.write_lats[0]} if commands.writes else {})
