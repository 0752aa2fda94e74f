"""The driver of chips that are only a shift register and a latch."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, ResetInserter, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from scanlight.gateware.drivers.parts.chain_port import ChainPort
from scanlight.gateware.drivers.parts.interface import driver_signature
from scanlight.gateware.drivers.parts.plane_player import PlaneFetcher, PlaneShifter
from scanlight.gateware.drivers.parts.planes import Planes
from scanlight.gateware.drivers.parts.register_sender import RegisterSender, Write
from scanlight.gateware.drivers.parts.scanner import Scanner
from scanlight.gateware.drivers.parts.sequencer import Program, Sequencer, Step
from scanlight.gateware.drivers.parts.shifter import Serial
from scanlight.gateware.frames.plane_tables import PlaneBus

_Action = data.StructLayout(
    dict.fromkeys(("start_scan", "halt_scan", "next_row", "send"), 1) | {"write": Write}
)


def write(slot: int, lat: int) -> Step:
    return Step({"send": 1, "write": {"slot": slot, "lat_edges": lat}})


class PlainDriver(wiring.Component):
    """Makes the PWM itself. In place of `levels` it reads `planes`, for as long as they are shown.

        planes -> fetcher -> shifter -+-> DCK, LAT, data
                                |     '-- sender, between two PWM cycles
                             scanner ---> OE, rows

    OE is the `gck` pin, and is low during a burst. The program must take a frame only while the
    scan is halted.
    """

    def __init__(
        self, port: ChainPort, program: Program, registers: Sequence[int], planes: Planes
    ) -> None:
        self._port, self._program, self._registers = port, program, registers
        self._planes = planes
        ports = driver_signature(port.pins, piece_bits=1)
        del ports["levels"]
        super().__init__(ports | {"planes": Out(PlaneBus(port.chain.pins))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port, chain = self._port, self._port.chain
        halted = Signal(init=1)
        m.submodules.sequencer = sequencer = Sequencer(
            self._program, _Action, ["more_rows"], port.clock
        )
        m.submodules.scanner = scanner = Scanner(port.scan)
        m.submodules.fetcher = fetcher = ResetInserter(halted)(
            PlaneFetcher(self._planes, chain.pins)
        )
        m.submodules.shifter = shifter = ResetInserter(halted)(
            PlaneShifter(self._planes, chain.pins)
        )
        wiring.connect(m, sequencer.frame, wiring.flipped(self.frame))
        wiring.connect(m, fetcher.source, wiring.flipped(self.planes))
        wiring.connect(m, fetcher.columns, shifter.columns)
        m.d.comb += [
            shifter.lit.eq(scanner.lit),
            shifter.starting.eq(scanner.starting),
            scanner.ready.eq(shifter.ready),
            scanner.length.eq(shifter.length),
            scanner.trimmed.eq(shifter.trimmed),
        ]

        action, go, scan = sequencer.action, sequencer.go, scanner.control
        with m.If(go):
            m.d.sync += scan.run.eq(action.start_scan | scan.run & ~action.halt_scan)
        # The sender gets the pins only once the shifter rests too.
        m.d.sync += halted.eq(~scan.run & (halted | scan.halted & shifter.ready))
        m.d.sync += scan.next_row.eq(go & action.next_row)
        sending, theirs = self._sender(m, go & action.send, action.write)
        scan_busy = action.halt_scan & ~halted | action.start_scan & ~scan.started
        m.d.comb += [
            sequencer.busy.eq(sending | scan_busy),
            sequencer.conditions.more_rows.eq(~scan.at_last_row),
        ]

        ours, serial = shifter.serial, Serial(chain.pins).create()
        m.d.sync += [
            serial.data.eq(ours.data | theirs.data.replicate(chain.lanes)),
            serial.dck.eq(ours.dck | theirs.dck),
            serial.lat.eq(ours.lat | theirs.lat),
        ]
        m.d.comb += port.drive(self.pins, serial, ~scanner.gck, scanner.rows)
        return m

    def _sender(self, m: Module, go: Value, write: Value) -> tuple[Value, Any]:
        """Whether it is busy, and its pins. A chip without registers is spared it."""
        port = self._port
        if not any(isinstance(step, Step) and "send" in step.action for step in self._program):
            return Const(0), Serial(port.chain.colors).create()
        m.submodules.sender = sender = RegisterSender(
            port.chain, port.shift.period, self._registers
        )
        wiring.connect(m, wiring.flipped(self.settings), sender.settings)
        m.d.comb += [sender.go.eq(go), sender.write.eq(write)]
        return sender.busy, sender.serial
