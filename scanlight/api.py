"""The functions that `scanlight` exports. docs/python.md shows them at work."""

from collections.abc import Iterable
from pathlib import Path

from amaranth.lib import wiring

from scanlight.host.board.board import Board
from scanlight.host.link.ports import SerialPort
from scanlight.host.panels.file import AnyPanel, load_design
from scanlight.host.pictures import AnyPicture
from scanlight.host.virtual import simulate as simulation


def open_board(
    port: str | None = None, *, baud: int | None = None, panel: str | Path | None = None
) -> Board:
    """The board on a serial port, or else the one that is plugged in."""
    return Board(SerialPort(port), baud, panel)


def open_virtual(
    panel: AnyPanel, *, faults: Iterable[str] = (), engine: str | None = None
) -> simulation.VirtualBoard:
    """A simulated board for a panel file or an example. A fault reads like "open:3,1,g"."""
    return simulation.VirtualBoard(load_design(panel), engine, faults=faults)


def simulate(
    panel: AnyPanel,
    picture: AnyPicture,
    *,
    gamma: str | float = "srgb",
    fit: str = "contain",
    engine: str | None = None,
) -> simulation.Simulation:
    """What `scanlight sim` does. The result has `levels` and `violations`."""
    return simulation.simulate(load_design(panel), picture, gamma, engine, fit=fit)


def make_driver(panel: AnyPanel, clock_hz: float | None = None) -> wiring.Component:
    """The panel's driver alone, for a design that has its own source of pixels.

    Its `sync` domain must run at `clock_hz`: by default 48 MHz, or what a `Design` is for.
    """
    return load_design(panel, clock_hz=clock_hz).plan.driver()
