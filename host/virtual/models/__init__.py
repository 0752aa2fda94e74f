"""Chip models: second readings of the datasheets, which see nothing but pins."""

from host.virtual.models.al5887 import Al5887
from host.virtual.models.al5958q import Al5958q
from host.virtual.models.al58263 import Al58263
from host.virtual.models.base import Model
from host.virtual.models.cfd435a import Cfd435a
from host.virtual.models.mbi5353 import Mbi5353

MODELS: dict[str, type[Model]] = {
    "mbi5353": Mbi5353,
    "al5958q": Al5958q,
    "al58263": Al58263,
    "cfd435a": Cfd435a,
    "al5887": Al5887,
}
