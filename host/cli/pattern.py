"""`scanlight pattern`."""

from argparse import Namespace

from scanlight.gateware.panel import unknown
from scanlight.host.cli.connection import open_shared
from scanlight.host.errors import InputError
from scanlight.host.pictures.patterns import STILL_PATTERNS, still_pattern, walk


def run_pattern(arguments: Namespace) -> None:
    name, known = arguments.name.lower(), [*STILL_PATTERNS, "walk"]
    if name not in known:
        raise InputError(str(unknown("pattern", name, known)))
    if not 0 <= arguments.delay <= 3600:
        raise InputError(f"--delay must be from 0 to 3600 seconds, not {arguments.delay}")
    with open_shared(arguments) as board:
        if name != "walk":
            board.show(still_pattern(name, board.size), arguments.gamma)
            return
        for place, picture in walk(board.layout):
            board.stream(picture, arguments.gamma)
            board.confirm()
            print(place, flush=True)
            board.sleep_until(board.now() + arguments.delay)
