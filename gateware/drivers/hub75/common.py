"""What all the HUB75 chips share. None of them has a datasheet here."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.options import Between, Evidence, Option
from scanlight.gateware.drivers.planning.registers import Register, slot
from scanlight.gateware.drivers.planning.serial import PortLimits

Word = int | tuple[int, int, int]

USUAL_LIMITS = PortLimits(f_dck=25e6, chained_bit=0, setup_and_hold=10, lat_width=20, lat_to_dck=20)


def usual_clock(name: str, mhz: float) -> Option:
    return Option(name, mhz, Between(1, 48), "the fastest clock that is safe", "second-hand")


def with_defaults(
    options: Sequence[Option], *others: Option, **defaults: Any
) -> tuple[Option, ...]:
    """The options, with `others` added or put in place, and other `defaults`."""
    by_name = {option.name: option for option in (*options, *others)}
    by_name |= {name: replace(by_name[name], default=value) for name, value in defaults.items()}
    return tuple(by_name.values())


def register(
    number: int, word: Word, evidence: Evidence = "second-hand", name: str = "", **more: Any
) -> Register:
    """Register `number` counts from 1, in sending order. A word is for all colours, or each."""
    words = word if isinstance(word, tuple) else (word,) * 3
    return Register(name or f"reg{number}", slot(number - 1), words, evidence=evidence, **more)


class Hub75Chip(Chip):
    """Two lanes by default. No current formula is known, so `rext` says nothing."""

    usual_lanes = 2
