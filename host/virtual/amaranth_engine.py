"""The engine that is always there: Amaranth's own simulator."""

from collections import deque

import numpy as np
from amaranth.sim import Simulator, SimulatorContext

from gateware.clock import CLOCK_HZ
from gateware.platforms.top import SimulatedTop
from host.virtual.engine import Changes


class AmaranthEngine:
    def __init__(self, top: SimulatedTop) -> None:
        self.cycle = 0
        self._top = top
        self._until = self._stop_on = 0
        self._inputs: deque[list[int]] = deque()
        self._changes: list[tuple[int, int]] = []
        self._simulator = Simulator(top)
        self._simulator.add_clock(1 / CLOCK_HZ)
        self._simulator.add_testbench(self._testbench, background=True)
        self._simulator.advance()

    def run(self, until: int, inputs: Changes, stop_on: int = 0) -> Changes:
        self._until, self._stop_on = until, stop_on
        self._inputs, self._changes = deque(inputs.tolist()), []
        while self.cycle < self._until:
            self._simulator.advance()
        return np.array(self._changes, np.int64).reshape(-1, 2)

    async def _testbench(self, context: SimulatorContext) -> None:
        top = self._top
        levels = top.first.init
        while True:
            # A step of its own, so that a new run's inputs come before its first clock edge.
            await context.delay(0.1 / CLOCK_HZ)
            while self._inputs and self._inputs[0][0] <= self.cycle:
                context.set(top.outside, self._inputs.popleft()[1])
            await context.tick()
            for half, signal in enumerate((top.first, top.second)):
                if changed := context.get(signal) ^ levels:
                    levels ^= changed
                    self._changes.append((2 * self.cycle + half, levels))
                    if changed & self._stop_on:
                        self._until = 0
            self.cycle += 1
