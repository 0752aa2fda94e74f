"""A simulated board with its virtual panel, behind the same `Port` as a real one."""

import numpy as np

from gateware.clock import CLOCK_HZ
from gateware.design import Design
from gateware.platforms.pads import resting_levels
from gateware.platforms.top import SimulatedTop
from gateware.protocol import BAUD_RATES
from host.description import Description
from host.errors import ScanlightError
from host.virtual.engine import Changes, start_engine
from host.virtual.models.base import Cycle
from host.virtual.panel import VirtualPanel
from host.virtual.serial_line import UartDecoder, uart_edges
from host.virtual.trace import MS, SECOND, US, Trace, Wire

# A half cycle is 31250 / 3 ps. The small numbers keep hours of board time within 64 bits.
_HALF_PS, _HALVES = 31_250, 3
assert _HALF_PS * 2 * CLOCK_HZ == _HALVES * SECOND

_SLICE = MS
_READ_SLICE = 100 * US


class Bench:
    """Board time passes only in `read`, `sleep` and `run`. With `record`, `trace` has it all."""

    name = "the virtual board"

    def __init__(self, design: Design, engine: str | None = None, record: bool = False) -> None:
        self.design = design
        self.panel = VirtualPanel(design)
        self.baud: float = BAUD_RATES[0]
        top = SimulatedTop(design, Description.of(design, simulated=True).encode())
        self._engine = start_engine(top, engine)
        self._bits = {pin.name: bit for bit, pin in enumerate(design.pins)}
        self._levels = resting_levels(design.pins)
        self._pieces: list[Trace] | None = [] if record else None
        self._rx_edges = np.empty(0, np.int64)
        self._rx_busy_until = 0
        self._decoder = UartDecoder()
        self._received = b""

    @property
    def time(self) -> int:
        return 2 * self._engine.cycle * _HALF_PS // _HALVES

    @property
    def backlog(self) -> int:
        """How long the bytes that were written still need on the line."""
        return max(0, self._rx_busy_until - self.time)

    @property
    def trace(self) -> Trace:
        if not self._pieces:
            raise ValueError("nothing is recorded: make the Bench with record=True, and run it")
        return Trace.join(self._pieces)

    def set_baud(self, baud: int) -> bool:
        self.run(self.backlog)
        self.baud = baud
        return True

    def write(self, data: bytes) -> None:
        start = max(self._rx_busy_until, self.time + US)
        edges, self._rx_busy_until = uart_edges(data, start, self.baud)
        self._rx_edges = np.concatenate([self._rx_edges, edges])

    def read(self) -> bytes:
        if not self._received:
            self.run(self.backlog + _READ_SLICE)
        return self.take_received()

    def take_received(self) -> bytes:
        data, self._received = self._received, b""
        return data

    def now(self) -> float:
        return self.time / SECOND

    def sleep(self, seconds: float) -> None:
        self.run(round(seconds * SECOND))

    def close(self) -> None:
        """There is nothing to release, and the results stay readable."""

    def next_cycle(self) -> Cycle:
        """Run to the end of the PWM cycle that is under way."""
        start, cycles = self.time, self.panel.model.cycles
        cycle_time = round(SECOND / self.design.plan.waveform.mode.fps)
        while not cycles or cycles[-1].end <= start:
            if self.time > start + 3 * cycle_time + 10 * MS:
                broken = self.panel.model.rules.violations
                cause = broken[0] if broken else "its chips were never started"
                raise ScanlightError(f"the virtual panel shows no whole PWM cycle: {cause}")
            self.run(min(_SLICE, cycle_time // 2))
        return next(cycle for cycle in cycles if cycle.end > start)

    def run(self, duration: int) -> None:
        end = self.time + duration
        while self.time < end:
            self._run_slice(min(end, self.time + _SLICE))

    def _run_slice(self, end: int) -> None:
        start = self.time
        until = int(_cycle_at(np.int64(end)))
        cycles = _cycle_at(self._rx_edges[: np.searchsorted(self._rx_edges, end)])
        cycles = cycles[cycles < until]
        self._rx_edges = self._rx_edges[len(cycles) :]
        toggles = np.arange(1, len(cycles) + 1) % 2 << self._bits["rx"]
        changes = self._engine.run(until, np.column_stack([cycles, self._levels ^ toggles]))

        piece = Trace(self._wires(changes), start, self.time)
        self.panel.model.feed(piece)
        self._received += self._decoder.feed(piece["tx"].edges, self.time, self.baud)
        if self._pieces is not None:
            self._pieces.append(piece)

    def _wires(self, changes: Changes) -> dict[str, Wire]:
        times = changes[:, 0] * _HALF_PS // _HALVES
        toggled = changes[:, 1] ^ np.append(self._levels, changes[:-1, 1])
        wires = {
            name: Wire(bool(self._levels >> bit & 1), times[toggled & 1 << bit != 0])
            for name, bit in self._bits.items()
        }
        if len(changes):
            self._levels = int(changes[-1, 1])
        return wires


def _cycle_at(times: Changes | np.int64) -> Changes:
    """The first clock cycle that starts at or after each time."""
    return np.asarray(-(-times * _HALVES // (2 * _HALF_PS)))
