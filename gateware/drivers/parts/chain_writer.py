"""Plays a program on a chain's DCK, LAT and data pins, and tells the scanner when to run."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.drivers.parts.chain_port import ChainPort
from scanlight.gateware.drivers.parts.continuous_shifter import ContinuousShifter
from scanlight.gateware.drivers.parts.feeder import Feeder, transfer_layout
from scanlight.gateware.drivers.parts.interface import FaultTest
from scanlight.gateware.drivers.parts.scanner import ScanControl
from scanlight.gateware.drivers.parts.sequencer import Program, Sequencer
from scanlight.gateware.drivers.parts.shifter import WORD_BITS, Serial, Shifter, Style
from scanlight.gateware.frames.pipeline import FrameControl
from scanlight.gateware.frames.settings import SettingsBus
from scanlight.gateware.protocol import TEST_PIN_BITS

_SCAN_FLAGS = ("start_scan", "halt_scan", "next_row", "slow_gck", "gck_high")
_LATCH_FLAGS = ("latch_in_dark", "latch_with_burst")


class ChainWriter(wiring.Component):
    """`registers` are the register memory's power-on words, and bit n of `do` is data pin n's DO.

        sequencer -> feeder -> shifter -> serial
            |          ^
            v          levels, registers
           scan

    A step that starts or halts the scan lasts until it has. One that latches in the dark keeps
    LAT high while the scanner is `lit`. One that latches with a burst `awaits_burst`, and LAT
    falls as that is `starting`.
    """

    def __init__(self, port: ChainPort, program: Program, registers: Sequence[int]) -> None:
        self._port, self._program, self._registers = port, program, registers
        super().__init__(
            {
                "frame": Out(FrameControl),
                "levels": In(stream.Signature(WORD_BITS)),
                "settings": In(SettingsBus),
                "test": Out(FaultTest(piece_bits=1)),
                "do": In(1 << TEST_PIN_BITS),
                "serial": Out(Serial(port.chain.pins)),
                "in_step": Out(1),
                "same_frame": Out(1),
                "lit": In(1),
                "starting": In(1),
                "awaits_burst": Out(1),
                "scan": Out(ScanControl),
            }
        )

    def stand_for(self, m: Module, driver: Any) -> None:
        """Serve the driver's ports, all but its output pins."""
        for name in ("frame", "levels", "settings", "test"):
            wiring.connect(m, getattr(self, name), wiring.flipped(getattr(driver, name)))
        m.d.comb += driver.same_frame.eq(self.same_frame)
        for number in self._port.do_pins:
            m.d.comb += self.do[number].eq(getattr(driver.pins, f"do{number}"))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port, scan, test = self._port, self.scan, self.test
        layout = data.StructLayout(
            {
                "send": 1,
                "transfer": transfer_layout(port.chain),
                "last_bit": range(WORD_BITS),
                "lat_edges": range(WORD_BITS + 1),
                "from_table": 1,
                "next_entry": 1,
                "same_frame": 1,
                **dict.fromkeys(_SCAN_FLAGS + _LATCH_FLAGS, 1),
                **Style.members,
            }
        )
        conditions = ("switched_off", "more_rows", "more_entries")
        m.submodules.sequencer = sequencer = Sequencer(
            self._program, layout, conditions, port.clock
        )
        m.submodules.feeder = feeder = Feeder(port.chain, port.grey, self._registers)
        kind = ContinuousShifter if port.shift.continuous else Shifter
        m.submodules.shifter = shifter = kind(port.shift, port.chain.pins)
        wiring.connect(m, sequencer.frame, wiring.flipped(self.frame))
        wiring.connect(m, wiring.flipped(self.settings), feeder.settings)
        wiring.connect(m, wiring.flipped(self.levels), feeder.levels)
        wiring.connect(m, feeder.words, shifter.words)
        wiring.connect(m, shifter.serial, wiring.flipped(self.serial))

        action, go = sequencer.action, sequencer.go
        entry = Signal(range(port.table_length))
        with m.If(go & action.next_entry):
            m.d.sync += entry.eq(Mux(entry == port.table_length - 1, 0, entry + 1))
        m.d.comb += [
            feeder.go.eq(go & action.send),
            feeder.transfer.eq(action.transfer),
            feeder.transfer.slot.eq(Mux(action.from_table, entry, action.transfer.slot)),
            shifter.last_bit.eq(action.last_bit),
            shifter.lat_edges.eq(action.lat_edges),
            *(shifter.style[name].eq(action[name]) for name in Style.members),
            self.in_step.eq(shifter.in_step),
            feeder.share.eq(entry),
        ]

        with m.If(go):
            m.d.sync += scan.run.eq(action.start_scan | scan.run & ~action.halt_scan)
        m.d.sync += [scan.next_row.eq(go & action.next_row), self.same_frame.eq(action.same_frame)]
        m.d.comb += [scan.slow.eq(action.slow_gck), scan.high.eq(action.gck_high)]

        was_lit = Signal(port.shift.lat_rest - 1)
        in_dark = Signal()
        with_burst = Signal()
        m.d.sync += [
            was_lit.eq(Cat(self.lit, was_lit)),
            in_dark.eq(action.latch_in_dark),
            with_burst.eq(action.latch_with_burst),
            self.awaits_burst.eq(with_burst & shifter.latch_due & ~self.starting),
        ]
        m.d.comb += shifter.keep_lat.eq(
            in_dark & (self.lit | was_lit.any()) | with_burst & ~(self.awaits_burst & self.starting)
        )

        scan_busy = action.halt_scan & ~scan.halted | action.start_scan & ~scan.started
        m.d.comb += [
            sequencer.busy.eq(feeder.busy | shifter.busy | scan_busy),
            sequencer.conditions.switched_off.eq(~feeder.register[0]),
            sequencer.conditions.more_rows.eq(~scan.at_last_row),
            sequencer.conditions.more_entries.eq(entry.any()),
        ]

        m.d.comb += [
            sequencer.test_asked.eq(test.asked),
            test.done.eq(sequencer.tested),
            test.heard.eq(shifter.sample),
            test.listening.eq(action.slow),
        ]
        for number in port.do_pins:
            with m.If(test.pin == number):
                m.d.sync += test.piece.eq(self.do[number])
        return m
