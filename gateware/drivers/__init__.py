"""A file for each chip, and the parts that they share. `CHIPS` is the register of them all."""

from gateware.drivers import mbi5353
from gateware.drivers.chip import Chip

CHIPS: dict[str, Chip] = {chip.name: chip for chip in (mbi5353.CHIP,)}
