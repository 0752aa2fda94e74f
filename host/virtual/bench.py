"""A simulated board with its virtual panel, behind the same `Port` as a real one."""

from collections.abc import Iterable, Mapping

import numpy as np

from scanlight.gateware.design import Design
from scanlight.gateware.link.uart import usable_rates
from scanlight.gateware.platforms.pads import resting_levels
from scanlight.gateware.protocol import STORE_OFFSET
from scanlight.host.errors import ScanlightError
from scanlight.host.link.spi import NoSpi, SpiSender
from scanlight.host.virtual.engines import start_engine
from scanlight.host.virtual.engines.base import Changes, Timebase
from scanlight.host.virtual.inputs import Inputs
from scanlight.host.virtual.models.base import Cycle
from scanlight.host.virtual.models.spi_flash import SpiFlash
from scanlight.host.virtual.panel import Levels, VirtualPanel
from scanlight.host.virtual.serial_line import UartDecoder, uart_edges
from scanlight.host.virtual.spi_wires import SpiWires
from scanlight.host.virtual.trace import MS, SECOND, US, Trace, Wire

_SLICE = MS
_READ_SLICE = 100 * US


class Bench:
    """Board time passes only in `read`, `sleep` and `run`. With `record`, `trace` has it all.

    The panel is the one that the design was made for, unless it is `really` another.
    `spi` has the wires of its SPI port, and so has `bridge_spi` unless `[pins]` moves them.
    """

    name = "the virtual board"

    def __init__(
        self,
        design: Design,
        engine: str | None = None,
        record: bool = False,
        faults: Iterable[str] = (),
        really: Design | None = None,
    ) -> None:
        self.design, self._engine_name, self._faults = design, engine, tuple(faults)
        self.really = really
        self.panel = VirtualPanel(really or design, self._faults, driver=design)
        self.flash = SpiFlash(self.panel.model.rules) if design.panel.standalone else None
        self.top_baud = max(usable_rates(design.clock))
        self.baud: float = self.top_baud
        # The idle bits that the bridge leaves after each byte.
        self.gap = 0.0
        self.has_had_frame = False
        self._engine, self._timebase = start_engine(design, engine), Timebase(design.clock)
        self._masks = {pin.name: 1 << bit for bit, pin in enumerate(design.pins)}
        self._levels = resting_levels(design.pins)
        self._pieces: list[Trace] | None = [] if record else None
        self._inputs = Inputs(design.pins, self._timebase)
        rules = self.panel.model.rules
        self.spi = SpiWires(self._inputs, rules, record) if design.link_pins.spi else None
        self.bridge_spi = None if design.panel.moves_spi else self.spi
        self._answers: dict[str, list[Wire]] = {
            pin.name: [] for pin in design.controller_pins if pin.kind in ("input", "open_drain")
        }
        self._listening, self._lit = 1 << len(design.pins), 2 << len(design.pins)
        self._rx_busy_until = 0
        self._decoder = UartDecoder()
        self._received = b""

    def restarted(self, content: bytes) -> "Bench":
        """The same board and panel from power-up, with this stored in the flash."""
        bench = Bench(self.design, self._engine_name, faults=self._faults, really=self.really)
        if bench.flash:
            bench.flash.offset, bench.flash.contents = STORE_OFFSET, content
        return bench

    def flashed(self, design: Design) -> "Bench":
        """The same board and panel from power-up, with another bitstream."""
        return Bench(design, self._engine_name, faults=self._faults, really=self.panel.design)

    @property
    def time(self) -> int:
        return self._timebase.time_of(2 * self._engine.cycle)

    @property
    def backlog(self) -> int:
        """How long the bytes that were written still need on the line."""
        return (
            max(self._rx_busy_until, self.spi.busy_until if self.spi else 0, self.time) - self.time
        )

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
        sent = self.spi.recorded if self.spi else {}
        answers |= {name: wire.between(0, trace.end) for name, wire in sent.items()}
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

    def why_not(self, baud: int) -> str | None:
        return "the design's clock is too slow" if baud > self.top_baud else None

    def write(self, data: bytes) -> None:
        start = max(self._rx_busy_until, self.time + US)
        edges, self._rx_busy_until = uart_edges(data, start, self.baud, self.gap)
        self._inputs.add("rx", edges)

    def read(self, wait: bool = True) -> bytes:
        if wait and not self._received:
            self.run(self.backlog + _READ_SLICE)
        return self.take_received()

    def open_spi(self, simulated: bool) -> SpiSender:
        raise NoSpi("a simulated board has no USB bridge")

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

    def next_picture(self) -> tuple[Levels, Cycle | None]:
        """Chips that are not the design's may make no whole cycle, and give their mean light."""
        if self.really:
            self.panel.watch()
        try:
            cycle = self.next_cycle()
        except ScanlightError:
            if not self.really:
                raise
            return self.panel.mean_picture(), None
        return self.panel.picture(cycle), cycle

    def run(self, duration: int) -> None:
        end = self.time + duration
        while self.time < end:
            self._run_slice(min(end, self.time + _SLICE))

    def _run_slice(self, end: int) -> None:
        """The chips answer a slice after it has run, so it must not depend on their answers.

        Where it would, it stops at their clock's edges, or else runs again once they are known.
        """
        start, levels = self.time, self._levels
        go_back = self._engine.mark() if "dck" in self._masks and not self.flash else None
        changes = self._advance(end, stops=go_back is None)
        if self.flash:
            changes = self._with_flash(self.flash, start, levels, changes, end)
        piece = Trace(self._wires(changes, levels, self._masks), start, self.time)

        if go_back and (levels & self._listening or (changes[:, 1] & self._listening).any()):
            # What comes back on DO is only stored, so the panel's pins will do the same again.
            self._answer(self.panel.feed(piece))
            go_back()
            self._levels = levels
            changes = self._advance(end, stops=False)
            piece = Trace(self._wires(changes, levels, self._masks), start, self.time)
            self._inputs.applied(self._engine.cycle)
        else:
            self._inputs.applied(self._engine.cycle)
            self._answer(self.panel.feed(piece))

        if self.spi:
            self.spi.watch(piece)
        self.has_had_frame = self.has_had_frame or bool((changes[:, 1] & self._lit).any())
        self._received += self._decoder.feed(piece["tx"].edges, self.time, self.baud)
        if self._pieces is not None:
            self._pieces.append(piece)

    def _advance(self, end: int, stops: bool) -> Changes:
        """Run until `end`, or until a chip has to answer."""
        masks, rises, falls = self._masks, 0, self._masks.get("flash_sck", 0)
        if stops:
            rises, falls = self._listening, falls | self._listening
        if stops and self._levels & self._listening:
            # DO may follow either edge, and a device on a bus answers after its clock falls.
            rises |= masks.get("dck", 0)
            falls |= sum(masks.get(clock, 0) for clock in ("dck", "scl", "sck"))
        until = self._timebase.cycle_at(end)
        changes = self._engine.run(until, self._inputs.before(until), rises, falls)
        if len(changes):
            self._levels = int(changes[-1, 1])
        return changes

    def _with_flash(
        self, flash: SpiFlash, start: int, levels: int, changes: Changes, end: int
    ) -> Changes:
        """Let the flash answer those changes, and go on while it alone has to answer."""
        pieces = [changes]
        while True:
            self._inputs.applied(self._engine.cycle)
            wires = self._wires(changes, levels, ("flash_cs", "flash_sck", "flash_mosi"))
            self._answer(flash.feed(Trace(wires, start, self.time)))
            if (levels | self._levels) & self._listening or self.time >= end:
                return np.concatenate(pieces)
            start, levels = self.time, self._levels
            pieces.append(changes := self._advance(end, stops=True))

    def _answer(self, answers: Mapping[str, Wire]) -> None:
        for name, answer in answers.items():
            if name in self._answers:
                self._inputs.add(name, answer.edges, answer.initial)
                if self._pieces is not None:
                    self._answers[name].append(answer)

    def _wires(self, changes: Changes, before: int, names: Iterable[str]) -> dict[str, Wire]:
        times, toggled = self._timebase.time_of(changes[:, 0]), changes[:, 1].copy()
        toggled[1:] ^= changes[:-1, 1]
        toggled[:1] ^= before
        masks = ((name, self._masks[name]) for name in names)
        return {
            name: Wire(bool(before & mask), times.compress(toggled & mask != 0))
            for name, mask in masks
        }
