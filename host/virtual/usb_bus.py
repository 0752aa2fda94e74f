"""Modelled FT2232Hs behind pyusb, so that pyftdi's own code runs unchanged on them."""

import errno
from array import array
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

from usb.backend import IBackend
from usb.core import Device, USBError

from scanlight.host.virtual.mpsse import Mpsse

_GET_DESCRIPTOR, _SET_BITMODE = 0x06, 0x0B
_ENGLISH = b"\x09\x04"
_MODEM_STATUS = b"\x32\x60"


@dataclass(eq=False)
class UsbChip:
    """`claimed` has the interfaces that a program holds. Unless it `is_reachable`, all fails."""

    mpsse: Mpsse
    serial: str = "virtual"
    release: int = 0x0700
    is_reachable: Callable[[], bool] = lambda: True
    claimed: set[int] = field(default_factory=set)

    def reached(self) -> "UsbChip":
        if not self.is_reachable():
            raise USBError("No such device", errno=errno.ENODEV)
        return self

    def device(self) -> Any:
        return Device(self, UsbBus(self))


class _Descriptor(SimpleNamespace):
    def __getattr__(self, name: str) -> int:
        return 0


class UsbBus(IBackend):
    """pyusb names these methods. A chip is its own handle."""

    def __init__(self, *chips: UsbChip) -> None:
        self._chips = chips

    def enumerate_devices(self) -> Iterator[UsbChip]:
        return iter(self._chips)

    def get_device_descriptor(self, chip: UsbChip) -> _Descriptor:
        return _Descriptor(
            idVendor=0x0403,
            idProduct=0x6010,
            bcdDevice=chip.release,
            iSerialNumber=3,
            bNumConfigurations=1,
            address=self._chips.index(chip),
        )

    def get_configuration_descriptor(self, chip: UsbChip, configuration: int) -> _Descriptor:
        return _Descriptor(bNumInterfaces=2, bConfigurationValue=1)

    def get_interface_descriptor(
        self, chip: UsbChip, interface: int, alternative: int, configuration: int
    ) -> _Descriptor:
        if interface > 1 or alternative:
            raise IndexError(interface)
        return _Descriptor(bInterfaceNumber=interface, bNumEndpoints=2)

    def get_endpoint_descriptor(
        self, chip: UsbChip, endpoint: int, interface: int, *rest: int
    ) -> _Descriptor:
        address = (0x81, 0x02)[endpoint] + 2 * interface
        return _Descriptor(bEndpointAddress=address, bmAttributes=2, wMaxPacketSize=512)

    def open_device(self, chip: UsbChip) -> UsbChip:
        return chip.reached()

    def close_device(self, chip: UsbChip) -> None:
        chip.claimed.clear()

    def get_configuration(self, chip: UsbChip) -> int:
        return 1

    def set_configuration(self, chip: UsbChip, configuration: int) -> None:
        chip.mpsse.forbid("the bridge is configured again, under its UART", True)

    def claim_interface(self, chip: UsbChip, interface: int) -> None:
        chip.reached().claimed.add(interface)
        chip.mpsse.forbid("the UART's interface is taken", interface)

    def release_interface(self, chip: UsbChip, interface: int) -> None:
        chip.claimed.discard(interface)

    def ctrl_transfer(
        self, chip: UsbChip, kind: int, request: int, value: int, index: int, data: Any, *rest: int
    ) -> int:
        chip.reached()
        if kind & 0x80 and request == _GET_DESCRIPTOR:
            text = chip.serial.encode("utf-16-le") if value & 0xFF else _ENGLISH
            return _fill(data, bytes([2 + len(text), 3]) + text)
        chip.mpsse.forbid("the UART's interface is taken", index != 1)
        if request == _SET_BITMODE:
            chip.mpsse.set_mode(*divmod(value, 256))
        return 0

    def bulk_write(self, chip: UsbChip, endpoint: int, interface: int, data: Any, *_: int) -> int:
        chip.reached().mpsse.write(bytes(data))
        return len(data)

    def bulk_read(self, chip: UsbChip, endpoint: int, interface: int, data: Any, *_: int) -> int:
        return _fill(data, _MODEM_STATUS + chip.reached().mpsse.read())


def _fill(buffer: Any, content: bytes) -> int:
    buffer[: len(content)] = array("B", content)
    return len(content)
