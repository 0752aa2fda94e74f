"""Diodes AL5887: 36 sinks with a PWM of their own, set through I2C or SPI."""

from functools import partial

import numpy as np

from scanlight.host.virtual.models.al5887.bus import Bus
from scanlight.host.virtual.models.al5887.device import (
    DITHERED_BITS,
    OUTPUTS,
    PWM_HZ,
    Device,
    Levels,
)
from scanlight.host.virtual.models.al5887.i2c import I2cTargets
from scanlight.host.virtual.models.al5887.spi import SpiTargets
from scanlight.host.virtual.models.base import Cycle, Hardware, Model
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import SECOND, Trace, Wire

BUSES: dict[str, type[Bus]] = {"i2c": I2cTargets, "spi": SpiTargets}
MOST_CHIPS = 4
DITHER_PERIODS = 8
CYCLE = round(DITHER_PERIODS * SECOND / PWM_HZ)
LEVEL_STEP = 1 << 16 - DITHERED_BITS


class Al5887Model(Model):
    """Outputs are OUT0 to OUT35. Chip 0 has address 30h, or is on cs0.

    A cycle is one dither round. A level that changes within it counts by the time it lasted.
    """

    outputs = OUTPUTS
    defects = ("open", "short", "missing", "stuck", "thermal", "undervoltage")

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        super().__init__(hardware, rules)
        bus = hardware.facts.get("bus", "i2c")
        if bus not in BUSES:
            raise ValueError(f"bus is {bus!r}, must be one of {', '.join(BUSES)}")
        if not 1 <= hardware.chips <= MOST_CHIPS:
            raise ValueError(f"chips is {hardware.chips}, must be 1 to {MOST_CHIPS}")
        if (hardware.pins, hardware.lines) != (1, 1):
            raise ValueError(f"pins is {hardware.pins} and lines {hardware.lines}, must be 1")

        missing = {defect.chip for defect in hardware.defects if defect.kind == "missing"}
        self.devices = {
            chip: Device(hardware, chip, self.rules, partial(self._shine, chip))
            for chip in range(hardware.chips)
            if chip not in missing
        }
        self._bus = BUSES[bus](hardware, self.devices, self.rules)
        self._working = ~defective(hardware, OUTPUTS, "open", "short")
        self._levels = np.zeros(self._working.shape, np.int64)
        self._exposure = np.zeros_like(self._levels)
        self._powered = False
        self._cycle_start = self._exposed_to = 0

    def feed(self, trace: Trace) -> dict[str, Wire]:
        if not self._powered:
            self._powered = True
            self._cycle_start = self._exposed_to = trace.start
            self._bus.power_up(trace)
        answer = self._bus.feed(trace)
        self._finish_cycles(trace.end)
        return answer

    def _shine(self, chip: int, time: int, levels: Levels) -> None:
        self._finish_cycles(time)
        self._expose(time)
        self._levels[0, 0, chip] = levels

    def _expose(self, until: int) -> None:
        self._exposure += self._levels * (until - self._exposed_to)
        self._exposed_to = until

    def _finish_cycles(self, time: int) -> None:
        while (end := self._cycle_start + CYCLE) <= time:
            self._expose(end)
            steps = np.rint(self._exposure / (CYCLE * LEVEL_STEP))
            levels = (steps * LEVEL_STEP * self._working).astype(np.uint16)
            self.cycles.append(Cycle(self._cycle_start, end, levels, DITHER_PERIODS, CYCLE))
            self._exposure.fill(0)
            self._cycle_start = end
