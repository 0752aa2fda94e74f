"""Which probe is which pin: from flags, from the probes' names, or from what they do.

The roles have the names of our own pins. Row lines that are known only by what they do get
the roles row0, row1, ..., until the scan tells which is which.
"""

import re
from collections.abc import Iterable, Mapping
from itertools import permutations

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.learn.latches import WORD_BITS, Latches, commonest, pulses, read_latches, share
from scanlight.host.virtual.trace import Trace, Wire

Roles = dict[str, str]

_ALIASES = {
    "dck": "dck|dclk|clk|clock|sclk|sck|ck|dcki",
    "lat": "lat|le|latch|stb|strobe|la",
    "gck": "gck|gclk|n?oe[nb]?|pwclk|pwck|pwmclk|oegclk|gclkoe|row",
    "d0": "sdi|sin|din|di|data|r|red",
    "d1": "g|green",
    "d2": "blue",
    **{
        f"a{bit}": f"(addr|address|row|line|l|h)?({letter})|(a|addr|address){bit}"
        for bit, letter in enumerate("abcde")
    },
}
_SAMPLE = 20_000


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower().rsplit(".", 1)[-1])


def _role_of(name: str, first_lane: int = 1) -> str | None:
    plain = _plain(name)
    if match := re.fullmatch(r"d?([rgb])d?(\d)", plain):
        lane = int(match[2]) - first_lane
        return f"d{3 * lane + 'rgb'.index(match[1])}" if lane >= 0 else None
    return next((role for role, names in _ALIASES.items() if re.fullmatch(names, plain)), None)


def numbered(roles: Iterable[str], prefix: str) -> list[int]:
    return sorted(int(role[len(prefix) :]) for role in roles if re.fullmatch(rf"{prefix}\d+", role))


def stated_roles(trace: Trace, flags: Iterable[str]) -> Roles:
    """From flags such as clk=D5."""
    roles: Roles = {}
    for flag in flags:
        given, _, name = (part.strip() for part in flag.partition("="))
        role = given.lower() if re.fullmatch(r"[dD](\d|[1-4]\d)", given) else _role_of(given)
        if not role or not name:
            raise InputError(
                f"--probe {flag!r} must read ROLE=NAME, such as clk=D5; the roles are clk, lat, "
                "oe, r1, g1, b1, r2, g2, b2 and a to e"
            )
        alike = (each for each in trace.wires if each.lower() == name.lower())
        if (probe := name if name in trace.wires else next(alike, None)) is None:
            raise InputError(f"the recording has no probe {name!r}: choose from {listed(trace)}")
        if role in roles or probe in roles.values():
            raise InputError(f"--probe {flag!r} repeats a role or a probe: give each once")
        roles[role] = probe
    return roles


def listed(trace: Trace) -> str:
    return ", ".join(map(repr, list(trace.wires)[:32]))


def named_roles(trace: Trace, stated: Mapping[str, str]) -> Roles:
    roles = dict(stated)
    plain = {name: _plain(name) for name in trace.wires}
    first_lane = 0 if {"r0", "g0", "b0"} & set(plain.values()) else 1
    # Our own names come first: a dump of a whole design also has its clk.
    for name in sorted(plain, key=lambda name: plain[name] not in _ALIASES):
        if (role := _role_of(name, first_lane)) and name not in roles.values():
            roles.setdefault(role, name)
    # D0, D1, ... are also what an analyser calls the probes that nobody named.
    if plain.get(roles.get("dck", "")) == "dck" and not numbered(roles, "d"):
        for name in plain.keys() - roles.values():
            if re.fullmatch(r"d(\d|[1-4]\d)", plain[name]):
                roles[plain[name]] = name
    return roles


def find_roles(trace: Trace, known: Mapping[str, str]) -> Roles:
    """`known`, and a role for each other probe that behaves like one."""
    roles = dict(known)

    def free() -> dict[str, Wire]:
        return {
            name: wire
            for name, wire in trace.wires.items()
            if len(wire.edges) > 2
            and name not in roles.values()
            and not re.fullmatch(r"rx|tx|s?do\d*|sout", _plain(name))
        }

    if not {"dck", "lat"} <= roles.keys():
        names = [*free(), *(roles[role] for role in ("dck", "lat") if role in roles)]
        scores = {
            (dck, lat): _port_score(trace[dck], trace[lat])
            for dck, lat in permutations(names, 2)
            if roles.get("dck", dck) == dck and roles.get("lat", lat) == lat
        }
        if max(scores.values(), default=0) < 0.6:
            return roles
        roles["dck"], roles["lat"] = max(scores, key=scores.__getitem__)

    latches = read_latches(trace[roles["dck"]], trace[roles["lat"]])
    if len(latches.falls) < 2 or len(latches.clocks) < WORD_BITS:
        return roles
    if "gck" not in roles and (others := free()):
        scores_of = {name: _gck_score(wire, latches) for name, wire in others.items()}
        if max(scores_of.values()) > 0:
            roles["gck"] = max(scores_of, key=scores_of.__getitem__)

    wants_data, wants_rows = not numbered(roles, "d"), not numbered(roles, "a")
    for name, wire in free().items():
        steps_rows = "gck" in roles and _steps_rows(wire, trace[roles["gck"]])
        if _keeps_to_blocks(wire, latches) and (_carries_bits(wire, latches) or not steps_rows):
            if wants_data:
                roles[f"d{len(numbered(roles, 'd'))}"] = name
        elif steps_rows and wants_rows:
            roles[f"row{len(numbered(roles, 'row'))}"] = name
    return roles


def _port_score(dck: Wire, lat: Wire) -> float:
    """Most LAT pulses are short, and end blocks of about one length."""
    if len(lat.edges) < 8 or len(dck.edges) < 8 * len(lat.edges):
        return 0
    latches = read_latches(dck, lat)
    length, block = commonest(latches.lengths), commonest(latches.blocks)
    if length > 3 or block < WORD_BITS or (length == 0 and block % WORD_BITS):
        return 0
    usual = (latches.lengths == length) & (np.abs(latches.blocks - block) <= (4 if length else 0))
    has_commands = ((latches.lengths > 3) & (latches.lengths < WORD_BITS)).any()
    if (score := share(usual)) < 0.3 or (score < 0.6 and not has_commands):
        return 0
    return (
        score
        + 0.5 * (length == 1)
        + (0.5 if has_commands and length > 0 else 0)
        + 0.1 * (block % WORD_BITS == 0)
    )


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
    if len(rises) < 8 or (_keeps_to_blocks(wire, latches) and _carries_bits(wire, latches)):
        return 0
    periods, widths = np.diff(rises), falls - rises
    if share(periods <= 2 * np.median(periods)) < 0.9:
        return 0
    # A strobe is as steady as the lines of a row shift register, but has a wide first pulse.
    return len(rises) * (1.5 if (widths > 2 * np.median(widths)).any() else 1)


def lights_each_latch(oe: Wire, latches: Latches) -> bool:
    """A plain panel lights each latched row once, and a PWM chip's clock pays latches no heed."""
    lit = np.diff(np.searchsorted(oe.falls, latches.falls))
    return share(lit == 1) > 0.6 and share(lit <= 2) > 0.98


def _keeps_to_blocks(wire: Wire, latches: Latches) -> bool:
    """Whether it moves only while a block is shifted."""
    edges, clocks = wire.edges[wire.edges < latches.falls[-1]][-_SAMPLE:], latches.clocks
    margin = 4 * np.median(np.diff(clocks[:_SAMPLE]))
    first = np.maximum(
        latches.shifted - latches.blocks, latches.shifted - commonest(latches.blocks)
    )
    block = np.searchsorted(latches.falls, edges - margin)
    return share(edges >= clocks.take(first[block], mode="clip") - margin) > 0.9


def _carries_bits(wire: Wire, latches: Latches) -> bool:
    runs = np.diff(np.searchsorted(latches.clocks, wire.edges[:_SAMPLE]))
    return share((runs > 0) & (runs < WORD_BITS - 2)) > 0.02


def _steps_rows(wire: Wire, gck: Wire) -> bool:
    """Whether it moves after a few set numbers of grey clocks."""
    counts = np.diff(np.searchsorted(gck.rises, wire.edges[:_SAMPLE]))
    _, times = np.unique(counts[counts > 0], return_counts=True)
    return len(times) > 0 and bool(np.sort(times)[-4:].sum() >= 0.9 * times.sum())
