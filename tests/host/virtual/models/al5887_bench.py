"""I2C and SPI controllers for the AL5887, which build traces by hand. Durations are in ns."""

from dataclasses import dataclass

import numpy as np

from scanlight.host.virtual.models.al5887.chip import Al5887Model
from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.trace import NS, Trace, Wire
from tests.host.virtual.models.waveform import Waveform, play


class Bench(Waveform):
    """Does everything right, and as fast as is legal, unless it is told otherwise."""

    def __init__(self, idle, pace, start_up=500_000, chips=2, defects=(), rext=None):
        self.hardware = Hardware(
            1, chips, 1, 3.3, rext, facts={"bus": self.bus}, defects=frozenset(defects)
        )
        self.idle, self.pace, self.now = {"en": 0, **idle}, pace, 1000.0
        self.edges = {name: [] for name in self.idle}
        self.set("en", 1)
        self.wait(start_up)

    def level(self, name):
        return super().level(name) ^ self.idle[name]

    def trace(self):
        wires = {
            name: Wire(bool(self.idle[name]), np.round(np.array(edges) * NS).astype(np.int64))
            for name, edges in self.edges.items()
        }
        return Trace(wires, 0, round(self.now * NS) + 1)

    def run(self, cuts=()):
        self.wait(600_000)
        self.model = Al5887Model(self.hardware)
        (self.answer,) = play(self.model, self.trace(), cuts).wires.values()
        return self.model

    def heard(self, times):
        """After `run`: what the devices drove at these times."""
        return self.answer.before(np.round(np.array(times) * NS).astype(np.int64))

    def bytes_at(self, times):
        return np.packbits(self.heard(times)).tolist()


@dataclass(frozen=True)
class I2cPace:
    low: float = 1300
    high: float = 1200
    hold: float = 650
    start_hold: float = 600
    start_setup: float = 1300
    stop_setup: float = 600
    free: float = 1300


class I2cBench(Bench):
    bus, clock = "i2c", "scl"

    def __init__(self, pace=None, **options):
        super().__init__({"scl": 1, "sda": 1}, I2cPace(**pace or {}), **options)
        self.acks = []

    def rise(self, sda):
        self.set("scl", 0)
        self.set("sda", sda, self.pace.hold)
        self.wait(self.pace.low)
        self.set("scl", 1)

    def bits(self, bits):
        times = []
        for bit in bits:
            self.rise(bit)
            times.append(self.now)
            self.wait(self.pace.high)
        return times

    def start(self, *octets):
        self.set("sda", 0)
        self.wait(self.pace.start_hold)
        for octet in octets:
            self.acks.append(self.bits([*map(int, f"{octet:08b}"), 1])[-1])

    def stop(self):
        self.rise(0)
        self.wait(self.pace.stop_setup)
        self.set("sda", 1)
        self.wait(self.pace.free)

    def address(self, chip):
        return (0x1C if chip is None else 0x30 + chip) << 1

    def write(self, chip, register, *values):
        """A chip of None is all of them."""
        self.start(self.address(chip), register, *values)
        self.stop()

    def read(self, chip, register, count=1, nack=True):
        """Gives the times of the bits."""
        self.start(self.address(chip), register)
        self.rise(1)
        self.wait(self.pace.start_setup)
        self.start(self.address(chip) | 1)
        times = []
        for left in reversed(range(count)):
            times += self.bits([1] * 8 + [int(nack and not left)])[:8]
        self.stop()
        return times


@dataclass(frozen=True)
class SpiPace:
    low: float = 250
    high: float = 250
    setup: float = 10
    lead: float = 250
    lag: float = 500
    rest: float = 25


class SpiBench(Bench):
    bus, clock = "spi", "sck"

    def __init__(self, pace=None, chips=2, **options):
        idle = {"sck": 0, "mosi": 0} | {f"cs{chip}": 1 for chip in range(chips)}
        super().__init__(idle, SpiPace(**pace or {}), chips=chips, **options)

    def frame(self, chip, word, clocks=16):
        selects = [f"cs{n}" for n in range(self.hardware.chips) if chip in (n, None)]
        for name in selects:
            self.set(name, 0)
        times = []
        for bit in f"{word:016b}".ljust(clocks, "0")[:clocks]:
            self.wait(self.pace.low if times else self.pace.lead)
            self.set("mosi", int(bit), -self.pace.setup)
            self.set("sck", 1)
            times.append(self.now)
            self.wait(self.pace.high)
            self.set("sck", 0)
        self.wait(self.pace.lag)
        for name in selects:
            self.set(name, 1)
        self.wait(self.pace.rest)
        return times

    def write(self, chip, register, *values):
        for address, value in enumerate(values, register):
            self.frame(chip, address << 9 | 0x100 | value)

    def read(self, chip, register, count=1):
        return [time for n in range(count) for time in self.frame(chip, register + n << 9)[8:]]
