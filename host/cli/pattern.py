"""`scanlight pattern`."""

from argparse import Namespace
from collections.abc import Iterable

from scanlight.gateware.panel import unknown
from scanlight.host.board.screen import Screen
from scanlight.host.board.sharing import shared
from scanlight.host.cli.connection import open_alone
from scanlight.host.errors import InputError
from scanlight.host.panels.layout.walk import walk
from scanlight.host.pictures.patterns import STILL_PATTERNS, Pixels, still_pattern


def run_pattern(arguments: Namespace) -> None:
    if (name := pattern_name(arguments)) == "boards":
        raise InputError("this pattern tells the boards of a wall apart: give --wall")
    with shared(open_alone(arguments)) as board:
        if name == "walk":
            step_through(board, walk(board.layout), arguments)
        else:
            board.show(still_pattern(name, board.size), arguments.gamma)


def pattern_name(arguments: Namespace) -> str:
    name, known = arguments.name.lower(), [*STILL_PATTERNS, "walk", "boards"]
    if name not in known:
        raise InputError(str(unknown("pattern", name, known)))
    if not 0 <= arguments.delay <= 3600:
        raise InputError(f"--delay must be from 0 to 3600 seconds, not {arguments.delay}")
    return str(name)


def step_through(screen: Screen, steps: Iterable[tuple[str, Pixels]], arguments: Namespace) -> None:
    for place, picture in steps:
        screen.stream(picture, arguments.gamma)
        screen.confirm()
        print(place, flush=True)
        screen.sleep_until(screen.now() + arguments.delay)
