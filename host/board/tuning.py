"""Changing settings by name, within the limits that `plan` checks."""

from collections.abc import Callable, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.options import ON_OFF, Between, Option
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.panel import Panel, unknown
from scanlight.host.errors import InputError
from scanlight.host.frames.settings import NO_LIMIT, Settings
from scanlight.host.given import plain
from scanlight.host.panels.description import Description
from scanlight.host.pictures.color import read_gamma
from scanlight.host.progress import warn

_SHARE = Between(0, 1)
_PICTURE_OPTIONS = (
    Option("brightness", None, _SHARE, "the share of full light"),
    Option("white", None, _SHARE, "the same for red, green and blue", count=3),
    Option("max_amps", None, Between(0.001, 1000), "the power limit"),
    Option("blank", None, ON_OFF, "dark, with the picture kept"),
    Option("sleep", None, ON_OFF, "dark, with the chips asleep"),
)
_NONE = ("none", "off", "false")
_ANY_REXT = (1000.0, 1000.0, 1000.0)


class Tunable(Protocol):
    @property
    def description(self) -> Description: ...

    @property
    def settings(self) -> Settings: ...

    def adjust(self, changes: Mapping[str, Any], registers: tuple[int, ...]) -> bool: ...


def tune(board: Tunable, changes: Mapping[str, Any], force: bool) -> dict[str, Any]:
    """Makes every change, or raises InputError and makes none. Returns every setting."""
    return checked_change(board, changes, force)()


def checked_change(
    board: Tunable, changes: Mapping[str, Any], force: bool
) -> Callable[[], dict[str, Any]]:
    """`tune` up to where nothing has changed yet. The result does the rest."""
    old = board.settings
    try:
        checked = _checked(old, board.description, plain(changes), force)
    except ValueError as error:
        raise InputError(str(error)) from None

    def make() -> dict[str, Any]:
        if changes and board.adjust(checked, old.registers):
            warn("to keep the power limit, this picture is dimmed until the next one comes")
        return listed(board.settings, board.description)

    return make


def _checked(
    settings: Settings, described: Description, changes: dict[str, Any], force: bool
) -> dict[str, Any]:
    """The fields of Settings that change."""
    panel = described.panel
    chip = CHIPS[panel.chip]
    before = Registers(chip.registers, settings.registers)
    for_the_chips = ["current", *(field.name for field in before.user_fields())]
    known = [*listed(settings, described), "max_amps", *for_the_chips]
    for name in changes:
        if name not in known:
            if any(option.name == name for option in chip.options):
                raise ValueError(f"{name} is built in: change it in the panel file and flash again")
            raise unknown("setting", name, dict.fromkeys(known))

    if lifts_limit := str(changes.get("max_amps", "")).lower() in _NONE:
        del changes["max_amps"]
    picture = {each.name: each.read(changes) for each in _PICTURE_OPTIONS if each.name in changes}
    if "gamma" in changes:
        picture["gamma"] = read_gamma(changes["gamma"])
    if "max_amps" in changes and not (panel.rext or panel.white_amps):
        raise ValueError("max_amps needs rext or white_amps in the panel file: add one")
    if lifts_limit:
        picture["max_amps"] = NO_LIMIT
    if "sleep" in changes:
        if chip.sleep is None:
            raise ValueError(f"the {chip.name} has no documented sleep mode: use blank")
        field, asleep = chip.sleep
        changes[field] = asleep if picture["sleep"] else 1 - asleep
    if changes.keys().isdisjoint(for_the_chips):
        return picture

    after, warnings = chip.adjusted(before, panel, changes)
    new, old = (_relative_currents(chip, each, panel) for each in (after, before))
    if not panel.rext and not force and ((new > old).any() or _may_raise(chip, before, after)):
        raise ValueError(
            "this may raise the current, which cannot be checked without rext and the chip's "
            "formula: use --force if you are sure"
        )
    for warning in warnings:
        warn(warning)
    ratios = tuple((settings.gain_ratios * new / old).tolist())
    return {"registers": after.words, "gain_ratios": ratios, **picture}


def _may_raise(chip: Chip, before: Registers, after: Registers) -> bool:
    """Whether the current may rise though no colour's gain does."""
    if chip.law:
        return max(chip.law.peaks(after, _ANY_REXT)) > max(chip.law.peaks(before, _ANY_REXT))
    # Where no field is known to be the gain, any register may hold it.
    return after != before and not any("gain" in field.name for field in before.fields())


def _relative_currents(chip: Chip, registers: Registers, panel: Panel) -> NDArray[np.float64]:
    """By LED colour. Without a formula, they only tell a higher gain from a lower one."""
    if chip.law:
        return np.array(panel.by_color(chip.law.currents(registers, _ANY_REXT)))
    if any(field.name == "gain" for field in registers.fields()):
        return np.add(panel.by_color(registers["gain"]), 1, dtype=np.float64)
    return np.ones(3)


def listed(settings: Settings, described: Description) -> dict[str, Any]:
    """Everything that can be changed, with its value."""
    panel = described.panel
    chip = CHIPS[panel.chip]
    registers = Registers(chip.registers, settings.registers)
    values = {
        name: getattr(settings, name) for name in ("brightness", "white", "gamma", "blank", "sleep")
    }
    if limit := settings.limit(described):
        values["max_amps"] = limit
    if chip.law and (currents := chip.law.led_currents(registers, panel)):
        values["current"] = tuple(round(each, 3) for each in currents)
    for field in registers.user_fields():
        if not field.is_timing:
            value = registers[field.name]
            values[field.name] = value[0] if len(value) == 1 else value
    return values
