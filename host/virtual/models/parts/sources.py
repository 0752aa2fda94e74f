"""Where the rules come from that no datasheet of the chip's own gives."""

from scanlight.host.virtual.models.parts.timing import EvenCounts
from scanlight.host.virtual.models.rules import HABIT

SECOND_HAND = "public drivers agree"
RECORDED = "a recorded controller and public drivers agree"


def each_from(source: str, *rules: str) -> dict[str, str]:
    return dict.fromkeys(rules, source)


def habits(*rules: str) -> dict[str, str]:
    return each_from(HABIT, *rules)


# The rest of a HUB75 model's rules are the times on its pins.
HUB75 = {
    "": "the usual limit of HUB75 chips",
    "rows selected at once": "two rows would show one line",
}
# A controller may cut a PWM cycle short, or stall it. That costs exact levels, and harms nothing.
WHOLE_CYCLES = habits("VSYNC within a cycle", "mode change within a cycle", EvenCounts.RULE)
