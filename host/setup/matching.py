"""Telling wirings apart: up to three LEDs are lit, and the owner picks the drawing that fits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from scanlight.host.panels.layout.arrangement import NO_LED
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.chips.family import Dot, Family
from scanlight.host.setup.questions import BLUR, Drawing, seen_at
from scanlight.host.setup.wirings import Hanging

_MOST_DRAWINGS = 8
_PROBES_WEIGHED = 200
# Drawings are plainly different. A wiring is dropped only where the answer plainly rules it out.
_APART, _MAY_MATCH, _MUST_MATCH = 2 * BLUR, 1.5 * BLUR, 0.5 * BLUR
_NOWHERE = 9.0


@dataclass(frozen=True, eq=False)
class _DotProbe:
    """`left` has the wirings that remain after each drawing, and then after none of them."""

    line: int
    dots: list[Dot]
    drawn: list[int]
    left: NDArray[np.bool_]


def matched(
    ask: Asker, ours: Family, wirings: Sequence[Hanging], size: tuple[int, int]
) -> Hanging | None:
    width, height = size
    y, x = np.divmod(np.arange(width * height), width)
    # NO_LED is the last.
    places = np.vstack([np.c_[seen_at(x, width), seen_at(y, height)], [_NOWHERE] * 2])
    colors = ours.guess.keys.get("color_order", "")

    while len(wirings) > 1:
        pixels = np.array([wiring.pixels for wiring in wirings])
        if not (probe := _best_probe(pixels, places, most_dots=len(colors) or 1)):
            break
        drawings: list[Drawing] = []
        for number in probe.drawn:
            drawing = np.zeros((width * height + 1, 3), bool)
            for lane, position, color in probe.dots:
                lit = ["rgb".index(colors[color])] if colors else [0, 1, 2]
                drawing[pixels[number, lane, probe.line, position], lit] = True
            drawings.append(drawing[:-1].reshape(height, width, 3))
        seen = ask.which(ours.flashes(ours.lit(*probe.dots), [probe.line]), drawings)
        left = probe.left[-1 if seen is None else seen]
        wirings = [wiring for wiring, is_left in zip(wirings, left, strict=True) if is_left]
    return wirings[0] if wirings else None


def _best_probe(
    pixels: NDArray[np.intp], places: NDArray[np.float64], most_dots: int
) -> _DotProbe | None:
    """Each is drawn from the LEDs that the likeliest wiring and another put far apart."""
    random = np.random.default_rng(0)
    weights = 1 / np.arange(3, len(pixels) + 3)
    likeliest, probes = places[pixels[0]], []
    for number in range(_PROBES_WEIGHED):
        line, dots = number % pixels.shape[2], list[Dot]()
        for other in random.integers(1, len(pixels), 1 + number % most_dots):
            apart = np.abs(places[pixels[other, :, line]] - likeliest[:, line]).max(axis=-1)
            apart[pixels[0, :, line] == NO_LED] /= 2
            if len(far := np.argwhere(apart > _APART)):
                # The ends of a chain are where most wirings agree with some others.
                at = random.choice([0, -1, int(random.integers(len(far)))])
                lane, position = far[at].tolist()
                if all(dot[:2] != (lane, position) for dot in dots):
                    dots.append(Dot(lane, position, len(dots)))
        if dots:
            probes.append(_probe(pixels, places, line, dots))

    def bits_left(probe: _DotProbe) -> float:
        counts = np.where(probe.left, probe.left.sum(axis=1, keepdims=True), 1).max(axis=0)
        return float(weights @ np.log2(counts) / weights.sum() + np.log2(counts.max()))

    return min(probes, key=bits_left, default=None)


def _probe(
    pixels: NDArray[np.intp], places: NDArray[np.float64], line: int, dots: list[Dot]
) -> _DotProbe:
    lanes, positions, _ = zip(*dots, strict=True)
    seen = places[pixels[:, lanes, line, positions]].reshape(len(pixels), -1)
    nearest, drawn, left = np.full(len(seen), np.inf), list[int](), []
    while len(drawn) < _MOST_DRAWINGS and (nearest > _APART).any():
        drawn.append(int((nearest > _APART).argmax()))
        distances = np.abs(seen - seen[drawn[-1]]).max(axis=1)
        left.append(distances <= _MAY_MATCH)
        nearest = np.minimum(nearest, distances)
    return _DotProbe(line, dots, drawn, np.array([*left, nearest > _MUST_MATCH]))
