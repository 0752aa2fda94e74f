"""A file for each chip, and the parts that they share. `CHIPS` is the register of them all."""

from gateware.drivers import al5887, al5958q, al58263, cfd435a, mbi5353
from gateware.drivers.chip import Chip

CHIPS: dict[str, Chip] = {
    module.CHIP.name: module.CHIP for module in (mbi5353, al5958q, al58263, cfd435a, al5887)
}
