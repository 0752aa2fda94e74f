"""The reference engine: Amaranth's own simulator."""

from collections import deque

import numpy as np
from amaranth import Fragment
from amaranth.sim import Simulator, SimulatorContext

from scanlight.gateware.design import Design
from scanlight.gateware.platforms.ram import TWINS
from scanlight.host.virtual.engines.base import Changes, simulated_top


class AmaranthEngine:
    def __init__(self, design: Design) -> None:
        self.cycle = 0
        self._top, self._period = simulated_top(design), design.clock.seconds(1)
        self._until = self._rises = self._falls = 0
        self._inputs: deque[list[int]] = deque()
        self._changes: list[tuple[int, int]] = []
        self._simulator = Simulator(Fragment.get(self._top, TWINS))
        self._simulator.add_clock(self._period)
        self._simulator.add_testbench(self._testbench, background=True)
        self._simulator.advance()

    def run(self, until: int, inputs: Changes, rises: int = 0, falls: int = 0) -> Changes:
        self._until, self._rises, self._falls = until, rises, falls
        self._inputs, self._changes = deque(inputs.tolist()), []
        while self.cycle < self._until:
            self._simulator.advance()
        return np.array(self._changes, np.int64).reshape(-1, 2)

    def mark(self) -> None:
        return None

    async def _testbench(self, context: SimulatorContext) -> None:
        top = self._top
        levels = top.first.init
        while True:
            # A step of its own, so that a new run's inputs come before its first clock edge.
            await context.delay(self._period / 10)
            while self._inputs and self._inputs[0][0] <= self.cycle:
                context.set(top.outside, self._inputs.popleft()[1])
            await context.tick()
            for half, signal in enumerate((top.first, top.second)):
                if changed := context.get(signal) ^ levels:
                    levels ^= changed
                    self._changes.append((2 * self.cycle + half, levels))
                    if changed & (levels & self._rises | ~levels & self._falls):
                        self._until = 0
            self.cycle += 1
