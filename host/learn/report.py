"""What a recording says, as plain values: the JSON of `scanlight learn`."""

from dataclasses import asdict
from typing import Any

import numpy as np

from scanlight.host.learn.check import Verdict
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import commonest
from scanlight.host.learn.nearest import Match
from scanlight.host.learn.timing import burst_rate, dead_time
from scanlight.host.virtual.trace import SECOND


def summary(found: Findings, nearest: Match) -> dict[str, Any]:
    commands, visits, trace = found.commands, found.visits, found.capture.trace
    lengths, counts = np.unique(commands.latches.lengths, return_counts=True)
    has_clock = visits and found.family == "grey clock"
    return {
        "chip": nearest.chip.name,
        "family": found.family,
        "chips": commands.chips,
        "scan": found.scan,
        "rows": found.rows.kind if found.rows else None,
        "gck_per_row": found.gck_per_row,
        "row_clocks": found.facts.get("row_clocks"),
        "word_bits": commands.word_bits,
        "registers": [asdict(write) for write in commands.distinct_writes],
        "commands": [
            {"lat": length, "count": count, "role": commands.role(length)}
            for length, count in zip(lengths.tolist(), counts.tolist(), strict=True)
        ],
        "dead_time_ns": round(dead_time(visits)) if visits and has_clock else None,
        "dead_pulse_ns": found.facts.get("dead_pulse_ns"),
        "row_visits": commonest(found.visits_a_frame) or None,
        "frames": found.frames,
        "dck_hz": round(burst_rate(trace[found.roles["dck"]].rises)),
        "gck_hz": round(burst_rate(visits.rises)) if visits and has_clock else None,
        "sample_hz": round(SECOND / found.capture.period),
        "seconds": trace.end / SECOND,
        "probes": dict(sorted(found.roles.items())),
        "data_pins": [f"d{pin}" for pin in found.data_pins],
    }


def verdict_summary(verdict: Verdict) -> dict[str, Any]:
    rules = verdict.rules
    first = {finding.rule: finding for finding in reversed(rules.violations)}
    return {
        "violations": [
            {"rule": rule, "count": count, "first": str(first[rule])}
            for rule, count in rules.broken.items()
        ],
        "supplied_pins": verdict.supplied,
        "checked_from": verdict.start / SECOND,
        "checked_cycles": verdict.cycles,
    }
