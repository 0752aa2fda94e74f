"""Programming a board, with its panel dark."""

import shutil
import subprocess
from pathlib import Path

from host.board import Board
from host.errors import ScanlightError
from host.ports import NoBoard, SerialPort
from host.progress import note

_PROGRAMMERS = {"iceprog": (), "openFPGALoader": ("-b", "ice40_generic")}


def find_programmer() -> list[str]:
    for name, flags in _PROGRAMMERS.items():
        if path := shutil.which(name):
            return [path, *flags]
    raise ScanlightError(
        "flashing needs iceprog or openFPGALoader: `apt install fpga-icestorm`, "
        "`brew install openfpgaloader`, or the OSS CAD Suite"
    )


def blank_if_running(port: str | None, baud: int | None) -> None:
    """Programming stops the scan, and a row that is lit then stays lit."""
    try:
        board = Board(SerialPort(port), baud)
    except NoBoard:
        note("No running scanlight found, so there is no panel to blank.")
        return
    with board:
        board.clear()
    note("The panel is dark.")


def program(programmer: list[str], bitstream: Path) -> None:
    name = Path(programmer[0]).name
    note(f"Programming with {name}...")
    result = subprocess.run(
        [*programmer, str(bitstream)], capture_output=True, text=True, errors="replace"
    )
    if result.returncode:
        said = " ".join((result.stdout + result.stderr).split())[-200:]
        raise ScanlightError(f"{name} failed: check the board's cable and permissions ({said})")
