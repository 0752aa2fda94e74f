"""Every way that the LEDs may hang on a scan: turns, mirrors and folds, the likely ones first."""

import hashlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.drivers.planning.chains import MOST_LINES, scanned_chain
from scanlight.gateware.drivers.trial.ops import DATA_PINS
from scanlight.gateware.panel import Panel
from scanlight.host.panels.file import read_panel
from scanlight.host.panels.layout import Layout
from scanlight.host.panels.layout.arrangement import NO_LED, Arrangement, Fold
from scanlight.host.panels.layout.folds import MAPPERS, read_fold
from scanlight.host.panels.layout.mappers import WIRINGS
from scanlight.host.setup.chips.family import Family
from scanlight.host.setup.stated import Stated

_FOUND_KEYS = ("rotate", "mirror", "fold", "table")
# For the shape of its chains, any chip with as many outputs will do.
_STAND_INS = {16: "spwm", 48: "mbi5353"}
_ANY_FOLD = {"block": 1}


@dataclass(frozen=True, eq=False)
class Hanging:
    """`pixels` has each LED's index in the picture, by lane, line and position in a trial.

    It holds only the first lines: later ones take some chips long to reach, and tell no more.
    """

    layout: Mapping[str, Any]
    options: Mapping[str, Any]
    chips: int
    pixels: NDArray[np.intp]
    digest: bytes


def wirings(stated: Stated, ours: Family) -> list[Hanging]:
    """Of those that hang alike, the simplest to write down."""
    found: dict[bytes, Hanging] = {}
    for wiring in sorted(_all(stated, ours), key=lambda each: _oddity(each, stated)):
        found.setdefault(wiring.digest, wiring)
    return list(found.values())


def _oddity(wiring: Hanging, stated: Stated) -> tuple[bool, int]:
    weights = {
        "rotate": 1,
        "mirror": 2,
        "fold": 2 + 2 * isinstance(wiring.layout.get("fold"), dict),
    }
    given = stated.plan.chip.defaults | dict(stated.panel.options)
    changed = sum(value != given.get(name) for name, value in wiring.options.items())
    oddity = sum(weights.get(key, 0) for key in wiring.layout) + 3 * changed
    return wiring.layout != stated.table.get("layout", {}) or bool(changed), oddity


def _all(stated: Stated, ours: Family) -> Iterator[Hanging]:
    guess, lanes = ours.guess, DATA_PINS // ours.guess.plan.chain.pins_per_lane
    for layout, panel in _layouts(stated, ours):
        chain = scanned_chain(panel, outputs=ours.outputs, most_lines=MOST_LINES)
        fits = chain.chips == guess.chips if guess.knows_chips else chain.chips <= guess.chips
        if not fits or chain.lanes > lanes or chain.lines != guess.lines:
            continue
        hung = Layout.of(panel, chain)
        height, width, colors = hung.shape
        index = (hung.outputs if panel.mono else hung.outputs[..., :1]) // colors
        for options, sent in _reorderings(ours, np.where(index < height * width, index, NO_LED)):
            pixels = np.full((lanes, guess.lines, guess.chips * ours.positions), NO_LED)
            pixels[: chain.lanes, :, -chain.chips * ours.positions :] = sent.reshape(
                *sent.shape[:2], -1
            )
            digest = hashlib.sha256(pixels.tobytes()).digest()
            yield Hanging(layout, options, chain.chips, pixels[:, :2].copy(), digest)


def _reorderings(
    ours: Family, index: NDArray[np.intp]
) -> Iterator[tuple[dict[str, Any], NDArray[np.intp]]]:
    """Options that only move LEDs about. `index` is by lane, line, chip and channel."""
    if "block_order" in ours.options:
        yield {"block_order": "chip"}, index
        yield {"block_order": "channel"}, index.swapaxes(2, 3)
        return
    inverted = ours.options["invert_rows"]
    yield {"invert_rows": inverted}, index
    if ours.guess.rows == "binary" and ours.guess.lines.bit_count() == 1:
        yield {"invert_rows": not inverted}, index[:, ::-1]


def _layouts(stated: Stated, ours: Family) -> Iterator[tuple[dict[str, Any], Panel]]:
    """Each `[layout]`, and the panel that it makes. The tiles stay as they were stated."""
    given = stated.table.get("layout", {})
    kept = {key: value for key, value in given.items() if key not in _FOUND_KEYS}
    width, height = stated.size
    table = dict(chip=_STAND_INS[ours.outputs], width=width, height=height, rows="sm5368")
    table |= dict(scan=ours.guess.lines, color_order=stated.panel.color_order)
    if given:
        with suppress(ValueError):
            yield given, read_panel(table | {"layout": given})

    own = [{"table": given["table"]}] if "table" in given else []
    for turn, wired in product((0, 90), [{}, *own, *({"fold": f} for f in (_ANY_FOLD, *WIRINGS))]):
        try:
            panel = read_panel(table | {"layout": {**kept, **wired, "rotate": turn}})
        except ValueError:
            continue
        arranged = Arrangement.of(panel)
        assert arranged
        folds = list(_folds(arranged)) if arranged.fold else [(wired, None)]
        mirrors = ("none", "left_right", "top_bottom")
        for (named, fold), rotate, mirror in product(folds, (turn, turn + 180), mirrors):
            said = {"rotate": rotate, "mirror": mirror, **named}
            layout = kept | {key: value for key, value in said.items() if value not in (0, "none")}
            yield layout, replace(arranged, rotate=rotate, mirror=mirror, fold=fold).put_on(panel)


def _folds(arranged: Arrangement) -> Iterator[tuple[dict[str, Any], Fold | None]]:
    assert arranged.fold
    (width, height), lines = arranged.tile_size, arranged.fold.lines
    blocks = (block for block in range(width, 0, -1) if width % block == 0)
    by_parameters = (
        dict(block=block, first_band=first, reversed_bands=bands)
        for block, first, bands in product(blocks, (0, 1), ([], [0], [1], [0, 1]))
    )
    seen = []
    for value in (*MAPPERS, *by_parameters):
        with suppress(ValueError):
            fold = read_fold(value, width, height, lines)
            if isinstance(fold, Fold) and fold not in seen:
                seen.append(fold)
                yield {"fold": value}, fold
