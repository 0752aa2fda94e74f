"""Packets by SPI: the rates to try, and how long bytes take."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from scanlight.gateware.link.spi_limits import top_sck_hz
from scanlight.host.errors import ScanlightError
from scanlight.host.panels.description import Description

# The FT2232H divides 30 MHz by a whole number.
_RATES = (30_000_000, 15_000_000, 10_000_000, 5_000_000)
_BRIDGE_BUFFER_BYTES = 4096


class NoSpi(ScanlightError):
    """It says why packets cannot go by SPI."""


@contextmanager
def needing_pyftdi() -> Iterator[None]:
    """Round the import of a module that needs that optional extra."""
    try:
        yield
    except ImportError:
        raise NoSpi("SPI needs pyftdi, which the extra `spi` installs") from None


class SpiSender(Protocol):
    def write(self, data: bytes, hz: int) -> None:
        """Returns once the rest fits the bridge's buffer. After any failure it is closed."""

    def close(self) -> None:
        """Lets what was written go out first. A second call does nothing."""


def spi_rates(described: Description, baud: int) -> list[int]:
    """Those that the board takes and that beat its UART, the fastest first."""
    if described.panel.moves_spi:
        raise NoSpi("[pins] gives the SPI port to another sender")
    top = top_sck_hz(described.clock_hz)
    if not (rates := [hz for hz in _RATES if hz <= top and hz / 8 > baud / 10]):
        raise NoSpi("at this design's clock SPI is no faster")
    return rates


class SpiLine:
    """Sends at `hz`, the first of `rates`. `byte_time` follows what USB really delivers."""

    def __init__(self, sender: SpiSender, rates: list[int], now: Callable[[], float]) -> None:
        self._sender, self.rates, self._now = sender, rates, now
        self._measured_byte_time = 0.0

    @property
    def hz(self) -> int:
        return self.rates[0]

    @property
    def byte_time(self) -> float:
        return max(8 / self.hz, self._measured_byte_time)

    def write(self, data: bytes, start: float) -> float:
        """The line is free from `start`. Returns when the last byte will be at the board."""
        self._sender.write(data, self.hz)
        now, buffered = self._now(), min(len(data), _BRIDGE_BUFFER_BYTES)
        if len(data) > 3 * buffered:
            self._measured_byte_time = (now - start) / (len(data) - buffered)
        return max(start + len(data) * self.byte_time, now + buffered * self.byte_time)

    def close(self) -> None:
        self._sender.close()
