"""A file for each chip, and the parts that they share. `CHIPS` is the register of them all."""

from gateware.drivers import (
    al5887,
    al5958q,
    al58263,
    cfd435a,
    hub75_plain,
    hub75_spwm,
    hub75_strobe,
    mbi5353,
)
from gateware.drivers.chip import Chip

CHIPS: dict[str, Chip] = {
    chip.name: chip
    for chip in (
        mbi5353.CHIP,
        al5958q.CHIP,
        al58263.CHIP,
        cfd435a.CHIP,
        al5887.CHIP,
        *hub75_plain.CHIPS,
        *hub75_spwm.CHIPS,
        *hub75_strobe.CHIPS,
    )
}
