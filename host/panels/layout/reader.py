"""From a panel file's `[layout]` to the shape of its chains, and a checked arrangement."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from scanlight.gateware.design import Design
from scanlight.gateware.drivers.planning.options import spelt
from scanlight.gateware.panel import Chain, Panel, unknown
from scanlight.host.files import plain_keys
from scanlight.host.panels.layout.arrangement import Arrangement, Fold, Tile
from scanlight.host.panels.layout.folds import read_fold
from scanlight.host.panels.layout.table import read_table, table_path
from scanlight.host.panels.values import read_color_order, read_name, read_whole

KEYS = (
    *("rotate", "mirror", "fold", "table"),
    *("tiles", "tile_size", "tile_rotate", "chain", "chain_per_row", "far_end", "tile"),
)
TILE_KEYS = ("at", "rotate", "gain", "color_order")
# The first of each is its default.
_CHOICES = {
    "mirror": ("none", "left_right", "top_bottom"),
    "chain": ("rows", "serpentine", "serpentine_upright"),
    "far_end": ("top_left", "top_right", "bottom_left", "bottom_right"),
}
_OTHER_NAMES = {"horizontal": "left_right", "vertical": "top_bottom", "snake": "serpentine"}


def with_layout(seen: Panel, layout: Any, folder: Path) -> Panel:
    """The panel to build, from one that has the picture's width and height."""
    if not isinstance(layout, dict):
        raise ValueError("layout must be a table: write [layout] on a line of its own")
    given = _known_keys(layout, KEYS, "[layout]")
    rotate, tile_rotate = (_degrees(key, given.get(key, 0)) for key in ("rotate", "tile_rotate"))
    tiles, size = _grid(seen, given, is_turned=(rotate + tile_rotate) % 180 != 0)
    per_row = given.get("chain_per_row", False)
    if not isinstance(per_row, bool):
        raise ValueError(f"chain_per_row must be true or false, not {spelt(per_row)}")

    fold = table = None
    (width, height), scan = size, seen.scan
    if "fold" in given and "table" in given:
        raise ValueError("fold and table both give a tile's wiring: keep one")
    wiring = read_fold(given["fold"], width, height, scan) if "fold" in given else None
    if "table" in given:
        wiring = read_table(table_path(given["table"], folder), size, scan)
    if isinstance(wiring, Fold):
        fold, width, height, scan = wiring, 2 * width, height // 2, wiring.lines
    elif wiring:
        table, (lanes, scan, width) = wiring, wiring.shape
        height = lanes * scan

    # A tile whose wiring is given is not asked how its lanes are wired.
    one = _tile_chain(
        replace(seen, width=width, height=height, scan=scan, layout={} if wiring else None)
    )
    rows = one.lanes * one.lines
    chains = tiles[0 if rotate % 180 else 1] if per_row else 1
    if wiring or chains > 1:
        scan = one.lines
        # Only a chip that does not scan puts two rows on one line.
        if wiring and rows != height:
            raise ValueError(f"the {seen.chip} has one line and one lane: use a table of positions")
    pitch = one.chips * one.channels * (one.colors if seen.mono else 1)
    length = (tiles[0] * tiles[1] // chains - 1) * pitch + width * height // rows
    if chains > 1 and _tile_chain(replace(seen, width=1, height=2, scan=1)).lanes == 1:
        raise ValueError(f"the {seen.chip} has one chain only: leave out chain_per_row")

    return Arrangement(
        size=[seen.width, seen.height],
        rotate=rotate,
        mirror=_choice("mirror", given),
        tiles=tiles,
        tile_size=size,
        tile_rotate=tile_rotate,
        chain=_choice("chain", given),
        chain_per_row=per_row,
        far_end=_choice("far_end", given),
        pitch=pitch,
        fold=fold,
        table=table,
        own_tiles=_own_tiles(given.get("tile", []), seen, tiles, size, tile_rotate),
    ).put_on(replace(seen, width=length, height=rows * chains, scan=scan))


def _tile_chain(tile: Panel) -> Chain:
    """The rates are left open, since they are for the whole panel to reach."""
    return Design.of(replace(tile, fps=None, refresh=None, do=None)).plan.chain


def _known_keys(table: Mapping[str, Any], known: Collection[str], where: str) -> dict[str, Any]:
    given = plain_keys(table)
    for key in given:
        if key == "calibration":
            raise ValueError(f"{key} is for the whole panel: move it above the [layout] line")
        if key in TILE_KEYS and key not in known:
            raise ValueError(f"{key} is for one tile: move it below a [[layout.tile]] line")
        if key in KEYS and key not in known:
            raise ValueError(f"{key} is for all tiles: move it above the first [[layout.tile]]")
        if key not in known:
            raise unknown(f"key in {where}", key, known)
    return given


def _choice(key: str, given: Mapping[str, Any]) -> str:
    choices = _CHOICES[key]
    value = given.get(key, choices[0])
    if not isinstance(value, str):
        raise ValueError(f"{key} must be {' or '.join(map(spelt, choices))}, not {spelt(value)}")
    name = re.sub(r"[ -]", "_", read_name(key, value))
    if (name := _OTHER_NAMES.get(name, name)) not in choices:
        raise unknown(key, value, choices)
    return name


def _degrees(key: str, value: Any) -> int:
    text = re.sub(r"(\.0+)?\s*(°|deg|degrees)?$", "", str(value).strip().lower(), count=1)
    if text not in map(str, range(-270, 361, 90)):
        raise ValueError(f"{key} must be 0, 90, 180 or 270 degrees clockwise, not {spelt(value)}")
    return int(text) % 360


def _pair(key: str, value: Any, example: str) -> list[int]:
    parts = re.split(r"[x×*,]", value.lower()) if isinstance(value, str) else value
    if not isinstance(parts, list) or len(parts) != 2:
        raise ValueError(f"{key} takes two numbers, as in {key} = {example}, not {spelt(value)}")
    return [read_whole(key, part) for part in parts]


def _grid(seen: Panel, given: Mapping[str, Any], is_turned: bool) -> tuple[list[int], list[int]]:
    """The tiles across and down the picture, and the size of one that stands upright."""
    step, picture = -1 if is_turned else 1, f"{seen.width}×{seen.height}"
    tiles = _pair("tiles", given.get("tiles", [1, 1]), "[2, 1]")
    width, height = seen.width // tiles[0], seen.height // tiles[1]
    if "tile_size" in given:
        width, height = _pair("tile_size", given["tile_size"], "[64, 32]")[::step]
        if "tiles" not in given:
            tiles = [max(1, seen.width // width), max(1, seen.height // height)]
    if (tiles[0] * width, tiles[1] * height) != (seen.width, seen.height):
        raise ValueError(
            f"{tiles[0]}×{tiles[1]} tiles that hang {width} wide and {height} high do not make "
            f"{picture}: width and height are those of the whole picture, as it is seen"
        )
    return tiles, [width, height][::step]


def _own_tiles(
    listed: Any, seen: Panel, tiles: list[int], size: list[int], usual_turn: int
) -> list[Tile]:
    listed = [listed] if isinstance(listed, dict) else listed
    if not isinstance(listed, list) or not all(isinstance(each, dict) for each in listed):
        raise ValueError("start each tile with [[layout.tile]]; tiles and tile_size give the grid")
    own: dict[tuple[int, ...], Tile] = {}
    for each in listed:
        given = _known_keys(each, TILE_KEYS, "[[layout.tile]]")
        at = given.get("at", [0, 0] if tiles == [1, 1] else [])
        is_pair = isinstance(at, list) and [type(number) for number in at] == [int, int]
        if not is_pair or not (0 <= at[0] < tiles[0] and 0 <= at[1] < tiles[1]):
            raise ValueError(
                f"a tile needs at = [column, row], from [0, 0] at the top left to "
                f"[{tiles[0] - 1}, {tiles[1] - 1}], not {spelt(at)}"
            )
        if tuple(at) in own:
            raise ValueError(f"the tile at {spelt(at)} is given twice: keep one")
        readers = {"rotate": _degrees, "gain": _gain, "color_order": read_color_order}
        values: dict[str, Any] = {k: read(k, given[k]) for k, read in readers.items() if k in given}
        tile = own[tuple(at)] = Tile(at, **values)
        if tile.rotate is not None and (tile.rotate - usual_turn) % 180 and size[0] != size[1]:
            raise ValueError(
                f"the tile at {spelt(at)} is not square, so turned by {tile.rotate} it does not "
                "fit its place: tile_rotate turns all tiles"
            )
        if tile.color_order and set(tile.color_order) != set(seen.color_order):
            raise ValueError("tiles with other colours cannot be mixed: leave out the tile's order")
        if seen.mono and len(set(tile.gain or ())) > 1:
            raise ValueError("a mono tile has one gain: give one value")
    return [own[at] for at in sorted(own)]


def _gain(key: str, value: Any) -> list[float]:
    gains = []
    for each in value if isinstance(value, list) else [value] * 3:
        if isinstance(each, str) and (match := re.fullmatch(r"\s*(\d*\.?\d+)\s*(%?)\s*", each)):
            each = float(match[1]) / (100 if match[2] else 1)
        if type(each) not in (int, float) or not 0 <= each <= 1:
            raise ValueError(
                f"{key} must be from 0 to 1, not {spelt(value)}: to match a dim tile, dim the rest"
            )
        gains.append(float(each))
    if len(gains) != 3:
        raise ValueError(f"{key} takes one value, or three for R, G and B, not {len(gains)}")
    return gains
