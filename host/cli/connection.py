"""From `--port`, `--wall` and their kin to boards."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

from scanlight.host.board.board import Board
from scanlight.host.board.screen import Screen
from scanlight.host.board.sharing import Guest, NoHolder, shared
from scanlight.host.link.holder import PortBusy
from scanlight.host.link.ports import SerialPort

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
# Seconds in which a process that has just opened the port starts to answer.
_HANDOVER = 0.3


def open_alone(arguments: Namespace) -> Board:
    return Board(SerialPort(arguments.port), arguments.baud, arguments.panel)


def open_shared(arguments: Namespace) -> Screen:
    """`set` and `info` work from other terminals meanwhile."""
    if not arguments.wall:
        return shared(open_alone(arguments))
    # Imported here because panel files bring Amaranth with them, which one board does not need.
    from scanlight.host.wall.file import load_wall
    from scanlight.host.wall.wall import Wall

    return Wall.open(load_wall(arguments.wall), arguments.baud)


@contextmanager
def reached(port: str | None, baud: int | None, panel: Path | None) -> Iterator[Board | Guest]:
    """Through the process that holds the board, or directly if none does."""
    deadline = time.monotonic() + _HANDOVER
    while True:
        try:
            serial_port = SerialPort(port)
            break
        except PortBusy as busy:
            guest = None
            with suppress(NoHolder):
                guest = Guest(busy.port)
            if guest:
                yield guest
                return
            if time.monotonic() > deadline:
                raise
        time.sleep(_HANDOVER / 10)
    with closing(Board(serial_port, baud, panel)) as board:
        yield board


def whoever_holds(action: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """It runs again, if a holder that it had reached let go meanwhile."""

    def run(*arguments: _Arguments.args, **keywords: _Arguments.kwargs) -> _Result:
        with suppress(NoHolder):
            return action(*arguments, **keywords)
        return action(*arguments, **keywords)

    return run
