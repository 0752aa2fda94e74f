"""Which of the known kinds a HUB75 panel of unknown chips is."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.framed import FramedFamily
from scanlight.host.setup.chips.spwm import SpwmFamily
from scanlight.host.setup.chips.strobe import StrobeFamily
from scanlight.host.setup.guess import Guess
from scanlight.host.setup.questions import Trial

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


def woken(ask: Asker, guess: Guess) -> FramedFamily | None:
    """The first profile that lights it. Once set up, a strobe chip would light for any."""
    inverted = guess.with_options(invert_data=not guess.options["invert_data"])
    strobes = _strobes(guess)
    first = ask.first_lit([strobes[0].sign_of_life(is_black=True), *_telling(strobes)])
    if first:
        return strobes[first - 1]
    # Black lights a chip with a grey clock if its data is inverted.
    guesses = [guess, inverted] if first is None else [inverted, guess]
    for names in _WITH_GREY_CLOCK:
        for each in guesses:
            ways = [SpwmFamily(each.of_chip(name)) for name in names]
            first = ask.first_lit(
                [way.sign_of_life(black) for way in ways for black in (True, False)]
            )
            if first is None:
                break
            if first % 2:
                return ways[first // 2]
    strobes = _strobes(inverted)
    first = ask.first_lit(_telling(strobes))
    return None if first is None else strobes[first]


def _strobes(guess: Guess) -> list[StrobeFamily]:
    """One for each way to open a frame, with either polarity of OE."""
    by_opening: dict[tuple[Any, ...], StrobeFamily] = {}
    for name in _WITH_STROBE:
        way = StrobeFamily(guess.of_chip(name))
        by_opening.setdefault(tuple(map(way.options.get, _SHOWN_BY_LIGHTING)), way)
    # Either polarity sets the chips up, after which a later opening would seem to fit.
    return [each for way in by_opening.values() for each in (way, way.flipped("invert_oe"))]


def _telling(ways: Sequence[StrobeFamily]) -> list[Trial]:
    first, *others = (way.telling() for way in ways)
    spoiling = sum((way.in_every_way([{}], 1) for way in ways), ways[0].tape())
    return [replace(first, prepare=spoiling + first.prepare), *others]


def identified(ask: Asker, lit: FramedFamily) -> FramedFamily:
    """Several may light it. The nearest is taken, and corrected by what was measured."""
    names: Sequence[str] = _WITH_STROBE
    if isinstance(lit, SpwmFamily):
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


def _traits(ours: FramedFamily) -> dict[str, Any]:
    traits = {name: ours.options.get(name) for name in _MEASURED}
    waveform = ours.guess.plan.waveform
    if isinstance(ours, SpwmFamily):
        traits["line_pulses"] = traits["line_pulses"] or waveform.visit_pulses
    return traits | {"bits": 16 if traits["grey_at"] == "top" else waveform.mode.grey_bits}
