"""`set` and `info` for the boards of a wall, whoever holds them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from scanlight.host.board.tuning import Tunable, checked_change
from scanlight.host.wall.file import Spot, wall_size
from scanlight.host.wall.finding import naming

Values = dict[str, Any]


def checked_changes(
    boards: Mapping[Spot, Tunable], changes: Mapping[str, Any], force: bool
) -> dict[Spot, Callable[[], Values]]:
    """What makes the changes on each board, if every one of them takes them."""
    makers = {}
    for spot, board in boards.items():
        with naming(spot):
            makers[spot] = checked_change(board, changes, force)
    return makers


def merged(each: Sequence[Values]) -> Values:
    """The settings that all boards have. One in which they differ is a list, by board."""
    if not each:
        return {}
    shared = {name: [own.get(name) for own in each] for name in each[0]}
    return {
        name: values if any(value != values[0] for value in values) else values[0]
        for name, values in shared.items()
        if None not in values
    }


def wall_facts(spots: Sequence[Spot], facts: Mapping[Spot, Values]) -> Values:
    """A board without facts is `missing`."""
    width, height = wall_size(spots)
    boards = [spot.facts() | facts.get(spot, {"missing": True}) for spot in spots]
    return {"width": width, "height": height, "boards": boards}
