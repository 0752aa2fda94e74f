"""From a recording to what it says about the panel, or to the reason why it says nothing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from scanlight.host.errors import InputError
from scanlight.host.learn.commands import Commands, read_commands
from scanlight.host.learn.latches import (
    CHANNELS,
    WORD_BITS,
    Latches,
    commonest,
    is_inverted,
    read_latches,
    share,
)
from scanlight.host.learn.probes import (
    Roles,
    find_roles,
    lights_each_latch,
    listed,
    named_roles,
    numbered,
    stated_roles,
)
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.scan import (
    LearntRows,
    Visits,
    find_row_driver,
    find_visits,
    plain_scan,
    row_edges,
    strobe_visits,
)
from scanlight.host.learn.timing import Facts, burst_rate, grey_clock_facts, strobe_facts
from scanlight.host.virtual.trace import MS, SECOND, US, Times, Trace, Wire

Family = Literal["grey clock", "row strobe", "plain"]

_NEEDED = {
    "dck": ("the data clock", "clk"),
    "lat": ("the latch", "lat"),
    "gck": ("OE, which carries the grey clock", "oe"),
}
_MOST_LINES = 128


@dataclass(frozen=True, eq=False)
class Findings:
    """`roles` gives each pin's probe, and `facts` the measured options of a panel file.

    `frame` is the last whole one, by recorded data pin, latch and word. `used_bits` has a one
    for each bit that some word of the last frames sets.
    """

    capture: Capture
    roles: Roles
    family: Family
    commands: Commands
    scan: int
    rows: LearntRows | None
    facts: Facts
    visits: Visits | None = None
    frames: int = 0
    frame: NDArray[np.uint16] | None = None
    used_bits: int = 0
    warnings: list[str] = field(default_factory=list)

    @property
    def data_pins(self) -> list[int]:
        return numbered(self.roles, "d")

    @property
    def gck_per_row(self) -> int:
        return commonest(self.visits.sizes) if self.visits else 1

    @property
    def visits_a_frame(self) -> Times:
        """The row visits from each VSYNC to the next, where there are any."""
        starts = self.visits.starts if self.visits else np.empty(0, np.int64)
        counts = np.diff(np.searchsorted(starts, self.commands.vsyncs))
        return counts[counts > 0]


def find_probes(capture: Capture, flags: Iterable[str] = ()) -> Roles:
    trace = capture.trace
    if not any(len(wire.edges) for wire in trace.wires.values()):
        if trace.end < 20 * MS:
            raise _too_short(capture, "no edge on any probe")
        raise InputError("no probe moves: check the ground lead, and record while the panel is lit")
    roles = find_roles(trace, named_roles(trace, stated_roles(trace, flags)))
    if not {"dck", "lat"} & roles.keys():
        busiest = max(trace.wires.values(), key=lambda wire: len(wire.edges))
        bursts = find_visits(busiest, {}, capture.period).sizes
        if commonest(bursts) < WORD_BITS or share(bursts == commonest(bursts)) < 0.9:
            _refuse_if_slow(capture, trace.wires.values())
        if trace.end < MS:
            raise _too_short(capture, "too few latches to tell the probes apart")
        raise InputError(
            f"the recording lacks a probe: no two of {listed(trace)} act as data clock and latch; "
            "record CLK and LAT at four times the clock's rate, or name them with --probe"
        )
    for role, (what, flag) in _NEEDED.items():
        if role not in roles:
            raise _lacks(trace, what, flag)
    if not numbered(roles, "d"):
        raise _lacks(trace, "a data pin", "r1")
    return roles


def learn(capture: Capture, roles: Roles) -> Findings:
    trace = capture.trace
    wires = {role: trace[name] for role, name in roles.items()}
    for role, (what, _) in _NEEDED.items():
        if len(wires[role].edges) < 2 and trace.end > 200 * MS:
            raise InputError(
                f"the recording lacks a probe on {what}: {roles[role]!r} is still; check its lead"
            )
    data = [wires[f"d{pin}"] for pin in numbered(roles, "d")]
    rows = {role: wire for role, wire in wires.items() if role[0] in "ar"}
    inverted = is_inverted(wires["dck"], wires["lat"])
    latches = read_latches(~wires["dck"] if inverted else wires["dck"], wires["lat"])
    if len(latches.falls) < CHANNELS or not len(latches.clocks):
        raise _too_short(capture, f"only {len(latches.falls)} latches")
    if not _is_steady(latches):
        _refuse_if_slow(capture, [wires["dck"], wires["lat"], *data])
    commands = read_commands(latches, data)

    if commands.vsync_lat is None and lights_each_latch(wires["gck"], latches):
        return _plain(capture, roles, commands, rows)
    if commands.latch_lat != 1:
        # A clock that beats with the sampling can lose the same edges from every latch.
        _refuse_if_slow(capture, [wires["dck"]])
    loads = commands.loads(trace.end)
    if not loads:
        raise _too_short(capture, "no whole frame with its VSYNC")
    sizes = np.array([len(load) for load in loads])
    scan, odd = divmod(commonest(sizes), CHANNELS)
    if odd or scan > _MOST_LINES:
        _refuse_if_slow(capture, [wires["dck"], wires["lat"]])
        raise InputError(
            f"the recording has {commonest(sizes)} latches a frame, where a chip of a known family "
            f"takes {CHANNELS} for each scan line: check which probe is LAT, and its lead"
        )

    strobes = strobe_visits(wires["gck"], latches.clocks)
    visits = strobes or find_visits(wires["gck"], rows, capture.period)
    _check_visits(capture, roles, visits, is_strobe=bool(strobes))
    facts = {"latch_lat": commands.latch_lat, "vsync_lat": commands.vsync_lat}
    facts["invert_dck"] = inverted
    if strobes:
        facts |= strobe_facts(commands, visits, row_edges(rows))
    else:
        facts |= grey_clock_facts(commands, visits, row_edges(rows), capture.period)

    driver = find_row_driver(rows, visits, visits.lines(commands.vsyncs, scan), scan)
    warnings = []
    if not commands.writes:
        warnings.append(
            "the recording holds no register writes, so the panel file has the chip's usual "
            "words: start recording before the controller is powered"
        )
    if not driver and scan > 1:
        cause = "move as no known row driver's do" if rows else "are not probed"
        warnings.append(f"the row lines {cause}, so binary rows are assumed")

    whole = [load for load in loads if len(load) == scan * CHANNELS]
    count = commands.chips * commands.word_bits // WORD_BITS
    frames = [np.stack([latches.words(wire, load, count) for wire in data]) for load in whole[-4:]]
    return Findings(
        capture,
        _with_row_pins(roles, driver),
        "row strobe" if strobes else "grey clock",
        commands,
        scan,
        driver,
        facts,
        visits,
        len(whole),
        frames[-1],
        int(np.bitwise_or.reduce(frames, axis=None)),
        warnings,
    )


def _is_steady(latches: Latches) -> bool:
    """Whether runs of data latches keep their length and their block, as no lost edge allows."""
    lengths, blocks = latches.lengths, latches.blocks
    usual = lengths == commonest(lengths[1:][lengths[1:] == lengths[:-1]])
    strays = ~usual[1:-1] & usual[:-2] & usual[2:] & (np.abs(np.diff(lengths[:-1])) == 1)
    runs = blocks[1:][usual[1:] & usual[:-1]]
    short = commonest(runs) < WORD_BITS or share(runs < commonest(runs) // 16 * 16) > 0.01
    lost_latches = share(runs >= 2 * commonest(runs)) > 0.1
    return share(strays) < 0.01 and not short and not lost_latches and share(usual) > 0.2


def _check_visits(capture: Capture, roles: Roles, visits: Visits, is_strobe: bool) -> None:
    gck = capture.trace[roles["gck"]]
    is_clock = is_strobe or len(visits.rises) < 2 or burst_rate(visits.rises) > 5e5
    if is_clock and len(visits.firsts) < 4 and len(visits.rises) < 5000:
        raise _too_short(capture, "too few row visits")
    pulses = commonest(visits.sizes)
    if not is_strobe and (pulses < 8 or share(visits.sizes[1:] == pulses) < 0.9):
        _refuse_if_slow(capture, [gck])
        if pulses < 8 or share(visits.sizes[1:] == pulses) < 0.4:
            raise InputError(
                f"the recording lacks a probe on OE or on row line A: {roles['gck']!r} gives no "
                "steady number of pulses a row; record both, or name OE, as in --probe oe=D7"
            )


def _plain(
    capture: Capture, roles: Roles, commands: Commands, rows: Mapping[str, Wire]
) -> Findings:
    scan, driver = plain_scan(capture.trace[roles["gck"]], rows)
    warnings = ["a plain panel's scan is known only from its row lines: record them all"]
    facts = {"latch_lat": commands.latch_lat}
    known = _with_row_pins(roles, driver)
    return Findings(capture, known, "plain", commands, scan, driver, facts, warnings=warnings)


def _with_row_pins(roles: Roles, driver: LearntRows | None) -> Roles:
    """Row probes that had no name get their pins, or are dropped."""
    pins = (driver.pins if driver else {}) | {role: role for role in roles if role[:3] != "row"}
    return {pin: roles[role] for role, pin in pins.items()}


def _lacks(trace: Trace, what: str, flag: str) -> InputError:
    return InputError(
        f"the recording lacks a probe on {what}: none of {listed(trace)} is named or acts like "
        f"it; record that pin too, or name it with --probe {flag}=NAME"
    )


def _too_short(capture: Capture, holds: str) -> InputError:
    return InputError(
        f"the recording is too short: its {capture.trace.end / MS:.3g} ms hold {holds}; record "
        "200 ms or more while the picture changes, best from before the controller is powered"
    )


def _refuse_if_slow(capture: Capture, wires: Iterable[Wire]) -> None:
    """Asked only once counts are unsteady, since levels of a single sample may still be whole."""
    period = capture.period
    if period > US or any(share(np.diff(wire.edges) < 1.5 * period) > 0.05 for wire in wires):
        raise InputError(
            f"the recording is too slow: at {SECOND / period / 1e6:.4g} MHz it loses clock edges; "
            "sample at four times the fastest clock or more, or slow the controller down"
        )
