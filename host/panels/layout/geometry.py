"""Cutting a picture of indices into tiles, and laying them along the chains."""

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.panel import Panel
from scanlight.host.panels.layout.arrangement import NO_LED, Arrangement, Fold, Table, Tile

Indices = NDArray[np.intp]


def in_color_order(picture: Indices, order: str) -> Indices:
    return picture if order == "mono" else picture[..., ["rgb".index(color) for color in order]]


def tile_gains(arranged: Arrangement, shape: tuple[int, int, int]) -> NDArray[np.float32] | None:
    (across, down), (height, width, colors) = arranged.tiles, shape
    gains = np.ones((down, across, colors), np.float32)
    for tile in arranged.own_tiles:
        if tile.gain:
            gains[tile.at[1], tile.at[0]] = tile.gain[:colors]
    if (gains == 1).all():
        return None
    return gains.repeat(height // down, axis=0).repeat(width // across, axis=1).ravel()


def wired(picture: Indices, arranged: Arrangement, panel: Panel) -> Indices:
    """`picture` as the default wiring wants it, with `picture.size` on each spare output."""
    across, down = arranged.tiles
    places = _unturned(np.moveaxis(np.indices((across, down)), 0, 2).swapaxes(0, 1), arranged)
    wall = _unturned(picture, arranged)
    rows, columns, _ = places.shape
    cells = wall.reshape(rows, len(wall) // rows, columns, -1, wall.shape[2]).swapaxes(1, 2)
    own_tiles = {tuple(tile.at): tile for tile in arranged.own_tiles}
    tile_rows = panel.height // (rows if arranged.chain_per_row else 1)

    vertical, horizontal = arranged.far_end.split("_")
    chains = []
    for count, row in enumerate(range(rows)[:: -1 if vertical == "bottom" else 1]):
        runs_back = (horizontal == "right") != (arranged.chain != "rows" and count % 2 == 1)
        usual_turn = arranged.tile_rotate + 180 * (runs_back and arranged.chain == "serpentine")
        chain = np.full((tile_rows, columns, arranged.pitch, panel.colors), picture.size)
        for number, column in enumerate(range(columns)[:: -1 if runs_back else 1]):
            own = own_tiles.get(tuple(places[row, column]), Tile([]))
            turn = usual_turn if own.rotate is None else own.rotate
            tile = np.rot90(cells[row, column], turn // 90)
            tile = in_color_order(tile, own.color_order or panel.color_order)
            if arranged.fold:
                tile = _folded(tile, arranged.fold)
            elif arranged.table:
                tile = _by_table(tile, arranged.table, picture.size)
            tile = tile.reshape(tile_rows, -1, tile.shape[-1])
            chain[:, number, : tile.shape[1]] = tile
        chains.append(chain.reshape(tile_rows, -1, panel.colors))
    return np.concatenate(chains, axis=0 if arranged.chain_per_row else 1)[:, : panel.width]


def _unturned(seen: Indices, arranged: Arrangement) -> Indices:
    axes = {"none": (), "left_right": (1,), "top_bottom": (0,)}[arranged.mirror]
    return np.rot90(np.flip(seen, axes), arranged.rotate // 90)


def _folded(tile: Indices, fold: Fold) -> Indices:
    height, _, colors = tile.shape
    blocks = tile.reshape(height // (2 * fold.lines), 2, fold.lines, -1, fold.block, colors)
    bands = [
        blocks[:, band, :, :, :: -1 if band in fold.reversed_bands else 1]
        for band in (fold.first_band, 1 - fold.first_band)
    ]
    return np.stack(bands, axis=3)


def _by_table(tile: Indices, table: Table, spare: int) -> Indices:
    pixels, places = tile.reshape(-1, tile.shape[2]), table.outputs
    outputs = np.full((np.prod(table.shape), tile.shape[2]), spare)
    outputs[places[places != NO_LED]] = pixels[places != NO_LED]
    return outputs
