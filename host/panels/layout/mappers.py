"""Named wirings of a tile that no fold describes. Each makes a table."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scanlight.host.panels.layout.arrangement import Table

Numbers = NDArray[np.intp]
# The lane, line and position of each pixel x, y of a tile of that width.
Outputs = tuple[Numbers, Numbers, Numbers]


class Wiring(NamedTuple):
    """`number` is rpi-rgb-led-matrix's. A `size` of 0 is any multiple of `step`."""

    number: int | None
    size: tuple[int, int]
    outputs: Callable[[Numbers, Numbers, int], Outputs]
    step: int = 1


def _four_bands(position: Callable[[Numbers, Numbers, Numbers], Numbers]) -> Callable[..., Outputs]:
    """A 1/2-scan tile, by a pixel's group of eight, its place in that, and its band."""
    return lambda x, y, _: (y // 8, y % 2, position(x // 8, x % 8, y // 2 % 4))


def _alternating(x: Numbers, y: Numbers, _: int) -> Outputs:
    return y // 8, y % 4, 8 * (x // 4) + 4 * (y // 4 % 2 != x // 4 % 2) + x % 4


def _p8(x: Numbers, y: Numbers, _: int) -> Outputs:
    x, y = 39 - x, 19 - y
    return y // 10, y % 5, 16 * (x // 8) + np.where(y // 5 % 2, 8 + x % 8, 7 - x % 8)


def _p10_z(x: Numbers, y: Numbers, _: int) -> Outputs:
    i = x % 8
    position = np.choose(y // 2 % 4, (127 - i, 112 + i, 111 - i, 96 + i)) - 32 * (x // 8)
    return 1 - y // 8, 1 - y % 2, position


_P10 = (32, 16)
WIRINGS = {
    "ZnMirrorZStripe": Wiring(5, (0, 16), _alternating, step=4),
    "Kaler2Scan": Wiring(
        7, _P10, _four_bands(lambda g, i, q: 64 * (q < 2) + 16 * g + np.where(q % 2, 8 + i, 7 - i))
    ),
    "P10-128x4-Z": Wiring(9, _P10, _p10_z),
    "P10Coreman": Wiring(
        15, _P10, _four_bands(lambda g, i, q: 64 * (q < 2) + 16 * g + 8 * (1 - q % 2) + i)
    ),
    "P8Outdoor1R1G1": Wiring(16, (40, 20), _p8),
    "P10Outdoor32x16HalfScan": Wiring(
        18, _P10, _four_bands(lambda g, i, q: 32 * g + 8 * (3 - q) + np.where(q % 2, i, 7 - i))
    ),
    "P10Outdoor32x16QuarterScan": Wiring(
        19, _P10, lambda x, y, _: (0 * y, y % 4, 32 * (x // 8) + 8 * (3 - y // 4) + x % 8)
    ),
    # For tiles whose scan is their height.
    "halves": Wiring(None, (0, 0), lambda x, y, w: (2 * x // w, y, x % (w // 2)), step=2),
    "halves_swapped": Wiring(
        None, (0, 0), lambda x, y, w: (1 - 2 * x // w, y, x % (w // 2)), step=2
    ),
    "second_lane": Wiring(None, (0, 0), lambda x, y, _: (1 + 0 * y, y, x)),
}


def table_of(name: str, width: int, height: int, scan: int | None) -> Table:
    wiring = WIRINGS[name]
    size = [wiring.size[0] or width, wiring.size[1] or height]
    if size != [width, height]:
        raise ValueError(
            f"{name} is for tiles of {size[0]}×{size[1]}, not {width}×{height}: check the fold's "
            f"name, or try tile_size = {size}"
        )
    if width % wiring.step:
        raise ValueError(f"{name} needs a width that {wiring.step} divides, not {width}")
    y, x = np.indices((height, width))
    outputs = wiring.outputs(x, y, width)
    shape = [int(each.max()) + 1 for each in outputs]
    if scan not in (None, shape[1]):
        raise ValueError(
            f"{name} is for 1/{shape[1]} scan, and this tile has 1/{scan}: choose another fold"
        )
    return Table.of(shape, np.asarray(np.ravel_multi_index(outputs, shape)))
