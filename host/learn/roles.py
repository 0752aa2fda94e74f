"""Which probe is which pin, by flags and by names. The roles have the names of our own pins."""

import re
from collections.abc import Iterable, Mapping

from scanlight.host.errors import InputError
from scanlight.host.virtual.trace import Trace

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


def plain_name(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", name.lower().rsplit(".", 1)[-1])


def _role_of(name: str, first_lane: int = 1) -> str | None:
    plain = plain_name(name)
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
    plain = {name: plain_name(name) for name in trace.wires}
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
