"""scanlight: an open FPGA controller for LED panels."""

from gateware.controller import Controller
from host.api import make_driver, open_board, open_virtual, simulate
from host.board import Board
from host.diagnosis import Fault
from host.errors import InputError, ScanlightError
from host.panel_file import load_design
from host.virtual.simulate import VirtualBoard

__all__ = [
    "Board",
    "Controller",
    "Fault",
    "InputError",
    "ScanlightError",
    "VirtualBoard",
    "load_design",
    "make_driver",
    "open_board",
    "open_virtual",
    "simulate",
]
