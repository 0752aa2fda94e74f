"""Folded scans, by their parameters or by the names that rpi-rgb-led-matrix gives them."""

import re
from typing import Any, NamedTuple

from scanlight.gateware.drivers.planning.options import spelt
from scanlight.gateware.panel import unknown
from scanlight.host.files import plain_keys
from scanlight.host.panels.layout.arrangement import Fold, Table
from scanlight.host.panels.layout.mappers import WIRINGS, table_of
from scanlight.host.panels.values import read_name, read_whole


class Mapper(NamedTuple):
    """A block is `block` pixels, or else one `share` of the width. `lines`, if it fixes them."""

    number: int
    first_band: int
    reversed_bands: tuple[int, ...] = ()
    block: int = 0
    share: int = 1
    lines: int | None = None


MAPPERS = {
    "Stripe": Mapper(1, 1),
    "Checkered": Mapper(2, 1, share=2),
    "Spiral": Mapper(3, 0, (0,), share=4),
    "ZStripe": Mapper(4, 0, block=8, lines=4),
    "coreman": Mapper(6, 0, share=2, lines=8),
    "ZStripeUneven": Mapper(8, 1, block=8, lines=4),
    "QiangLiQ8": Mapper(10, 1, block=4, lines=5),
    "InversedZStripe": Mapper(11, 1, (0,), block=8, lines=4),
    "P10Outdoor1R1G1-1": Mapper(12, 1, (0, 1), block=8, lines=4),
    "P10Outdoor1R1G1-2": Mapper(13, 0, (0,), block=8, lines=4),
    "P10Outdoor1R1G1-3": Mapper(14, 0, (1,), block=8, lines=4),
    "FlippedStripe": Mapper(17, 0),
    "P3Outdoor64x64": Mapper(20, 1, block=1),
    "DoubleZ": Mapper(21, 1, share=4),
    "P4Outdoor80x40": Mapper(22, 0, (0,), block=8, lines=10),
}
_PARAMETERS = ("block", "first_band", "reversed_bands")
_EXAMPLE = "fold = { block = 8, first_band = 0, reversed_bands = [1] }"


def read_fold(value: Any, width: int, height: int, scan: int | None) -> Fold | Table | None:
    """The wiring of a tile of that size."""
    if not isinstance(value, dict):
        wanted = _plain(str(value) if type(value) is int else read_name("fold", value))
        if wanted in ("0", "none"):
            return None
        numbers = {name: each.number for name, each in (MAPPERS | WIRINGS).items()}
        names = (name for name, number in numbers.items() if wanted in (_plain(name), str(number)))
        if not (name := next(names, "")):
            raise unknown("fold", str(value), (name.lower() for name in numbers))
        if name in WIRINGS:
            return table_of(name, width, height, scan)

    lines = scan or height // 4
    if not scan and height % 4:
        raise ValueError(f"a fold has four bands, and a height of {height} has not: give scan")
    if height % (2 * lines):
        raise ValueError(
            f"a fold puts two bands of {lines} rows on a lane, which does not divide the "
            f"height, {height}: check scan and tile_size against the panel's print"
        )
    fold = _by_parameters(value, lines) if isinstance(value, dict) else _named(name, width, lines)
    if width % fold.block:
        raise ValueError(f"the fold's block, {fold.block}, must divide the width, {width}")
    return fold


def _by_parameters(value: dict[str, Any], lines: int) -> Fold:
    given = plain_keys(value)
    for key in given:
        if key not in _PARAMETERS:
            raise unknown("key of fold", key, _PARAMETERS)
    if "block" not in given:
        raise ValueError(f"the fold's block is missing: write {_EXAMPLE}")
    first, bands = given.get("first_band", 0), given.get("reversed_bands", [])
    bands = bands if isinstance(bands, list) else [bands]
    for band in (first, *bands):
        if type(band) is not int or band not in (0, 1):
            raise ValueError(f"a band is 0 (upper) or 1 (lower), not {spelt(band)}: {_EXAMPLE}")
    return Fold(read_whole("block", given["block"]), first, sorted(set(bands)), lines)


def _named(name: str, width: int, lines: int) -> Fold:
    mapper = MAPPERS[name]
    if mapper.lines not in (None, lines):
        raise ValueError(
            f"{name} is for 1/{mapper.lines} scan, and this tile has 1/{lines}: check "
            f"tile_size, or give parameters, as in {_EXAMPLE}"
        )
    if width % mapper.share:
        raise ValueError(f"{name} needs a width that {mapper.share} divides, not {width}")
    block = mapper.block or width // mapper.share
    return Fold(block, mapper.first_band, list(mapper.reversed_bands), lines)


def _plain(name: str) -> str:
    return re.sub(r"[\W_]|(multiplex)?mapper$", "", name.lower())
