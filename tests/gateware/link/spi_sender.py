"""A sender right on the SPI port's pins, as a microcontroller is."""

from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.trace import NS

_STEP = 50 * NS


class SpiBench(Bench):
    """`Link` takes its SPI too, with none of USB's delays."""

    def transfer(self, *parts, hz=30e6):
        """One select. A part is bytes, or a number of stray clock pulses."""
        wires = self.spi
        wires.hold(self.time + self.spi_backlog + _STEP, True, False, False)
        wires.hold(wires.busy_until + _STEP, False, False, False)
        for part in parts:
            if isinstance(part, bytes):
                wires.shift(wires.busy_until, part, hz)
                continue
            for level in (True, False) * part:
                wires.hold(wires.busy_until + _STEP, False, level, True)
        wires.hold(wires.busy_until + _STEP, True, False, False)
        wires.hold(wires.busy_until + _STEP, None, None, None)

    @property
    def spi_backlog(self):
        return max(0, self.spi.busy_until - self.time)

    def open_spi(self, simulated):
        return _Sender(self)


class _Sender:
    def __init__(self, bench):
        self._bench = bench

    def write(self, data, hz):
        self._bench.transfer(data, hz=hz)

    def close(self):
        pass
