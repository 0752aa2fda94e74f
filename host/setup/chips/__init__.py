"""A file for each family: how to flash a few of its LEDs, and how to find its facts."""

from scanlight.gateware.drivers.hub75.plain import Hub75
from scanlight.gateware.drivers.hub75.strobe import GenericStrobe
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.spwm16 import Spwm16
from scanlight.host.setup.chips.al5958q import Al5958qFamily
from scanlight.host.setup.chips.al58263 import Al58263Family
from scanlight.host.setup.chips.family import Family
from scanlight.host.setup.chips.mbi5353 import Mbi5353Family
from scanlight.host.setup.chips.plain import PlainFamily
from scanlight.host.setup.chips.spwm import SpwmFamily
from scanlight.host.setup.chips.strobe import StrobeFamily

_BY_NAME: dict[str, type[Family]] = {
    "mbi5353": Mbi5353Family,
    "al5958q": Al5958qFamily,
    "al58263": Al58263Family,
}
_BY_DRIVER: dict[type, type[Family]] = {
    Hub75: PlainFamily,
    Spwm16: SpwmFamily,
    GenericStrobe: StrobeFamily,
}


def family_of(chip: Chip) -> type[Family] | None:
    kin = (family for driver, family in _BY_DRIVER.items() if isinstance(chip, driver))
    return _BY_NAME.get(chip.name) or next(kin, None)
