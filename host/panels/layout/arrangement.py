"""A checked `[layout]` table, as `Panel.layout` and the bitstream's description carry it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.panel import Panel
from scanlight.host.panels.known import from_known_keys
from scanlight.host.panels.shape import picture_size

NO_LED = -1


@dataclass(frozen=True)
class Fold:
    """Two bands of `lines` rows share a lane, and take turns in blocks of `block` pixels."""

    block: int
    first_band: int
    reversed_bands: list[int]
    lines: int


@dataclass(frozen=True)
class Table:
    """The wiring of one tile, whose outputs have the `shape` (lanes, lines, positions).

    `steps` lead from each pixel's output to the next one's, since a regular wiring then packs
    into a few bytes. A description with no room for them has only their `digest`.
    """

    shape: list[int]
    leds: int
    digest: str
    steps: list[int] | None

    @classmethod
    def of(cls, shape: list[int], outputs: NDArray[np.intp]) -> Self:
        steps = np.diff(outputs.ravel(), prepend=0).tolist()
        digest = hashlib.sha256(json.dumps([shape, outputs.shape, steps]).encode()).hexdigest()
        return cls(shape, int((outputs != NO_LED).sum()), digest[:32], steps)

    @property
    def outputs(self) -> NDArray[np.intp]:
        """For each pixel, row by row, its index in the flattened `shape`, or NO_LED."""
        if self.steps is None:
            raise ValueError("the layout table is known only by its hash")
        return np.cumsum(self.steps, dtype=np.intp)


@dataclass(frozen=True)
class Tile:
    """How the tile `at` a column and row of the picture differs from the rest."""

    at: list[int]
    rotate: int | None = None
    gain: list[float] | None = None
    color_order: str | None = None


@dataclass(frozen=True)
class Arrangement:
    """The keys of docs/layouts.md, complete. `size` is the picture's width and height.

    A tile takes `pitch` positions of its chain, spare outputs included.
    """

    size: list[int]
    rotate: int
    mirror: str
    tiles: list[int]
    tile_size: list[int]
    tile_rotate: int
    chain: str
    chain_per_row: bool
    far_end: str
    pitch: int
    fold: Fold | None
    table: Table | None
    own_tiles: list[Tile]

    @classmethod
    def of(cls, panel: Panel) -> Self | None:
        """It passes over what a later gateware may have added."""
        if panel.layout is None:
            return None
        fields: Mapping[str, Any] = panel.layout
        parts: dict[str, Any] = {
            "fold": fields["fold"] and from_known_keys(Fold, fields["fold"]),
            "table": fields["table"] and from_known_keys(Table, fields["table"]),
            "own_tiles": [from_known_keys(Tile, tile) for tile in fields["own_tiles"]],
        }
        return from_known_keys(cls, {**fields, **parts})

    def put_on(self, panel: Panel) -> Panel:
        return replace(panel, layout=asdict(self))


def lit_pixels(panel: Panel) -> int:
    """How many of the picture's pixels have an LED."""
    if (arranged := Arrangement.of(panel)) and arranged.table:
        return arranged.table.leds * arranged.tiles[0] * arranged.tiles[1]
    width, height = picture_size(panel)
    return width * height


def without_table(panel: Panel) -> Panel:
    """The panel with only the hash of its table, if it has one."""
    if (arranged := Arrangement.of(panel)) and arranged.table:
        return replace(arranged, table=replace(arranged.table, steps=None)).put_on(panel)
    return panel
