"""Which probe is which pin, by what it does.

Row lines that are known only so get the roles row0, row1, ..., until the scan tells which is which.
"""

import re
from collections.abc import Collection, Mapping
from itertools import islice, permutations

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.learn.cleaning.port import is_inverted, read_latches
from scanlight.host.learn.latches import (
    CHANNELS,
    WORD_BITS,
    Latches,
    commonest,
    lights_each_latch,
    pulses,
    share,
)
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.roles import Roles, named_roles, numbered, plain_name
from scanlight.host.virtual.trace import Trace, Wire

_SAMPLE = 20_000
_MOST_UNNAMED = 64


def is_ignored(name: str) -> bool:
    return bool(re.fullmatch(r"rx|tx|s?do\d*|sout|nc\d*|gnd\d*", plain_name(name)))


def find_roles(capture: Capture, stated: Mapping[str, str]) -> Roles:
    """Flags come first, then names, and each other probe gets the role that it behaves like."""
    trace = capture.trace
    roles = named_roles(trace, stated)
    port: Roles = {role: roles[role] for role in ("dck", "lat") if role in roles}
    if len(port) < 2:
        # STROBE is the latch on some panels, and the clock on others.
        sure = {role: name for role, name in port.items() if role in stated}
        others = set(roles.values()) - set(port.values())
        found = _find_port(capture, port, others) or _find_port(capture, sure, others)
        if not found:
            return roles
        roles |= found

    dck, lat = trace[roles["dck"]], trace[roles["lat"]]
    latches = read_latches(
        ~dck if is_inverted(dck, lat, capture.period) else dck, lat, capture.period
    )
    free = _free(trace, roles.values())
    if len(latches.falls) < 2 or len(latches.clocks) < WORD_BITS or len(free) > _MOST_UNNAMED:
        return roles
    if "gck" not in roles and free:
        scores = {name: _gck_score(wire, latches) for name, wire in free.items()}
        if max(scores.values()) > 0:
            roles["gck"] = max(scores, key=scores.__getitem__)
            del free[roles["gck"]]

    wants_data, wants_rows = not numbered(roles, "d"), not numbered(roles, "a")
    for name, wire in free.items():
        steps_rows = "gck" in roles and _steps_rows(wire, trace[roles["gck"]])
        is_slow_data = not steps_rows and _keeps_to_blocks(wire, latches)
        if _is_data(wire, latches) or (is_slow_data and not _carries_bits(wire, latches)):
            if wants_data:
                roles[f"d{len(numbered(roles, 'd'))}"] = name
        elif steps_rows and wants_rows and len(numbered(roles, "row")) < 8:
            roles[f"row{len(numbered(roles, 'row'))}"] = name
    return roles


def _free(trace: Trace, taken: Collection[str]) -> dict[str, Wire]:
    return {
        name: wire
        for name, wire in trace.wires.items()
        if len(wire.edges) > 2 and name not in taken and not is_ignored(name)
    }


def _find_port(capture: Capture, known: Roles, taken: Collection[str]) -> Roles:
    wires = _free(capture.trace, taken)
    if len(wires) > _MOST_UNNAMED:
        raise InputError(
            f"over {_MOST_UNNAMED} probes move, too many to tell apart by what they do: name the "
            "data clock and the latch, as in --probe clk=D5 --probe lat=D6"
        )
    scores = {
        (dck, lat): _port_score(wires[dck], wires[lat], capture)
        for dck, lat in permutations(wires, 2)
        if known.get("dck", dck) == dck and known.get("lat", lat) == lat
    }
    if max(scores.values(), default=0) < 0.6:
        return {}
    return dict(zip(("dck", "lat"), max(scores, key=scores.__getitem__), strict=True))


def _port_score(dck: Wire, lat: Wire, capture: Capture) -> float:
    """Most LAT pulses are short, and end blocks of about one length, which have data in them."""
    if len(lat.edges) < 8 or len(dck.edges) < 8 * len(lat.edges):
        return 0
    # A row driver's lines can look like a port too, but a less busy one.
    activity = 0.02 * np.log2(len(dck.edges) * len(lat.edges))
    others = (each for each in capture.trace.wires.values() if each is not dck and each is not lat)
    lat = Wire(lat.initial, lat.edges[: _SAMPLE // 4])
    dck = dck.between(int(lat.edges[0]), int(lat.edges[-1]))
    latches = read_latches(dck, lat, capture.period)
    length, block = commonest(latches.lengths), commonest(latches.blocks)
    if length > 3 or block < WORD_BITS or (length == 0 and block % WORD_BITS):
        return 0
    is_full = np.abs(latches.blocks - block) <= 4 if length else latches.blocks % block == 0
    usual = (latches.lengths == length) & (is_full | (latches.blocks * WORD_BITS == block))
    has_commands = ((latches.lengths > 3) & (latches.lengths < WORD_BITS)).any()
    if (score := share(usual)) < 0.3 or (score < 0.6 and not has_commands):
        return 0
    has_data = any(_is_data(wire, latches) for wire in islice(others, _MOST_UNNAMED))
    is_pwm = 0.5 * (has_commands and length > 0) + 0.5 * (has_commands and length == 1)
    has_words = share(usual & (latches.blocks % WORD_BITS == 0))
    return float(score + is_pwm + has_words + 0.3 * has_data + activity)


def _gck_score(wire: Wire, latches: Latches) -> float:
    """The busiest of the steady clocks, or else a plain panel's OE, which pulses once a latch."""
    rises, falls = pulses(wire)
    has_vsync = ((latches.lengths != commonest(latches.lengths)) & (latches.lengths <= 3)).any()
    if (
        not has_vsync
        and lights_each_latch(wire, latches)
        and share(wire.before(latches.falls)) > 0.9
    ):
        return np.inf
    if len(rises) < 8 or _is_data(wire, latches):
        return 0
    periods, widths = np.diff(rises), falls - rises
    if share(periods <= 2 * np.median(periods)) < 0.9:
        return 0
    # A strobe is as steady as the lines of a row shift register, but has a wide first pulse.
    return len(rises) * (1.5 if (widths > 2 * np.median(widths)).any() else 1)


def _is_data(wire: Wire, latches: Latches) -> bool:
    moves_like_data = _keeps_to_blocks(wire, latches) and _carries_bits(wire, latches)
    return moves_like_data and not _keeps_its_own_time(wire, latches)


def _keeps_its_own_time(wire: Wire, latches: Latches) -> bool:
    """Some controllers of PWM chips never stop loading, and make OE and rows on the data clock."""
    periods = np.diff(np.searchsorted(latches.clocks, wire.rises[:_SAMPLE]))
    period = commonest(periods)
    if commonest(latches.lengths) != 1 or share(periods == period) < 0.85:
        return False
    if period > WORD_BITS:
        # A lit column of pixels comes once in a line's latches.
        return period != CHANNELS * commonest(latches.blocks)
    burst = commonest(np.diff(np.flatnonzero(periods != period)))
    return burst * period % WORD_BITS != 0


def _keeps_to_blocks(wire: Wire, latches: Latches) -> bool:
    """Whether it moves only while a block is shifted."""
    edges, clocks = wire.edges[wire.edges < latches.falls[-1]][-_SAMPLE:], latches.clocks
    margin = 4 * np.median(np.diff(clocks[:_SAMPLE]))
    first = np.maximum(
        latches.shifted - latches.blocks, latches.shifted - commonest(latches.blocks)
    )
    block = np.searchsorted(latches.falls, edges - margin)
    around = clocks.take(np.searchsorted(clocks, edges) - np.array([[0], [1]]), mode="clip")
    is_near = np.abs(around - edges).min(axis=0) <= margin
    return share(is_near & (edges >= clocks.take(first[block], mode="clip") - margin)) > 0.9


def _carries_bits(wire: Wire, latches: Latches) -> bool:
    runs = np.diff(np.searchsorted(latches.clocks, wire.edges[:_SAMPLE]))
    return share((runs > 0) & (runs < WORD_BITS - 2)) > 0.02


def _steps_rows(wire: Wire, gck: Wire) -> bool:
    """Whether it moves after a few set numbers of grey clocks."""
    counts = np.diff(np.searchsorted(gck.rises, wire.edges[:_SAMPLE]))
    _, times = np.unique(counts[counts > 0], return_counts=True)
    return len(times) > 0 and bool(np.sort(times)[-4:].sum() >= 0.9 * times.sum())
