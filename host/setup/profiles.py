"""Which of the known kinds a HUB75 panel of unknown chips is."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.framed import Framed
from scanlight.host.setup.chips.spwm import Spwm
from scanlight.host.setup.chips.strobe import Strobe
from scanlight.host.setup.guess import Guess

# A write of the second group is a VSYNC to the MBI5252, so that must be ruled out before.
_WITH_GREY_CLOCK = (
    ("mbi5153", "mbi5252", "sm16380sc"),
    ("icn2053", "fm6353", "icnd2153", "fm6363"),
)
# Of those that eyes cannot tell apart, the one that is best known comes first.
_WITH_STROBE = (
    *("fm6373", "icnd2055", "sm16169sh", "icnd1065l"),
    *("dp3264", "dp3265s", "sm16380sh"),
)
_SHOWN_BY_LIGHTING = ("vsync_lat", "opening_lats", "words_before", "words_after")
_MEASURED = ("line_pulses", "first_line_extra", "grey_at")


def woken(ask: Asker, guess: Guess) -> Framed | None:
    """The first profile that lights it."""
    for names in _WITH_GREY_CLOCK:
        ways = [Spwm(guess.of_chip(name)) for name in names]
        for _ in range(2):
            trials = [way.sign_of_life(is_black) for way in ways for is_black in (True, False)]
            first = ask.first_lit(trials, is_subtle=True)
            if first is None:
                break
            if first % 2:
                return ways[first // 2]
            ways = [way.flipped("invert_data") for way in ways]

    usual = [Strobe(guess.of_chip(name)) for name in _WITH_STROBE]
    flips = (["invert_oe"], ["invert_data"], ["invert_oe", "invert_data"])
    others = [
        way.with_options(**{name: not way.options[name] for name in names})
        for names, way in product(flips, usual)
    ]
    for strobes in (usual, others):
        spoiling = sum((way.in_every_way([{}], 1) for way in strobes), strobes[0].tape())
        if found := ask.narrow(strobes, Strobe.telling, spoiling):
            return found
    return None


def identified(ask: Asker, lit: Framed) -> Framed:
    """Several may light it. The nearest is taken, and corrected by what was measured."""
    names: Sequence[str] = _WITH_STROBE
    if isinstance(lit, Spwm):
        names = [name for group in _WITH_GREY_CLOCK for name in group]
        lit = lit.with_first_pulse(ask).timed(ask, lit.guess.plan)
    lit, bits = lit.with_depth(ask)
    measured = _traits(lit) | {"bits": bits}

    def distance(guess: Guess) -> int:
        ours = _traits(replace(lit, guess=replace(guess, found={})))
        return sum(ours[name] != value for name, value in measured.items())

    guesses = [lit.guess, *map(lit.guess.of_chip, names)]
    alike = [
        guess
        for guess in guesses
        if all(guess.chip.defaults.get(n) == lit.options.get(n) for n in _SHOWN_BY_LIGHTING)
    ]
    nearest = min(alike, key=distance)
    own = _traits(replace(lit, guess=replace(nearest, found={})))
    found = {name: value for name, value in nearest.found.items() if name not in _MEASURED}
    found |= {name: measured[name] for name in _MEASURED if measured[name] != own[name]}
    ours = replace(lit, guess=replace(nearest, found=found))
    return ours.with_keys(grey_bits=bits) if bits not in (16, own["bits"]) else ours


def _traits(ours: Framed) -> dict[str, Any]:
    traits = {name: ours.options.get(name) for name in _MEASURED}
    waveform = ours.guess.plan.waveform
    if isinstance(ours, Spwm):
        traits["line_pulses"] = traits["line_pulses"] or waveform.visit_pulses
    return traits | {"bits": 16 if traits["grey_at"] == "top" else waveform.mode.grey_bits}
