"""Where each LED hangs: a reading of docs/layouts.md that starts from the chips' outputs.

The host starts from the picture. The two share no arithmetic, so each checks the other.
"""

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.panel import Chain, Panel
from scanlight.host.panels.layout.arrangement import NO_LED, Arrangement, Tile

Numbers = NDArray[np.intp]


def hang(panel: Panel, chain: Chain) -> tuple[Numbers, Numbers, Numbers]:
    """For each y, x and colour of the picture: the row, position and colour output of its LED.

    Rows count through the lanes. A pixel without an LED has row -1, and a missing colour output -1.
    """
    rows = chain.lanes * chain.lines
    if not (arranged := Arrangement.of(panel)):
        y, x, color = np.indices((panel.height, panel.width, 3))
        # Chips that do not scan take the whole picture as one long row.
        row, position = np.divmod(y * panel.width + x, panel.width * panel.height // rows)
        return row, position, _color_outputs(panel.color_order)[color]

    width, height = arranged.size
    leds = np.zeros((3, height, width, 3), np.intp)
    leds[0] = -1
    across, down = arranged.tiles[:: -1 if arranged.rotate % 180 else 1]
    cell_width, cell_height = arranged.tile_size[:: -1 if arranged.tile_rotate % 180 else 1]
    tile_rows = rows // down if arranged.chain_per_row else rows
    row, position, tile_x, tile_y = _on_tile(arranged, tile_rows)
    own_tiles = {tuple(tile.at): tile for tile in arranged.own_tiles}

    for number in range(across * down):
        rows_before, step = divmod(number, across)
        from_right = arranged.far_end.endswith("right")
        if arranged.chain.startswith("serpentine") and rows_before % 2:
            from_right = not from_right
        cell_x = across - 1 - step if from_right else step
        cell_y = rows_before if arranged.far_end.startswith("top") else down - 1 - rows_before
        seen = _as_seen(np.array(cell_x), np.array(cell_y), across, down, arranged)
        own = own_tiles.get(tuple(map(int, seen)), Tile([]))
        turn = own.rotate
        if turn is None:
            turn = arranged.tile_rotate + (
                180 if from_right and arranged.chain == "serpentine" else 0
            )

        x, y, *_ = _turned(tile_x, tile_y, arranged.tile_size[0], arranged.tile_size[1], turn)
        x, y = x + cell_x * cell_width, y + cell_y * cell_height
        x, y = _as_seen(x, y, across * cell_width, down * cell_height, arranged)
        chains_before, tiles_before = (rows_before, step) if arranged.chain_per_row else (0, number)
        leds[0, y, x] = (chains_before * tile_rows + row)[:, None]
        leds[1, y, x] = (tiles_before * arranged.pitch + position)[:, None]
        leds[2, y, x] = _color_outputs(own.color_order or panel.color_order)
    return leds[0], leds[1], leds[2]


def _color_outputs(order: str) -> Numbers:
    return np.array([0 if order == "mono" else order.find(name) for name in "rgb"])


def _on_tile(arranged: Arrangement, rows: int) -> tuple[Numbers, Numbers, Numbers, Numbers]:
    """The row and position of each LED of an upright tile, and its x and y there."""
    width, height = arranged.tile_size
    if table := arranged.table:
        (pixel,) = np.nonzero(table.outputs != NO_LED)
        row, position = np.divmod(table.outputs[pixel], table.shape[2])
        return row, position, pixel % width, pixel // width
    led = np.arange(width * height)
    row, position = np.divmod(led, width * height // rows)
    if not (fold := arranged.fold):
        return row, position, led % width, led // width
    block, within = np.divmod(position, fold.block)
    band = (block + fold.first_band) % 2
    within = np.where(np.isin(band, fold.reversed_bands), fold.block - 1 - within, within)
    lane, line = np.divmod(row, fold.lines)
    return row, position, block // 2 * fold.block + within, (2 * lane + band) * fold.lines + line


def _turned(
    x: Numbers, y: Numbers, width: int, height: int, degrees: int
) -> tuple[Numbers, Numbers, int, int]:
    """Points of a rectangle, and its size, after it is turned clockwise."""
    for _ in range(degrees // 90):
        x, y, width, height = height - 1 - y, x, height, width
    return x, y, width, height


def _as_seen(
    x: Numbers, y: Numbers, width: int, height: int, arranged: Arrangement
) -> tuple[Numbers, Numbers]:
    x, y, width, height = _turned(x, y, width, height, arranged.rotate)
    return (
        width - 1 - x if arranged.mirror == "left_right" else x,
        height - 1 - y if arranged.mirror == "top_bottom" else y,
    )
