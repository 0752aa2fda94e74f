"""scanlight: an open FPGA controller for LED panels."""

from gateware.controller import Controller
from host.errors import InputError, ScanlightError
from host.panel_file import load_design

__all__ = ["Controller", "InputError", "ScanlightError", "load_design"]
