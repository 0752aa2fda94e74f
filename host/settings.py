"""The board's run-time settings, and the packet that holds them."""

import json
import struct
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

import numpy as np

from gateware.panel import Panel
from gateware.protocol import NOTE_BYTES, REGISTER_WORDS
from host.color import level_table

_REGISTERS = struct.Struct(f">{REGISTER_WORDS}H")


@dataclass(frozen=True)
class Settings:
    """`gamma` is the one for pictures that name none, and `curve` that of the shown picture."""

    registers: tuple[int, ...]
    brightness: float = 1.0
    white: tuple[float, ...] = (1.0, 1.0, 1.0)
    gamma: str = "srgb"
    blank: bool = False
    sleep: bool = False
    curve: str = "linear"

    @classmethod
    def decode(cls, kept: bytes) -> Self:
        """From the page that the board keeps. Notes that another host left are ignored."""
        try:
            notes = dict(json.loads(kept[_REGISTERS.size :].rstrip(b"\0")))
        except (ValueError, TypeError):
            notes = {}
        known: dict[str, Any] = {
            field.name: notes[field.name] for field in fields(cls) if field.name in notes
        }
        known["white"] = tuple(known.get("white", cls.white))
        known["registers"] = _REGISTERS.unpack_from(kept)
        return cls(**known)

    @property
    def scales(self) -> list[float]:
        """The share of its full light that each LED colour gets."""
        dark = self.blank or self.sleep
        return [0 if dark else self.brightness * share for share in self.white]

    def encode(self, panel: Panel) -> bytes:
        # A mono panel has no colours to balance.
        scales = [max(self.scales)] * 3 if panel.mono else panel.by_output(self.scales)
        tables: bytes = np.rint(np.outer(scales, level_table(self.curve))).astype(">u2").tobytes()
        notes = asdict(self)
        registers = _REGISTERS.pack(*notes.pop("registers"))
        return tables + registers + json.dumps(notes).encode().ljust(NOTE_BYTES, b"\0")
