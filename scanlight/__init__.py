"""scanlight: an open FPGA controller for LED panels."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

# Git for Windows checks the links `gateware` and `host` out as text files.
if Path(__file__).with_name("host").is_file():
    __path__.append(str(Path(__file__).parents[1]))

__all__ = [
    "Board",
    "Controller",
    "Fault",
    "InputError",
    "ScanlightError",
    "VirtualBoard",
    "Wall",
    "load_design",
    "make_driver",
    "open_board",
    "open_virtual",
    "open_virtual_wall",
    "open_wall",
    "simulate",
]

_HOMES = {
    **dict.fromkeys(("make_driver", "open_board", "open_virtual", "simulate"), "api"),
    **dict.fromkeys(("open_virtual_wall", "open_wall"), "api"),
    "Controller": "gateware.controller",
    "Board": "host.board.board",
    "Fault": "host.board.diagnosis",
    "InputError": "host.errors",
    "ScanlightError": "host.errors",
    "load_design": "host.panels.file",
    "VirtualBoard": "host.virtual.simulate",
    "Wall": "host.wall.wall",
}

if TYPE_CHECKING:
    from scanlight.api import (
        make_driver,
        open_board,
        open_virtual,
        open_virtual_wall,
        open_wall,
        simulate,
    )
    from scanlight.gateware.controller import Controller
    from scanlight.host.board.board import Board
    from scanlight.host.board.diagnosis import Fault
    from scanlight.host.errors import InputError, ScanlightError
    from scanlight.host.panels.file import load_design
    from scanlight.host.virtual.simulate import VirtualBoard
    from scanlight.host.wall.wall import Wall
else:
    # The command line passes through here too, and `push` must not wait for Amaranth to load.
    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"scanlight.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
