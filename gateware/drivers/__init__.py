"""A file or folder for each family of chips. `CHIPS` is the register of them all."""

from scanlight.gateware.drivers import cfd435a
from scanlight.gateware.drivers.al5887 import chip as al5887
from scanlight.gateware.drivers.al5958q import chip as al5958q
from scanlight.gateware.drivers.al58263 import chip as al58263
from scanlight.gateware.drivers.hub75 import plain, spwm, strobe
from scanlight.gateware.drivers.mbi5353 import chip as mbi5353
from scanlight.gateware.drivers.planning.chip import Chip

CHIPS: dict[str, Chip] = {
    chip.name: chip
    for chip in (
        mbi5353.CHIP,
        al5958q.CHIP,
        al58263.CHIP,
        cfd435a.CHIP,
        al5887.CHIP,
        *plain.CHIPS,
        *spwm.CHIPS,
        *strobe.CHIPS,
    )
}
