"""Chip models: second readings of the datasheets, which see nothing but pins."""

from host.virtual.models.base import Model
from host.virtual.models.mbi5353 import Mbi5353

MODELS: dict[str, type[Model]] = {"mbi5353": Mbi5353}
