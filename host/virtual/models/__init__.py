"""Chip models: second readings of the datasheets, which see nothing but pins."""

from scanlight.host.virtual.models.al5887.chip import Al5887Model
from scanlight.host.virtual.models.al5958q.chip import Al5958qModel
from scanlight.host.virtual.models.al58263.chip import Al58263Model
from scanlight.host.virtual.models.base import Model
from scanlight.host.virtual.models.mbi5353.chip import Mbi5353Model
from scanlight.host.virtual.models.plain.chip import Fm6126aModel, Fm6127Model, Hub75Model
from scanlight.host.virtual.models.spwm16.cfd435a import Cfd435aModel
from scanlight.host.virtual.models.spwm16.hub75_profiles import (
    Fm6353Model,
    Fm6363Model,
    GenericSpwmModel,
    Icn2053Model,
    Mbi5153Model,
    Mbi5252Model,
    Sm16380scModel,
)
from scanlight.host.virtual.models.strobe.profiles import (
    Dp3264Model,
    Dp3364sModel,
    Fm6373Model,
    GenericStrobeModel,
    Icnd1065lModel,
    Icnd2055Model,
    Sm16169shModel,
    Sm16380shModel,
)

MODELS: dict[str, type[Model]] = {
    "mbi5353": Mbi5353Model,
    "al5958q": Al5958qModel,
    "al58263": Al58263Model,
    "cfd435a": Cfd435aModel,
    "al5887": Al5887Model,
    "hub75": Hub75Model,
    "fm6126a": Fm6126aModel,
    "fm6127": Fm6127Model,
    "hub12": Hub75Model,
    "hub08": Hub75Model,
    "icn2053": Icn2053Model,
    "icnd2153": Fm6353Model,
    "fm6353": Fm6353Model,
    "fm6363": Fm6363Model,
    "mbi5153": Mbi5153Model,
    "mbi5252": Mbi5252Model,
    "sm16380sc": Sm16380scModel,
    "spwm": GenericSpwmModel,
    "dp3264": Dp3264Model,
    "dp3265s": Dp3364sModel,
    "dp3364s": Dp3364sModel,
    "icnd1065l": Icnd1065lModel,
    "sm16169sh": Sm16169shModel,
    "icnd2055": Icnd2055Model,
    "fm6373": Fm6373Model,
    "sm16380sh": Sm16380shModel,
    "spwm_strobe": GenericStrobeModel,
}
