"""The driver of every chip with a DCK, LAT and GCK port."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, wiring

from gateware.drivers.chip import Waveform, driver_signature
from gateware.drivers.continuous_shifter import ContinuousShifter
from gateware.drivers.detection.base import Detection
from gateware.drivers.feeder import Feeder, transfer_layout
from gateware.drivers.modes import Mode
from gateware.drivers.planes import PlanePlayer
from gateware.drivers.scanner import Scanner
from gateware.drivers.sequencer import Program, Sequencer, Step
from gateware.drivers.serial_port import NEXT_ROW, SerialPort
from gateware.drivers.shifter import WORD_BITS, Shifter, Style


class SerialDriver(wiring.Component):
    """Plays `program` on `port`, with `registers` as the register memory's power-on words."""

    def __init__(self, port: SerialPort, program: Program, registers: Sequence[int]) -> None:
        self._port, self._program, self._registers = port, program, registers
        super().__init__(driver_signature(port.pins, captured_bits=1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port = self._port
        layout = data.StructLayout(
            {
                "send": 1,
                "transfer": transfer_layout(port.chain),
                "last_bit": range(WORD_BITS),
                "lat_edges": range(WORD_BITS),
                "start_scan": 1,
                "halt_scan": 1,
                "burst": 1,
                "next_row": 1,
                "from_table": 1,
                "next_entry": 1,
                "slow_gck": 1,
                "gck_high": 1,
                **Style.members,
            }
        )
        conditions = ("switched_off", "more_rows", "more_entries")
        m.submodules.sequencer = sequencer = Sequencer(self._program, layout, conditions)
        m.submodules.feeder = feeder = Feeder(port.chain, port.grey, self._registers)
        kind = ContinuousShifter if port.shift.continuous else Shifter
        m.submodules.shifter = shifter = kind(port.shift, port.chain.pins)
        m.submodules.scanner = scanner = Scanner(port.scan)
        wiring.connect(m, sequencer.frame, wiring.flipped(self.frame))
        wiring.connect(m, wiring.flipped(self.settings), feeder.settings)
        wiring.connect(m, wiring.flipped(self.levels), feeder.levels)
        wiring.connect(m, feeder.words, shifter.words)

        action, go = sequencer.action, sequencer.go
        run = Signal()
        with m.If(go):
            m.d.sync += run.eq(action.start_scan | run & ~action.halt_scan)
        m.d.sync += [scanner.burst.eq(go & action.burst), scanner.next_row.eq(go & action.next_row)]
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
            scanner.slow.eq(action.slow_gck),
            scanner.high.eq(action.gck_high),
            sequencer.conditions.switched_off.eq(~feeder.register[0]),
            sequencer.conditions.more_rows.eq(~scanner.at_last_row),
            sequencer.conditions.more_entries.eq(entry.any()),
        ]

        if port.planes:
            m.submodules.player = player = PlanePlayer(port.planes, port.chain.pins)
            wiring.connect(m, shifter.serial, player.shifted)
            m.d.comb += [
                player.storing.eq(shifter.has_bit & action.no_clock),
                player.plane.eq(shifter.bit),
                player.word_done.eq(shifter.word_done),
                player.restart.eq(self.frame.take),
                player.run.eq(run),
                player.scanner_halted.eq(scanner.halted),
                player.lit.eq(scanner.lit),
                player.starting.eq(scanner.starting),
                scanner.run.eq(player.running),
                scanner.ready.eq(player.ready),
                scanner.length.eq(player.length),
            ]
            serial, gck, halted = player.serial, ~scanner.gck, player.halted
        else:
            # A strobe that starts in step with a continuous DCK stays so.
            m.d.comb += [scanner.run.eq(run), scanner.ready.eq(shifter.in_step | ~scanner.halted)]
            serial, gck, halted = shifter.serial, scanner.gck, scanner.halted
        scan_busy = action.halt_scan & ~halted | action.start_scan & scanner.halted
        m.d.comb += sequencer.busy.eq(feeder.busy | shifter.busy | scan_busy)

        outputs = Cat(serial.data, serial.dck, serial.lat, gck, scanner.rows)
        m.d.comb += Cat(getattr(self.pins, pin.name) for pin in port.output_pins).eq(outputs)

        for number, pin in zip(port.do_pins, port.return_pins, strict=True):
            with m.If(self.do_pin == number):
                m.d.sync += self.captured.payload.eq(getattr(self.pins, pin.name))
        m.d.comb += [self.captured.valid.eq(shifter.sample), self.listening.eq(action.slow)]
        return m


def serial_waveform(
    port: SerialPort,
    program: Program,
    mode: Mode,
    load_time: float,
    fields: Mapping[str, Any],
    warnings: Sequence[str],
    detection: Detection | None = None,
) -> Waveform:
    if port.scan.rows.kind == "sm5368":
        # A shift register wakes up with several rows selected, so it is clocked through first.
        settle = Step(wait=port.scan.dark_cycles + 2)
        flush: Program = ["flush", NEXT_ROW, settle.then_jump("flush", when="more_rows")]
        program = [settle, *flush, NEXT_ROW, settle, *program]
    return Waveform(
        port.chain,
        mode,
        port.shift.hz,
        port.scan.hz,
        load_time,
        port.pins,
        fields,
        partial(SerialDriver, port, program),
        warnings,
        test_words=detection.words if detection and port.do_pins else 0,
        do_pins=port.do_pins,
        rests="rest" in program,
        ram_bytes=port.planes.ram_bytes if port.planes else 0,
    )
