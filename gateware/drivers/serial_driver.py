"""The driver of every chip with a DCK, LAT and GCK port."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring

from gateware.drivers.chip import Waveform, driver_signature
from gateware.drivers.detection.base import Detection
from gateware.drivers.feeder import Feeder, transfer_layout
from gateware.drivers.modes import Mode
from gateware.drivers.scanner import Scanner
from gateware.drivers.sequencer import Program, Sequencer
from gateware.drivers.serial_port import SerialPort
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
                "slow_gck": 1,
                "gck_high": 1,
                **Style.members,
            }
        )
        conditions = ("switched_off", "more_rows")
        m.submodules.sequencer = sequencer = Sequencer(self._program, layout, conditions)
        m.submodules.feeder = feeder = Feeder(port.chain, port.grey, self._registers)
        m.submodules.shifter = shifter = Shifter(port.shift, port.chain.pins)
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
        m.d.comb += [
            feeder.go.eq(go & action.send),
            feeder.transfer.eq(action.transfer),
            shifter.last_bit.eq(action.last_bit),
            shifter.lat_edges.eq(action.lat_edges),
            *(shifter.style[name].eq(action[name]) for name in Style.members),
            scanner.run.eq(run),
            scanner.slow.eq(action.slow_gck),
            scanner.high.eq(action.gck_high),
            sequencer.conditions.switched_off.eq(~feeder.register[0]),
            sequencer.conditions.more_rows.eq(~scanner.at_last_row),
            sequencer.busy.eq(
                feeder.busy
                | shifter.busy
                | action.halt_scan & ~scanner.halted
                | action.start_scan & scanner.halted
            ),
        ]

        outputs = Cat(shifter.data, shifter.dck, shifter.lat, scanner.gck, scanner.rows)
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
    driver = partial(SerialDriver, port, program)
    clocks = port.shift.hz, port.scan.hz
    words = detection.words if detection and port.do_pins else 0
    return Waveform(
        port.chain,
        mode,
        *clocks,
        load_time,
        port.pins,
        fields,
        driver,
        warnings,
        words,
        port.do_pins,
    )
