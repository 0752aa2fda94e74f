"""The byte transport to a board, and the real one: a serial port."""

import errno
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial
from serial.tools import list_ports

from scanlight.host.errors import InputError, ScanlightError

# By USB vendor and product: the FT2232H, and the iCESugar's iCELink.
_BRIDGES = ((0x0403, 0x6010), (0x1D50, 0x602B))
_POLL = 0.005
_WRITE_TIMEOUT = 300

_PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
if sys.platform != "win32":
    import termios

    # pyserial passes these on from `flush` and from setting a rate.
    _PORT_ERRORS += (termios.error,)
_RATE_ERRORS: tuple[type[Exception], ...] = (ValueError, NotImplementedError, *_PORT_ERRORS)


class Port(Protocol):
    """A simulated board has a clock of its own, so time comes from the port too."""

    name: str

    def set_baud(self, baud: int) -> bool:
        """False if the port cannot run at that rate."""

    def write(self, data: bytes) -> None: ...

    def read(self, wait: bool = True) -> bytes:
        """What has arrived. If nothing has, it may `wait` for a moment."""

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def reopen(self) -> None:
        """After the cable was pulled. Raises ScanlightError while the board is still away."""

    def close(self) -> None: ...


class NoBoard(ScanlightError):
    """Nothing that speaks the protocol is there."""


class PortLost(ScanlightError):
    pass


def find_port() -> str:
    """The last serial interface of the one board that is plugged in."""
    boards: dict[str, list[tuple[str, str]]] = {}
    for port in list_ports.comports():
        if (port.vid, port.pid) in _BRIDGES:
            usb_device, _, interface = (port.location or "").partition(":")
            # Windows gives no location, and ends each interface's serial number in A or B.
            board = usb_device or (port.serial_number or "").rstrip("AB")
            order = interface or port.serial_number or ""
            boards.setdefault(board, []).append((order, port.device))
    # The first interface is the programmer's, and may have lost its port to it.
    uarts = sorted(max(interfaces)[1] for interfaces in boards.values())
    if not uarts:
        raise NoBoard("no board found: plug it in, or name its serial port with --port")
    if len(uarts) > 1:
        raise InputError(f"more than one board found: choose {' or '.join(uarts)} with --port")
    return uarts[0]


class SerialPort:
    """A port held exclusively. `name` is a device or a pyserial URL; without one, it is found."""

    def __init__(self, name: str | None = None) -> None:
        self._asked_for = name
        self._open()

    def reopen(self) -> None:
        with suppress(*_PORT_ERRORS):
            self._serial.close()
        self._open()

    def _open(self) -> None:
        # A board that comes back may get another name.
        self.name = self._asked_for or find_port()
        try:
            self._serial = serial.serial_for_url(
                self.name, 115_200, timeout=_POLL, write_timeout=_WRITE_TIMEOUT, exclusive=True
            )
        except ValueError as error:
            raise InputError(f"{self.name} is not a port: {error}") from None
        except OSError as error:
            raise _explained(self.name, error) from None

    def set_baud(self, baud: int) -> bool:
        try:
            self._serial.flush()
            self._serial.baudrate = baud
        except _RATE_ERRORS:
            return False
        return True

    def write(self, data: bytes) -> None:
        with self._watched():
            self._serial.write(data)

    def read(self, wait: bool = True) -> bytes:
        with self._watched():
            data = self._serial.read(1) if wait or self._serial.in_waiting else b""
            while data and len(data) < 4096 and (waiting := self._serial.in_waiting):
                data += self._serial.read(waiting)
            return data

    def now(self) -> float:
        return time.monotonic()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        self._serial.close()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except _PORT_ERRORS:
            raise PortLost(f"lost the board on {self.name}: check its cable") from None


def _explained(name: str, error: OSError) -> ScanlightError:
    # On Windows pyserial gives no errno, and a port in use is "access denied".
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):
        return ScanlightError(f"{name} is busy: close the other program that has it open")
    if error.errno in (errno.EACCES, errno.EPERM):
        return ScanlightError(
            f"no permission to open {name}: join the group that owns it (dialout or uucp), "
            "then log in again"
        )
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return NoBoard(f"no board at {name}: plug it in, or check --port")
    return NoBoard(f"cannot open {name} as a serial port: check --port ({error})")
