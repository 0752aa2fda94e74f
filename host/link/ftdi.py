"""The FT2232H's first interface as an SPI controller. Only this file needs pyftdi."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import usb.core
import usb.util
from pyftdi.ftdi import Ftdi
from pyftdi.spi import SpiController

from scanlight.host.link.spi import NoSpi

_VENDOR, _PRODUCT = 0x0403, 0x6010
# The slower FT2232D has the same product number.
_H_RELEASE = 0x0700
_USB_ERRORS = (OSError, ValueError, NotImplementedError)

# Only the select stays driven. The flash's select and the FPGA's reset, ADBUS4 and 7, are never
# outputs: pyftdi sets the directions before the levels, so they would start out low.
_LET_GO = bytes([Ftdi.SET_BITS_LOW, SpiController.CS_BIT, SpiController.CS_BIT])
_ECHO = bytes([Ftdi.GET_BITS_LOW, Ftdi.SEND_IMMEDIATE])
_ECHO_TRIES = 4
# A whole transfer at once, so that the system keeps the bridge's buffer full.
_USB_WRITE_BYTES = 1 << 16


def ft2232h_with(serial: str) -> Any:
    """The one pyusb device with this serial number. Of the others it reads only that number."""
    found, cause = [], "it is not in libusb's list"
    try:
        devices = list(usb.core.find(find_all=True, idVendor=_VENDOR, idProduct=_PRODUCT))
    except _USB_ERRORS:
        raise NoSpi("pyftdi finds no libusb: install that") from None
    for device in devices:
        try:
            # Windows reports a port's serial number in capitals.
            if (device.serial_number or "").upper() == serial.upper():
                found.append(device)
        except _USB_ERRORS:
            cause = "it needs a udev rule, or on Windows Zadig on interface 0"
        finally:
            usb.util.dispose_resources(device)
    if not found:
        raise NoSpi(f"cannot open the FT2232H: {cause}")
    if len(found) > 1:
        raise NoSpi("two boards have the same USB serial number: unplug one")
    if found[0].bcdDevice != _H_RELEASE:
        raise NoSpi("the board's bridge is an older FT2232, and no FT2232H")
    return found[0]


class FtdiSpi:
    """An `SpiSender`. It drives the clock and the data, which are the flash's, only to send."""

    def __init__(self, device: Any) -> None:
        self._device, self._controller = device, SpiController(cs_count=1)
        self._is_open = True
        with self._closed_on_failure("cannot open the FT2232H's first interface"):
            # pyftdi would configure the whole device again, under the UART that is in use.
            device.set_configuration = lambda: None
            self._controller.configure(device, interface=1)
            self._ftdi, self._port = self._controller.ftdi, self._controller.get_port(0, mode=0)
            self._ftdi.write_data_set_chunksize(_USB_WRITE_BYTES)
            self._ftdi.write_data(_LET_GO)

    def write(self, data: bytes, hz: int) -> None:
        if not self._is_open:
            raise NoSpi("an SPI transfer was interrupted")
        most = SpiController.PAYLOAD_MAX_LENGTH
        with self._closed_on_failure("an SPI transfer failed"):
            self._port.set_frequency(hz)
            for start in range(0, len(data), most):
                self._port.write(data[start : start + most])
            self._ftdi.write_data(_LET_GO)

    def close(self) -> None:
        if self._is_open:
            with suppress(NoSpi), self._closed_on_failure(""):
                # The answer comes once all before it has gone out.
                self._ftdi.write_data(_ECHO)
                self._ftdi.read_data_bytes(1, _ECHO_TRIES)
                self._release()

    def _release(self) -> None:
        self._is_open = False
        with suppress(*_USB_ERRORS):
            self._controller.close()
        with suppress(*_USB_ERRORS):
            usb.util.dispose_resources(self._device)

    @contextmanager
    def _closed_on_failure(self, what: str) -> Iterator[None]:
        """After half a command the bridge would take pixels for commands, which move any pin."""
        try:
            yield
        except BaseException as error:
            self._release()
            if isinstance(error, _USB_ERRORS):
                raise NoSpi(f"{what} ({error})") from None
            raise
