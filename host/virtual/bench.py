"""A simulated board with its virtual panel, behind the same `Port` as a real one."""

from collections.abc import Iterable, Mapping

import numpy as np

from gateware.design import Design
from gateware.platforms.pads import resting_levels
from gateware.platforms.top import SimulatedTop
from gateware.protocol import BAUD_RATES
from host.description import Description
from host.errors import ScanlightError
from host.virtual.engine import Changes, cycle_at, start_engine, time_of
from host.virtual.inputs import Inputs
from host.virtual.models.base import Cycle
from host.virtual.models.spi_flash import SpiFlash
from host.virtual.panel import VirtualPanel
from host.virtual.serial_line import UartDecoder, uart_edges
from host.virtual.trace import MS, SECOND, US, Trace, Wire

_SLICE = MS
_READ_SLICE = 100 * US


class Bench:
    """Board time passes only in `read`, `sleep` and `run`. With `record`, `trace` has it all."""

    name = "the virtual board"

    def __init__(
        self,
        design: Design,
        engine: str | None = None,
        record: bool = False,
        faults: Iterable[str] = (),
    ) -> None:
        self.design = design
        self.panel = VirtualPanel(design, faults)
        self.flash = SpiFlash(self.panel.model.rules) if design.panel.standalone else None
        self.baud: float = BAUD_RATES[0]
        top = SimulatedTop(design, Description.of(design, simulated=True).encode())
        self._engine = start_engine(top, engine)
        self._masks = {pin.name: 1 << bit for bit, pin in enumerate(design.pins)}
        self._levels = resting_levels(design.pins)
        self._pieces: list[Trace] | None = [] if record else None
        self._inputs = Inputs(design.pins)
        self._answers: dict[str, list[Wire]] = {
            pin.name: [] for pin in design.controller_pins if pin.kind in ("input", "open_drain")
        }
        self._listening = 1 << len(design.pins)
        self._stopped_for_flash = False
        self._rx_busy_until = 0
        self._decoder = UartDecoder()
        self._received = b""

    @property
    def time(self) -> int:
        return time_of(2 * self._engine.cycle)

    @property
    def backlog(self) -> int:
        """How long the bytes that were written still need on the line."""
        return max(0, self._rx_busy_until - self.time)

    @property
    def trace(self) -> Trace:
        if not self._pieces:
            raise ValueError("nothing is recorded: make the Bench with record=True, and run it")
        trace = Trace.join(self._pieces)
        shared = {pin.name for pin in self.design.pins if pin.kind == "open_drain"}
        answers = {
            name: answer & trace[name] if name in shared else answer
            for name, answer in self.answers.items()
        }
        return Trace({**trace.wires, **answers}, trace.start, trace.end)

    @property
    def answers(self) -> dict[str, Wire]:
        """What the chips have driven, if it is recorded."""
        return {
            name: Wire.join(pieces).between(0, self.time)
            for name, pieces in self._answers.items()
            if pieces
        }

    def set_baud(self, baud: int) -> bool:
        self.run(self.backlog)
        self.baud = baud
        return True

    def write(self, data: bytes) -> None:
        start = max(self._rx_busy_until, self.time + US)
        edges, self._rx_busy_until = uart_edges(data, start, self.baud)
        self._inputs.add("rx", edges)

    def read(self, wait: bool = True) -> bytes:
        if wait and not self._received:
            self.run(self.backlog + _READ_SLICE)
        return self.take_received()

    def take_received(self) -> bytes:
        data, self._received = self._received, b""
        return data

    def now(self) -> float:
        return self.time / SECOND

    def sleep(self, seconds: float) -> None:
        self.run(round(seconds * SECOND))

    def reopen(self) -> None:
        """Nothing can unplug it."""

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
        start, levels = self.time, self._levels
        changes = [self._advance(cycle_at(end))]
        # The flash needs a turn at each of its clock edges, and the panel does not.
        while self.flash and self.time < end and self._stopped_for_flash:
            changes.append(self._advance(cycle_at(end)))

        piece = Trace(self._wires(np.concatenate(changes), levels, self._masks), start, self.time)
        self._answer(self.panel.feed(piece))
        self._received += self._decoder.feed(piece["tx"].edges, self.time, self.baud)
        if self._pieces is not None:
            self._pieces.append(piece)

    def _advance(self, until: int) -> Changes:
        """Wherever the gateware hears a chip, that chip gets to answer each clock edge in time."""
        start, levels = self.time, self._levels
        clocks = ["scl", "sck", *["dck"] * bool(levels & self._listening)]
        for_panel = self._listening | sum(self._masks.get(name, 0) for name in clocks)
        stop_on = for_panel | self._masks.get("flash_sck", 0)
        changes = self._engine.run(until, self._inputs.before(until), stop_on)
        self._inputs.applied(self._engine.cycle)
        if len(changes):
            self._levels = int(changes[-1, 1])
        if self.flash:
            self._stopped_for_flash = not (self._levels ^ levels) & for_panel
            wires = self._wires(changes, levels, ("flash_cs", "flash_sck", "flash_mosi"))
            self._answer(self.flash.feed(Trace(wires, start, self.time)))
        return changes

    def _answer(self, answers: Mapping[str, Wire]) -> None:
        for name, answer in answers.items():
            if name in self._answers:
                self._inputs.add(name, answer.edges, answer.initial)
                if self._pieces is not None:
                    self._answers[name].append(answer)

    def _wires(self, changes: Changes, before: int, names: Iterable[str]) -> dict[str, Wire]:
        times, toggled = time_of(changes[:, 0]), changes[:, 1].copy()
        toggled[1:] ^= changes[:-1, 1]
        toggled[:1] ^= before
        masks = ((name, self._masks[name]) for name in names)
        return {name: Wire(bool(before & mask), times[toggled & mask != 0]) for name, mask in masks}
