"""Test pictures that tell the boards of a wall apart."""

from collections.abc import Iterator, Sequence

import numpy as np

from scanlight.host.panels.layout.walk import walk
from scanlight.host.pictures.patterns import Pixels
from scanlight.host.text.builtin import HEIGHT, builtin_font
from scanlight.host.text.sign import Sign
from scanlight.host.wall.file import Spot, wall_size
from scanlight.host.wall.wall import Wall

_COLORS = [(255, 64, 64), (64, 255, 64), (96, 128, 255), (255, 208, 0), (255, 64, 255)]


def boards_pattern(spots: Sequence[Spot]) -> Pixels:
    """Each board's number and as much of its name as fits, in a border of its own colour."""
    width, height = wall_size(spots)
    picture = np.zeros((height, width, 3), np.uint8)
    for spot in spots:
        part = picture[spot.part]
        part[:] = _label(spot)
        if min(spot.size) > HEIGHT + 1:
            part[[0, -1]] = part[:, [0, -1]] = _color(spot)
    return picture


def walk_wall(wall: Wall) -> Iterator[tuple[str, Pixels]]:
    for spot, board in wall.boards.items():
        for place, part in walk(board.layout):
            picture = np.zeros((*wall.size[::-1], 3), np.uint8)
            picture[spot.part] = part
            yield f"{spot}, {place}", picture


def _color(spot: Spot) -> tuple[int, int, int]:
    return _COLORS[(spot.number - 1) % len(_COLORS)]


def _label(spot: Spot) -> Pixels:
    (width, height), number = spot.size, str(spot.number)
    if height < HEIGHT - 1 or width < 6 * len(number):
        # Too small for a digit: it lights as many pixels as its number.
        counted = np.arange(height * width).reshape(height, width, 1) < spot.number
        return (counted * _color(spot)).astype(np.uint8)
    font = builtin_font(min(HEIGHT, height))
    name, room = font.spell(spot.name), width - 3
    lines = [number, name] if height >= 2 * HEIGHT + 4 else [f"{number} {name}"]
    while len(lines[-1]) > len(number) and font.draw(lines[-1]).shape[1] > room:
        lines[-1] = lines[-1][:-1]
    inks = [font.draw(line.strip())[:, :-1] for line in lines]
    if len(inks) > 1:
        scale = max(1, min((height - HEIGHT - 4) // HEIGHT, room // inks[0].shape[1]))
        inks[0] = inks[0].repeat(scale, 0).repeat(scale, 1)
    return Sign(inks, spot.size, [(0, 0, 0), (255, 255, 255)]).picture(0)
