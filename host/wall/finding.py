"""From a spot in the wall to its board, and whether that was flashed for the spot."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, replace

from scanlight.gateware.panel import Panel
from scanlight.host.board.board import Board
from scanlight.host.board.sharing import shared
from scanlight.host.errors import InputError, NoBoard, ScanlightError
from scanlight.host.link.ports import SerialPort
from scanlight.host.link.usb import board_at, plugged_in
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import picture_size
from scanlight.host.panels.layout.arrangement import Arrangement
from scanlight.host.progress import warn
from scanlight.host.wall.file import Spot

_NOT_FLASHED = ("calibration", "readings", "layout")


@contextmanager
def naming(spot: Spot) -> Iterator[None]:
    """An error then says which board it is about."""
    try:
        yield
    except ScanlightError as error:
        error.args = (f"{spot}: {str(error).replace('--port', 'its port in the wall file')}",)
        raise


def port_of(spot: Spot) -> str:
    if spot.port:
        return spot.port
    boards = plugged_in()
    for board in boards:
        if spot.serial and board.serial.casefold() == spot.serial.casefold():
            return board.uart
    seen = ", ".join(board.serial or board.uart for board in boards) or "none"
    if not spot.serial:
        raise InputError(f"give it a serial or a port in the wall file (plugged in: {seen})")
    raise NoBoard(f"no board has serial {spot.serial}: plug it in (plugged in: {seen})")


def open_spot(spot: Spot, baud: int | None) -> Board:
    board = Board(SerialPort(port_of(spot)), baud, spot.design.plan.panel)
    try:
        check_panel(spot, board.description)
    except InputError:
        board.close()
        raise
    return board


class Finder:
    """Opens a spot's board, and later the same one under whatever name its port comes back."""

    def __init__(self, spot: Spot, baud: int | None) -> None:
        self._spot, self._baud = spot, baud

    def __call__(self) -> Board:
        spot = self._spot
        board = open_spot(spot, self._baud)
        usb = board_at(spot.port) if spot.port else None
        if usb and usb.serial and sum(each.serial == usb.serial for each in plugged_in()) == 1:
            self._spot = replace(spot, serial=usb.serial, port=None)
        return shared(board)


def check_panel(spot: Spot, described: Description) -> None:
    """Refuses what would put pixels in wrong places, and warns of any other difference."""
    wanted = Description.decode(Description.of(spot.design).encode())
    has, wants = (_kind(each) for each in (described, wanted))
    if has != wants:
        raise InputError(
            f"it is flashed for {has}, not {wants}: check the wall file, or run `flash --wall`"
        )
    if _wiring(described) != _wiring(wanted):
        raise InputError(
            f"it is flashed for a {has} that is wired or turned otherwise: check the wall file, "
            "or run `flash --wall`"
        )
    if others := [
        field.name
        for field in fields(Panel)
        if field.name not in _NOT_FLASHED
        and getattr(described.panel, field.name) != getattr(wanted.panel, field.name)
    ]:
        warn("%s was flashed with other %s: run `flash --wall`", spot, " and ".join(others))


def _kind(described: Description) -> str:
    return "{}×{} {}".format(*picture_size(described.panel), described.panel.chip)


def _wiring(described: Description) -> object:
    panel = described.panel
    return described.chain, panel.rows, panel.color_order, Arrangement.of(panel)
