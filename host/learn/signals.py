"""The cleaning stage as a whole: from a recording to the panel's pins, ready to be decoded."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.learn.cleaning.port import is_inverted, read_latches
from scanlight.host.learn.cleaning.runs import one_run
from scanlight.host.learn.cleaning.skew import lateness, moved
from scanlight.host.learn.cleaning.spikes import (
    find_spikes,
    lat_spikes,
    settled,
    single_samples,
    without_pulses,
)
from scanlight.host.learn.latches import CHANNELS, WORD_BITS, Latches, commonest, share
from scanlight.host.learn.probes import find_roles, is_ignored
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.refusals import refuse_if_slow, too_short
from scanlight.host.learn.roles import Roles, listed, numbered, stated_roles
from scanlight.host.learn.scan import find_visits
from scanlight.host.virtual.trace import MS, SECOND, US, Wire

_NEEDED = {"dck": ("the data clock", "clk"), "lat": ("the latch", "lat")}


@dataclass(frozen=True, eq=False)
class Signals:
    """`wires` are the cleaned probes by role, and `cleaned` says what was done to them.

    `spare` names the probes that move and have no role.
    """

    capture: Capture
    roles: Roles
    wires: dict[str, Wire]
    latches: Latches
    inverted: bool
    spare: list[str]
    cleaned: list[str]

    @property
    def gck(self) -> Wire | None:
        return self.wires.get("gck")

    @property
    def data_pins(self) -> list[int]:
        return numbered(self.roles, "d")

    @property
    def data(self) -> list[Wire]:
        return [self.wires[f"d{pin}"] for pin in self.data_pins]

    @property
    def rows(self) -> dict[str, Wire]:
        return {role: wire for role, wire in self.wires.items() if role[0] in "ar"}

    def renamed(self, roles: dict[str, str]) -> "Signals":
        """Only these roles, each under its new name."""
        probes = {new: self.roles[old] for old, new in roles.items()}
        return replace(
            self, roles=probes, wires={new: self.wires[old] for old, new in roles.items()}
        )


def clean(recorded: Capture, flags: Sequence[str] = ()) -> Signals:
    if not any(len(wire.edges) for wire in recorded.trace.wires.values()):
        if recorded.trace.end < 20 * MS:
            raise too_short(recorded, "no edge on any probe")
        raise InputError("no probe moves: check the ground lead, and record while the panel is lit")
    raw, spikes = find_spikes(recorded)
    probes = {name: without_pulses(wire, spikes[name]) for name, wire in raw.trace.wires.items()}
    capture = replace(raw, trace=replace(raw.trace, wires=probes))
    roles = find_roles(capture, stated_roles(capture.trace, flags))
    _check_port(recorded, roles)

    if "gck" in roles:
        run = one_run(recorded.trace, capture.trace[roles["gck"]])
        if run is not recorded.trace:
            signals = clean(replace(recorded, trace=run, is_cut=False), flags)
            span = f"{run.start / SECOND:.3g} to {run.end / SECOND:.3g} s"
            note = f"the controller stops and starts again, so read only its run from {span}"
            return replace(signals, cleaned=[note, *signals.cleaned])

    period = capture.period
    wires = {role: capture.trace[name] for role, name in roles.items()}
    inverted = is_inverted(wires["dck"], wires["lat"], period)
    dck = ~wires["dck"] if inverted else wires["dck"]
    data = [wires[f"d{pin}"] for pin in numbered(roles, "d")]
    both_edges = read_latches(dck, wires["lat"], period, data).both_edges
    clocks = dck.edges if both_edges else dck.rises
    if len(wires["lat"].falls) < CHANNELS or len(clocks) < WORD_BITS:
        raise too_short(capture, f"only {len(wires['lat'].falls)} latches")

    # A probe's role shows more of what is noise.
    is_bit_wide = np.median(np.diff(clocks[:100_000])) > 2.5 * period
    bounces, delays = {}, {}
    for role, name in roles.items():
        wire = raw.trace[name]
        if role == "lat":
            spikes[name] = lat_spikes(wire, spikes[name], clocks, period)
        elif re.fullmatch(r"d\d+", role) and is_bit_wide:
            spikes[name] = single_samples(wire, period)
        wires[role] = wire = without_pulses(wire, spikes[name])
        if role[0] in "ar":
            wires[role], bounces[name] = settled(wire)
        elif role != "dck" and (role != "gck" or 8 * len(wire.edges) < len(clocks)):
            delays[name] = lateness(wire, clocks, period)
            wires[role] = moved(wire, delays[name])

    notes = _notes(
        recorded, capture, {name: len(spikes[name]) for name in roles.values()}, bounces, delays
    )
    spare = [
        name
        for name, wire in capture.trace.wires.items()
        if len(wire.edges) > 2 and name not in roles.values() and not is_ignored(name)
    ]
    latches = Latches.of(dck, wires["lat"], both_edges)
    return Signals(capture, roles, wires, latches, inverted, spare, notes)


def _notes(
    recorded: Capture,
    capture: Capture,
    spikes: Mapping[str, int],
    bounces: Mapping[str, int],
    delays: Mapping[str, int],
) -> list[str]:
    notes = []
    if recorded.is_cut:
        notes.append(f"read only the first {recorded.trace.end / SECOND:.3g} s of the file")
    if lost := recorded.trace.end - capture.trace.end + capture.trace.start - recorded.trace.start:
        notes.append(f"left out {lost / US:.3g} µs at an end, where all probes have spikes")
    for deed, counts in (("removed spikes of one sample", spikes), ("settled bounces", bounces)):
        if some := ", ".join(f"{count} on {name}" for name, count in counts.items() if count):
            notes.append(f"{deed}: {some}")
    if late := ", ".join(name for name, delay in delays.items() if delay):
        notes.append(f"skew: {late} move with the clock's edge, and were read in the eye after it")
    return notes


def _check_port(capture: Capture, roles: Roles) -> None:
    trace = capture.trace
    if not _NEEDED.keys() & roles.keys():
        busiest = max(trace.wires.values(), key=lambda wire: len(wire.edges))
        bursts = find_visits(busiest, {}, capture.period).sizes
        if commonest(bursts) < WORD_BITS or share(bursts == commonest(bursts)) < 0.9:
            refuse_if_slow(capture, trace.wires.values())
        if trace.end < MS:
            raise too_short(capture, "too few latches to tell the probes apart")
        raise InputError(
            f"the recording lacks a probe: no two of {listed(trace)} act as data clock and latch; "
            "record CLK and LAT at four times the clock's rate, or name them with --probe"
        )
    for role, (what, flag) in _NEEDED.items():
        if role not in roles:
            raise InputError(
                f"the recording lacks a probe on {what}: none of {listed(trace)} is named or acts "
                f"like it; record that pin too, or name it with --probe {flag}=NAME"
            )
        if len(trace[roles[role]].edges) < 2 and trace.end > 200 * MS:
            raise InputError(
                f"the recording lacks a probe on {what}: {roles[role]!r} is still; check its lead"
            )
