"""What a recording says, as plain values: the JSON of `scanlight learn`."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from scanlight.host.learn.check import Verdict
from scanlight.host.learn.findings import Findings
from scanlight.host.learn.latches import commonest
from scanlight.host.learn.nearest import Match
from scanlight.host.learn.timing import burst_rate, dead_time
from scanlight.host.virtual.trace import SECOND


def unknowns(found: Findings, nearest: Sequence[Match], match: Match) -> dict[str, str]:
    """What the recording cannot show, by the report's keys, and why."""
    unknown = dict(found.unknown)
    if len(nearest) > 1:
        unknown["chip"] = f"{' and '.join(each.chip.name for each in nearest)} fit equally"
    if match.unseen:
        unknown["registers"] = f"the recording ends before {match.unseen} of them are written"
    if not match.plan or match.plan.chain.pins != len(found.data_pins):
        unknown["height"] = "not every data pin was recorded"
    if not found.signals.capture.has_rate:
        unknown["sample_hz"] = "the file states no rate; give one, as in --rate 24M"
    return unknown


def summary(found: Findings, nearest: Match) -> dict[str, Any]:
    """What is not known is None."""
    commands, visits, capture = found.commands, found.visits, found.signals.capture
    lengths, counts = np.unique(commands.latches.lengths, return_counts=True)
    clock = visits if found.family in ("grey clock", "row by row") else None
    times = {
        "dead_time_ns": round(dead_time(clock)) if clock else None,
        "dead_pulse_ns": found.facts.get("dead_pulse_ns"),
        "dck_hz": round(burst_rate(found.signals.wires["dck"].rises)),
        "gck_hz": round(burst_rate(clock.rises)) if clock else None,
        "sample_hz": round(SECOND / capture.period),
        "seconds": capture.trace.end / SECOND,
    }
    has_no_oe = found.family == "row strobe" and not visits
    return {
        "chip": nearest.chip.name,
        "family": found.family,
        "chips": commands.chips,
        "scan": None if "scan" in found.unknown else found.scan,
        "rows": found.rows.kind if found.rows else None,
        "gck_per_row": None if "gck_per_row" in found.unknown or has_no_oe else found.gck_per_row,
        "row_clocks": found.facts.get("row_clocks"),
        "planes": found.planes,
        "word_bits": commands.word_bits,
        "registers": [asdict(write) for write in commands.distinct_writes if write.values],
        "commands": [
            {"lat": length, "count": count, "role": commands.role(length)}
            for length, count in zip(lengths.tolist(), counts.tolist(), strict=True)
        ],
        "row_visits": commonest(found.visits_a_frame) or None
        if found.family != "row by row"
        else None,
        "frames": found.frames,
        **(times if capture.has_rate else dict.fromkeys(times)),
        "probes": dict(sorted(found.signals.roles.items())),
        "data_pins": [f"d{pin}" for pin in found.data_pins],
        "cleaned": found.signals.cleaned,
        "doubts": found.doubts,
    }


def verdict_summary(verdict: Verdict) -> dict[str, Any]:
    rules = verdict.rules
    first = {finding.rule: finding for finding in reversed(rules.violations)}
    return {
        "violations": [
            {"rule": rule, "count": count, "first": str(first[rule]), "source": first[rule].source}
            for rule, count in rules.broken.items()
        ],
        "habits": verdict.habits,
        "supplied_pins": verdict.supplied,
        "checked_from": verdict.start / SECOND,
        "checked_cycles": verdict.cycles,
    }
