"""The driver of chips that are only a shift register and a latch."""

from collections.abc import Sequence

from amaranth import Module
from amaranth.lib import wiring

from scanlight.gateware.drivers.parts.chain_port import ChainPort
from scanlight.gateware.drivers.parts.chain_writer import ChainWriter
from scanlight.gateware.drivers.parts.interface import driver_signature
from scanlight.gateware.drivers.parts.planes import PlanePlayer, Planes
from scanlight.gateware.drivers.parts.scanner import Scanner
from scanlight.gateware.drivers.parts.sequencer import Program


class PlainDriver(wiring.Component):
    """A `SerialDriver` whose words go into bit planes, from which the player makes the PWM.

        levels -> writer -> player -> DCK, LAT, data
                              |
                           scanner -> OE, rows

    OE is the `gck` pin, and is low during a burst.
    """

    def __init__(
        self, port: ChainPort, program: Program, registers: Sequence[int], planes: Planes
    ) -> None:
        self._port, self._program, self._registers = port, program, registers
        self._planes = planes
        super().__init__(driver_signature(port.pins, piece_bits=1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port = self._port
        m.submodules.writer = writer = ChainWriter(port, self._program, self._registers)
        m.submodules.player = player = PlanePlayer(self._planes, port.chain.pins)
        m.submodules.scanner = scanner = Scanner(port.scan)
        writer.stand_for(m, self)
        wiring.connect(m, writer.serial, player.shifted)
        wiring.connect(m, writer.scan, player.control)
        wiring.connect(m, player.scan, scanner.control)
        m.d.comb += [
            player.storing.eq(writer.progress.has_bit & writer.unclocked),
            player.plane.eq(writer.progress.bit),
            player.word_done.eq(writer.progress.word_done),
            player.restart.eq(self.frame.take),
            player.lit.eq(scanner.lit),
            player.starting.eq(scanner.starting),
            scanner.ready.eq(player.ready),
            scanner.length.eq(player.length),
            port.drive(self.pins, player.serial, ~scanner.gck, scanner.rows),
        ]
        return m
