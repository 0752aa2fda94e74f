"""The byte transport to a board, and the real one: a serial port."""

import errno
import sys
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Protocol

import serial

from scanlight.host.errors import InputError, NoBoard, ScanlightError
from scanlight.host.link.holder import Holder, Message, PortBusy, ask_holder, process_with
from scanlight.host.link.spi import NoSpi, SpiSender, needing_pyftdi
from scanlight.host.link.usb import board_at, only_board, plugged_in

_POLL = 0.005
_STANDARD_BAUD = 115_200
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

    def why_not(self, baud: int) -> str | None:
        """What is known to keep it from that rate, without trying."""

    def write(self, data: bytes) -> None: ...

    def read(self, wait: bool = True) -> bytes:
        """What has arrived. If nothing has, it may `wait` for a moment."""

    def open_spi(self, simulated: bool) -> SpiSender:
        """The same bridge's SPI, until the port is closed or reopened. Raises NoSpi.

        `simulated` is what the board says of itself.
        """

    def now(self) -> float: ...

    def sleep(self, seconds: float) -> None: ...

    def reopen(self) -> None:
        """After the cable was pulled. Raises ScanlightError while the board is still away."""

    def close(self) -> None: ...


class PortLost(ScanlightError):
    pass


class SerialPort:
    """A port held exclusively. `name` is a device or a pyserial URL; without one, it is found."""

    def __init__(self, name: str | None = None) -> None:
        self._asked_for = name
        self._answer: Callable[[Message], Message] | None = None
        self._spi: SpiSender | None = None
        self._open()

    def share(self, answer: Callable[[Message], Message]) -> None:
        """Answer other processes' requests, from other threads, while the port is open."""
        self._answer = answer
        self._holder.share(answer)

    def reopen(self) -> None:
        with suppress(*_PORT_ERRORS):
            self.close()
        self._open()

    def _open(self) -> None:
        # A board that comes back may get another name.
        self.name = self._asked_for or only_board().uart
        self._usb = board_at(self.name)
        if holder := ask_holder(self.name):
            raise PortBusy(self.name, holder["process"])
        try:
            self._serial = serial.serial_for_url(
                self.name,
                _STANDARD_BAUD,
                timeout=_POLL,
                write_timeout=_WRITE_TIMEOUT,
                exclusive=True,
            )
        except ValueError as error:
            raise InputError(f"{self.name} is not a port: {error}") from None
        except OSError as error:
            raise _explained(self.name, error) from None
        self._holder = Holder(self.name)
        self._let_go = weakref.finalize(self, self._holder.close)
        if self._answer:
            self._holder.share(self._answer)

    def set_baud(self, baud: int) -> bool:
        try:
            self._serial.flush()
            self._set_baud(baud)
        except _RATE_ERRORS:
            return False
        return True

    def _set_baud(self, baud: int) -> None:
        try:
            self._serial.baudrate = baud
        except _PORT_ERRORS:
            if sys.platform != "linux" or not isinstance(self._serial, serial.Serial):
                raise
            # From 2.42 on, glibc refuses pyserial's first step to a rate that has no constant.
            # The second, TCSETS2, works after any standard rate.
            self._serial.baudrate = _STANDARD_BAUD
            self._serial._set_special_baudrate(baud)  # type: ignore[attr-defined]

    def why_not(self, baud: int) -> str | None:
        return self._usb.why_not(baud) if self._usb else None

    def write(self, data: bytes) -> None:
        with self._watched():
            self._serial.write(data)

    def read(self, wait: bool = True) -> bytes:
        with self._watched():
            data = self._serial.read(1) if wait or self._serial.in_waiting else b""
            while data and len(data) < 4096 and (waiting := self._serial.in_waiting):
                data += self._serial.read(waiting)
            return data

    def open_spi(self, simulated: bool) -> SpiSender:
        if simulated:
            raise NoSpi("a simulated board has no USB bridge")
        if not self._usb or self._usb.bridge.name != "FT2232H":
            raise NoSpi(f"{self.name} is no port of an FT2232H")
        if sum(each.serial == self._usb.serial for each in plugged_in()) > 1:
            raise NoSpi("two boards have the same USB serial number: unplug one")
        with needing_pyftdi():
            from scanlight.host.link.ftdi import FtdiSpi, ft2232h_with

        self._close_spi()
        self._spi = FtdiSpi(ft2232h_with(self._usb.serial))
        return self._spi

    def now(self) -> float:
        # On Windows, `monotonic` ticks only 64 times a second.
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def close(self) -> None:
        # SPI first, since it is the lock on the UART that keeps other processes from it.
        try:
            self._close_spi()
        finally:
            self._let_go()
            self._serial.close()

    def _close_spi(self) -> None:
        if self._spi:
            self._spi.close()

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except _PORT_ERRORS:
            raise PortLost(f"lost the board on {self.name}: check its cable") from None


def _explained(name: str, error: OSError) -> ScanlightError:
    # On Windows pyserial gives no errno, and a port in use is "access denied".
    if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError(13" in str(error):
        return PortBusy(name, process_with(name))
    if error.errno in (errno.EACCES, errno.EPERM):
        return ScanlightError(
            f"no permission to open {name}: join the group that owns it (dialout or uucp), "
            "then log in again"
        )
    if error.errno == errno.ENOENT or "FileNotFoundError" in str(error):
        return NoBoard(f"no board at {name}: plug it in, or check --port")
    return NoBoard(f"cannot open {name} as a serial port: check --port ({error})")
