"""The functions that `scanlight` exports. docs/python.md shows them at work."""

from collections.abc import Iterable
from pathlib import Path

from amaranth.lib import wiring

from host.board import Board
from host.panel_file import load_design
from host.pictures import AnyPicture
from host.ports import SerialPort
from host.virtual import simulate as simulation


def open_board(
    port: str | None = None, *, baud: int | None = None, panel: str | Path | None = None
) -> Board:
    """The board on a serial port, or else the one that is plugged in."""
    return Board(SerialPort(port), baud, panel)


def open_virtual(
    panel: str | Path, *, faults: Iterable[str] = (), engine: str | None = None
) -> simulation.VirtualBoard:
    """A simulated board for a panel file or an example. A fault reads like "open:3,1,g"."""
    return simulation.VirtualBoard(load_design(panel), engine, faults=faults)


def simulate(
    panel: str | Path,
    picture: AnyPicture,
    *,
    gamma: str | float = "srgb",
    fit: str = "contain",
    engine: str | None = None,
) -> simulation.Simulation:
    """What `scanlight sim` does. The result has `levels` and `violations`."""
    return simulation.simulate(load_design(panel), picture, gamma, engine, fit=fit)


def make_driver(panel: str | Path) -> wiring.Component:
    """The panel's driver alone, for a 48 MHz design that has its own source of pixels."""
    return load_design(panel).plan.driver()
