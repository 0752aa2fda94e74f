"""The programs that write a board's flash, and what each needs to be believed."""

import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from scanlight.host.errors import ScanlightError
from scanlight.host.link.usb import UsbBoard, plugged_in
from scanlight.host.progress import note


@dataclass(frozen=True)
class _Tool:
    """`choice` picks a board by its serial number. Each tool may exit with 0 after a `failure`."""

    flags: tuple[str, ...]
    choice: tuple[str, ...]
    failure: str
    verifies: bool = True


# For each kind of board: the programs that can write it, and how to get one.
_TOOLS = {
    "iceprog": (
        {
            # CDONE is low while it writes, so only the last report counts.
            "iceprog": _Tool((), ("-d", "s:0x0403:0x6010:{}"), r"cdone: low(?!.*cdone: high)"),
            "openFPGALoader": _Tool(
                ("-b", "ice40_generic", "--verify"), ("--ftdi-serial", "{}"), r"\bfail"
            ),
        },
        "`apt install fpga-icestorm`, `brew install openfpgaloader`, or the OSS CAD Suite",
    ),
    "icesprog": (
        {"icesprog": _Tool((), (), r"\bfail", verifies=False)},
        "it is in the OSS CAD Suite",
    ),
}


class Programmer:
    """An installed program for this `kind` of board, aimed at `board` and at no other."""

    def __init__(self, kind: str, board: UsbBoard | None) -> None:
        tools, cure = _TOOLS[kind]
        paths = {name: path for name in tools if (path := shutil.which(name))}
        if not paths:
            raise ScanlightError(f"flashing needs {' or '.join(tools)}: {cure}")
        self.name = next(iter(paths))
        self._tool = tools[self.name]
        self._command = [paths[self.name], *self._tool.flags, *self._choice(kind, board)]

    def write(self, content: bytes, offset: int = 0) -> None:
        """Erases no more than it writes, and returns once the flash is known to hold it."""
        note(f"Programming with {self.name}...")
        place = ["-o", str(offset)] if offset else []
        with TemporaryDirectory() as folder:
            written, read_back = Path(folder, "flash.bin"), Path(folder, "read.bin")
            written.write_bytes(content)
            self._run(*place, str(written))
            if self._tool.verifies:
                return
            self._run("-r", *place, "-l", str(len(content)), str(read_back))
            if not read_back.exists() or not read_back.read_bytes().startswith(content):
                raise ScanlightError(
                    f"{self.name} ended without an error, but the flash does not read back as it "
                    "was written: check the board's cable, and try again"
                )

    def _choice(self, kind: str, board: UsbBoard | None) -> list[str]:
        others = [each for each in plugged_in() if each.bridge.programmer == kind and each != board]
        serial = board.serial if board and self._tool.choice else ""
        if others and (not serial or any(each.serial == serial for each in others)):
            raise ScanlightError(
                f"{self.name} cannot tell this board from the one on {others[0].uart}, so nothing "
                "was written: unplug that one"
            )
        # Windows reports serial numbers in capitals, which a programmer may then not find.
        if not serial or (sys.platform == "win32" and not others):
            return []
        return [word.format(serial) for word in self._tool.choice]

    def _run(self, *arguments: str) -> None:
        try:
            result = subprocess.run(
                [*self._command, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
            )
        except OSError as error:
            raise ScanlightError(f"cannot run {self._command[0]}: {error.strerror}") from None
        uncoloured = re.sub(r"\x1b\[[\d;]*m", "", result.stdout.decode(errors="replace"))
        said = " ".join(uncoloured.split())
        failure = re.search(self._tool.failure, said, re.IGNORECASE)
        if result.returncode or failure:
            quote = said[max(0, failure.start() - 80) :][:200] if failure else said[-200:]
            raise ScanlightError(
                f"{self.name} failed: check the board's cable and permissions ({quote})"
            )
