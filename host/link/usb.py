"""The boards that are plugged in, known by their USB bridges."""

import os
import sys
from dataclasses import dataclass

from serial.tools import list_ports

from scanlight.host.errors import InputError, NoBoard


@dataclass(frozen=True)
class UsbBridge:
    name: str
    programmer: str
    top_baud: int


# By USB vendor and product.
_BRIDGES = {
    (0x0403, 0x6010): UsbBridge("FT2232H", "iceprog", 12_000_000),
    (0x1D50, 0x602B): UsbBridge("iCELink", "icesprog", 2_250_000),
}
_MACOS_TOP_BAUD = 3_000_000


@dataclass(frozen=True)
class UsbBoard:
    """`ports` are in the order of the bridge's interfaces. `serial` is empty if it has none."""

    bridge: UsbBridge
    serial: str
    ports: tuple[str, ...]

    @property
    def uart(self) -> str:
        """The first interface is the programmer's, and may have lost its port to it."""
        return self.ports[-1]

    def why_not(self, baud: int) -> str | None:
        if baud > self.bridge.top_baud:
            return f"the {self.bridge.name} bridge stops at {baud_name(self.bridge.top_baud)}"
        if baud > _MACOS_TOP_BAUD and sys.platform == "darwin":
            return f"macOS's own driver stops at {baud_name(_MACOS_TOP_BAUD)}"
        return None


def baud_name(baud: int) -> str:
    return f"{baud / 1e6:g}M" if baud >= 1e6 else str(baud)


def plugged_in() -> list[UsbBoard]:
    found: dict[tuple[UsbBridge, str, str], list[tuple[str, str]]] = {}
    for port in list_ports.comports():
        if port.vid and port.pid and (bridge := _BRIDGES.get((port.vid, port.pid))):
            usb_device, _, interface = (port.location or "").partition(":")
            serial = port.serial_number or ""
            # FTDI's driver for Windows gives no location, and adds A or B to the serial number.
            if not usb_device and serial.endswith(("A", "B")):
                serial, interface = serial[:-1], serial[-1]
            found.setdefault((bridge, usb_device, serial), []).append((interface, port.device))
    boards = (
        UsbBoard(bridge, serial, tuple(device for _, device in sorted(interfaces)))
        for (bridge, _, serial), interfaces in found.items()
    )
    return sorted(boards, key=lambda board: board.uart)


def only_board() -> UsbBoard:
    if not (boards := plugged_in()):
        raise NoBoard("no board found: plug it in, or name its serial port with --port")
    if len(boards) > 1:
        uarts = " or ".join(board.uart for board in boards)
        raise InputError(f"more than one board found: choose {uarts} with --port")
    return boards[0]


def board_at(port: str) -> UsbBoard | None:
    wanted = one_spelling(port)
    return next((each for each in plugged_in() if wanted in map(one_spelling, each.ports)), None)


def one_spelling(port: str) -> str:
    """Windows ignores case and takes a prefix, Linux has links, and macOS two names a port."""
    if "://" in port:
        return port
    if sys.platform == "win32":
        return port.upper().removeprefix("\\\\.\\")
    return os.path.realpath(port).replace("/dev/tty.", "/dev/cu.")
