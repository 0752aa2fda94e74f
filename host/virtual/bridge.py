"""A model of the FT2232H, the USB bridge between the host and the board."""

import random
from typing import TYPE_CHECKING

from scanlight.host.link.ports import PortLost
from scanlight.host.link.spi import SpiSender, needing_pyftdi
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.mpsse import Mpsse
from scanlight.host.virtual.trace import MS, SECOND

if TYPE_CHECKING:
    from scanlight.host.virtual.usb_bus import UsbChip

LATENCY = 16 * MS
BUFFER_BYTES = 4096
_USB_PACKET_BYTES = 510
# Above its top rate, a line spoils about one byte in this many.
_BYTES_PER_ERROR = 100


class Bridge:
    """A `Port` in front of a bench. It garbles bytes above `top_baud`, and fails unless `plugged`.

    A write returns once the rest fits the bridge's buffer. A reply goes up when it fills a USB
    packet, or else after the whole latency, which is the worst case. `mpsse` is its other
    interface, which the host reaches through pyftdi as `usb_chip`.
    """

    name = "the virtual bridge"

    def __init__(self, bench: Bench, top_baud: int = 12_000_000) -> None:
        self.bench, self.top_baud = bench, top_baud
        self.plugged = True
        self._noise = random.Random(0)
        self._held = b""
        self._held_since = 0
        self.usb_chip: UsbChip | None = None
        self._spi: SpiSender | None = None

    @property
    def bench(self) -> Bench:
        return self._bench

    @bench.setter
    def bench(self, bench: Bench) -> None:
        """Another bench is the board after a loss of power, which the bridge has had too."""
        self._bench, self.mpsse = bench, Mpsse(bench, self._run)

    def set_baud(self, baud: int) -> bool:
        return self.bench.set_baud(baud)

    def why_not(self, baud: int) -> str | None:
        return self.bench.why_not(baud)

    def write(self, data: bytes) -> None:
        self._check_cable()
        self.bench.write(self._over_the_line(data))
        self._run(self.bench.backlog - round(10 * BUFFER_BYTES * SECOND / self.bench.baud))

    def read(self, wait: bool = True) -> bytes:
        self._check_cable()
        self._run(MS if wait else 0)
        late = self.bench.time >= self._held_since + LATENCY
        size = len(self._held) if late else len(self._held) // _USB_PACKET_BYTES * _USB_PACKET_BYTES
        data, self._held = self._held[:size], self._held[size:]
        return data

    def open_spi(self, simulated: bool) -> SpiSender:
        with needing_pyftdi():
            from scanlight.host.link.ftdi import FtdiSpi
            from scanlight.host.virtual.usb_bus import UsbChip

        self._close_spi()
        mpsse = self.mpsse
        self.usb_chip = UsbChip(mpsse, is_reachable=lambda: self.plugged and self.mpsse is mpsse)
        self._spi = FtdiSpi(self.usb_chip.device())
        return self._spi

    def now(self) -> float:
        return self.bench.now()

    def sleep(self, seconds: float) -> None:
        self._run(round(seconds * SECOND))

    def reopen(self) -> None:
        self.close()
        self._check_cable()

    def close(self) -> None:
        self._close_spi()
        self._held = b""

    def _close_spi(self) -> None:
        if self._spi:
            self._spi.close()

    def _run(self, duration: int) -> None:
        self.bench.run(duration)
        if not self._held:
            self._held_since = self.bench.time
        self._held = (self._held + self._over_the_line(self.bench.take_received()))[:BUFFER_BYTES]

    def _over_the_line(self, data: bytes) -> bytes:
        if self.bench.baud <= self.top_baud:
            return data
        return bytes(
            byte if self._noise.randrange(_BYTES_PER_ERROR) else byte ^ 0x10 for byte in data
        )

    def _check_cable(self) -> None:
        if not self.plugged:
            raise PortLost(f"lost the board on {self.name}: check its cable")
