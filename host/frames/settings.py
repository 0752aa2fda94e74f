"""The board's run-time settings, and the packet that holds them."""

import json
import struct
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.panel import Panel
from scanlight.gateware.protocol import NOTE_BYTES, REGISTER_WORDS
from scanlight.host.panels.description import Description
from scanlight.host.pictures.color import level_table

_REGISTERS = struct.Struct(f">{REGISTER_WORDS}H")
KEPT_BYTES = _REGISTERS.size + NOTE_BYTES
# As `max_amps`, where None stands for the panel file's limit.
NO_LIMIT = 0


@dataclass(frozen=True)
class Settings:
    """What the user chose, and below that what the host must know of the shown picture."""

    registers: tuple[int, ...]
    brightness: float = 1.0
    white: tuple[float, ...] = (1.0, 1.0, 1.0)
    gamma: str = "srgb"
    blank: bool = False
    sleep: bool = False
    max_amps: float | None = None

    # Each colour's current, as a multiple of the panel file's.
    gain_ratios: tuple[float, ...] = (1.0, 1.0, 1.0)
    curve: str = "linear"
    # How many times brighter the picture could be within the power limit, and the share of its
    # light that it keeps after a change that could have broken that limit.
    headroom: float = 1.0
    trim: float = 1.0

    @classmethod
    def decode(cls, kept: bytes) -> Self:
        """From the pages that the board keeps. Notes that another host left are ignored."""
        try:
            notes = dict(json.loads(kept[_REGISTERS.size :].rstrip(b"\0")))
        except (ValueError, TypeError):
            notes = {}
        return cls(()).updated(notes | {"registers": _REGISTERS.unpack_from(kept)})

    def updated(self, values: Mapping[str, Any]) -> Self:
        """With those of `values` that it knows, which may have been through JSON."""
        known: dict[str, Any] = {
            field.name: tuple(value) if isinstance(value := values[field.name], list) else value
            for field in fields(self)
            if field.name in values
        }
        return replace(self, **known)

    def limit(self, described: Description) -> float | None:
        if self.max_amps == NO_LIMIT:
            return None
        return self.max_amps or described.panel.max_amps

    def table_scales(self, panel: Panel, mixed_colors: bool) -> NDArray[np.float64]:
        """The share of full light that the tables give the red, green and blue LEDs.

        A table serves one output of every tile, so with mixed colours it cannot balance them.
        """
        white = (1.0, 1.0, 1.0) if panel.mono or mixed_colors else self.white
        return np.multiply(white, self.brightness, dtype=np.float64)

    def encode(self, panel: Panel, mixed_colors: bool = False) -> bytes:
        share = 0 if self.blank or self.sleep else self.trim
        scales = panel.by_output((share * self.table_scales(panel, mixed_colors)).tolist())
        tables: bytes = np.rint(np.outer(scales, level_table(self.curve))).astype(">u2").tobytes()
        notes = asdict(self)
        registers = _REGISTERS.pack(*notes.pop("registers"))
        text = json.dumps(notes, separators=(",", ":"))
        return tables + registers + text.encode().ljust(NOTE_BYTES, b"\0")
