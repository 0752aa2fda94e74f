"""Chip models: second readings of the datasheets, which see nothing but pins."""

from host.virtual.models.al5887 import Al5887
from host.virtual.models.al5958q import Al5958q
from host.virtual.models.al58263 import Al58263
from host.virtual.models.base import Model
from host.virtual.models.cfd435a import Cfd435a
from host.virtual.models.hub75_plain import Fm6126a, Fm6127, Hub75
from host.virtual.models.hub75_spwm import Fm6353, Fm6363, GenericSpwm, Icn2053, Mbi5153
from host.virtual.models.hub75_strobe import Dp3264, Fm6373, GenericStrobe, Icnd2055, Sm16380sh
from host.virtual.models.mbi5353 import Mbi5353

MODELS: dict[str, type[Model]] = {
    "mbi5353": Mbi5353,
    "al5958q": Al5958q,
    "al58263": Al58263,
    "cfd435a": Cfd435a,
    "al5887": Al5887,
    "hub75": Hub75,
    "fm6126a": Fm6126a,
    "fm6127": Fm6127,
    "icn2053": Icn2053,
    "fm6353": Fm6353,
    "fm6363": Fm6363,
    "mbi5153": Mbi5153,
    "spwm": GenericSpwm,
    "dp3264": Dp3264,
    "icnd2055": Icnd2055,
    "fm6373": Fm6373,
    "sm16380sh": Sm16380sh,
    "spwm_strobe": GenericStrobe,
}
