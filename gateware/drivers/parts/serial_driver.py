"""The driver of every chip that makes its own PWM, behind a DCK, LAT and GCK port."""

from collections.abc import Sequence

from amaranth import Module
from amaranth.lib import wiring

from scanlight.gateware.drivers.parts.chain_port import ChainPort
from scanlight.gateware.drivers.parts.chain_writer import ChainWriter
from scanlight.gateware.drivers.parts.interface import driver_signature
from scanlight.gateware.drivers.parts.scanner import Scanner
from scanlight.gateware.drivers.parts.sequencer import Program


class SerialDriver(wiring.Component):
    """Plays `program` on `port`, with `registers` as the register memory's power-on words.

    levels -> writer -> DCK, LAT, data
                |
             scanner -> GCK, rows
    """

    def __init__(self, port: ChainPort, program: Program, registers: Sequence[int]) -> None:
        self._port, self._program, self._registers = port, program, registers
        super().__init__(driver_signature(port.pins, piece_bits=1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port = self._port
        m.submodules.writer = writer = ChainWriter(port, self._program, self._registers)
        m.submodules.scanner = scanner = Scanner(port.scan)
        writer.stand_for(m, self)
        wiring.connect(m, writer.scan, scanner.control)

        m.d.comb += [
            writer.lit.eq(scanner.lit),
            writer.starting.eq(scanner.starting),
            scanner.pause.eq(writer.awaits_burst),
        ]
        if port.scan.starts_low and not port.scan.seamless:
            # Its first count runs from the fall of LAT.
            m.d.comb += scanner.ready.eq(writer.awaits_burst)
        else:
            # A strobe that starts in step with a continuous DCK stays so.
            m.d.comb += scanner.ready.eq(writer.in_step | scanner.control.started)
        m.d.comb += port.drive(self.pins, writer.serial, scanner.gck, scanner.rows)
        return m
