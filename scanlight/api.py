"""The functions that `scanlight` exports. docs/python.md shows them at work."""

from collections.abc import Iterable
from pathlib import Path

from amaranth.lib import wiring

from scanlight.gateware.panel import Panel
from scanlight.gateware.protocol import BAUD_RATES
from scanlight.host.board.board import Board
from scanlight.host.board.sharing import shared
from scanlight.host.given import plain, taken
from scanlight.host.link.ports import SerialPort
from scanlight.host.panels.file import AnyPanel, load_design
from scanlight.host.pictures import PictureOrPath
from scanlight.host.virtual import simulate as simulation
from scanlight.host.virtual.wall import VirtualWall
from scanlight.host.wall.file import AnyWall, load_wall
from scanlight.host.wall.wall import Wall


def open_board(
    port: str | Path | None = None, *, baud: int | None = None, panel: AnyPanel | None = None
) -> Board:
    """The board on a serial port, or else the one that is plugged in.

    While it is open, `scanlight set` and `scanlight info` work through this process.
    """
    name = None if port is None else taken("port", port, (str,), "a serial port's name")
    rate, flashed = _rate(baud), plain(panel)
    if not isinstance(flashed, str | Panel | None):
        flashed = load_design(flashed).plan.panel
    return shared(Board(SerialPort(name), rate, flashed))


def open_virtual(
    panel: AnyPanel, *, faults: Iterable[str] = (), engine: str | None = None
) -> simulation.VirtualBoard:
    """A simulated board. A fault reads like "open:3,1,g"."""
    wanted = 'strings such as "open:3,1,g"'
    if isinstance(faults, str) or not isinstance(faults, Iterable):
        faults = [faults]
    named = [taken("faults", fault, (str,), wanted) for fault in faults]
    return simulation.VirtualBoard(load_design(panel), engine, faults=named)


def open_wall(wall: AnyWall, *, baud: int | None = None) -> Wall:
    """The boards of a wall file, or of a dict with its keys, as one."""
    return Wall.open(load_wall(wall), _rate(baud))


def open_virtual_wall(wall: AnyWall) -> VirtualWall:
    """The same wall, of simulated boards."""
    return VirtualWall(load_wall(wall))


def _rate(baud: int | None) -> int | None:
    rate = None if baud is None else taken("baud", baud, (int, float), "a number such as 3_000_000")
    return int(rate) if rate in BAUD_RATES else rate


def simulate(
    panel: AnyPanel,
    picture: PictureOrPath,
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
