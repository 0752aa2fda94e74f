"""Programming a board, with its panel dark."""

import shutil
import subprocess
from pathlib import Path

from scanlight.host.board.board import Board
from scanlight.host.errors import ScanlightError
from scanlight.host.link.link import OtherVersion
from scanlight.host.link.ports import NoBoard, SerialPort
from scanlight.host.progress import note, warn

# For each kind of board: the programs that can write it, and how to get one.
_PROGRAMMERS: dict[str, tuple[dict[str, tuple[str, ...]], str]] = {
    "iceprog": (
        {"iceprog": (), "openFPGALoader": ("-b", "ice40_generic")},
        "`apt install fpga-icestorm`, `brew install openfpgaloader`, or the OSS CAD Suite",
    ),
    "icesprog": ({"icesprog": ()}, "it is in the OSS CAD Suite"),
}


def find_programmer(kind: str, offset: int = 0) -> list[str]:
    """The command that writes a file to the flash from `offset` on, and erases no more."""
    programs, cure = _PROGRAMMERS[kind]
    for name, flags in programs.items():
        if path := shutil.which(name):
            return [path, *flags, *(["-o", str(offset)] if offset else [])]
    raise ScanlightError(f"flashing needs {' or '.join(programs)}: {cure}")


def blank_if_running(port: str | None, baud: int | None) -> None:
    """Programming stops the scan, and a row that is lit then stays lit."""
    try:
        board = Board(SerialPort(port), baud)
    except NoBoard:
        note("No running scanlight found, so there is no panel to blank.")
        return
    except OtherVersion:
        warn("the board runs another version, so its panel cannot be blanked: keep it switched off")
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
