"""From `--port` and its kin to a board."""

import time
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from scanlight.host.board.board import Board
from scanlight.host.board.sharing import Guest, NoHolder, shared
from scanlight.host.link.holder import PortBusy
from scanlight.host.link.ports import SerialPort

_Result = TypeVar("_Result")
# Seconds in which a process that has just opened the port starts to answer.
_HANDOVER = 0.3


def open_alone(arguments: Namespace) -> Board:
    return Board(SerialPort(arguments.port), arguments.baud, arguments.panel)


def open_shared(arguments: Namespace) -> Board:
    """`set` and `info` work from other terminals meanwhile."""
    return shared(open_alone(arguments))


def through_holder(arguments: Namespace, action: Callable[[Board | Guest], _Result]) -> _Result:
    """Acts through the process that holds the board, or directly if none does."""
    deadline = time.monotonic() + _HANDOVER
    while True:
        try:
            with open_alone(arguments) as board:
                return action(board)
        except PortBusy as busy:
            with suppress(NoHolder):
                return action(Guest(busy.port))
            if time.monotonic() > deadline:
                raise
        time.sleep(_HANDOVER / 10)
