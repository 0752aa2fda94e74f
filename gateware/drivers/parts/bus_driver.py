"""The driver of chips that are a file of registers on an I2C or SPI bus, and its steps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from amaranth import Module, Mux, ResetInserter, Signal
from amaranth.lib import data, wiring

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.parts.buses import ByteRequest, I2cBus, SpiBus
from scanlight.gateware.drivers.parts.interface import driver_signature
from scanlight.gateware.drivers.parts.mixer import Mixer
from scanlight.gateware.drivers.parts.sequencer import Program, Sequencer, Step, jump
from scanlight.gateware.frames.settings import SettingsMemory
from scanlight.gateware.platforms.pads import Pin, connect_pins
from scanlight.gateware.protocol import TABLE_WORDS

ENABLE = Step({"enable": 1})

# In half a period of SCK, its fall goes out and the next bit on MISO comes back.
_PIN_REGISTERS, _MISO_DELAY_NS = 3, 50

# Where a byte comes from: the mixer, or the register memory.
Source = Mapping[str, Any]
MIXED: Source = {"from_mixer": 1}


def stored(address: int) -> Source:
    return {"from_register": 1, "constant": address}


def constant(byte: int) -> Source:
    return {"constant": byte}


@dataclass(frozen=True)
class BusPort:
    """Device n is at I2C address `first_address` + n, or on SPI chip select n."""

    kind: str
    limit_hz: float
    devices: int
    first_address: int
    clock: Clock

    @property
    def pins(self) -> tuple[Pin, ...]:
        return (Pin("en"), *(I2cBus.PINS if self.kind == "i2c" else SpiBus.pins_for(self.devices)))

    @property
    def names(self) -> list[str]:
        on_i2c = self.kind == "i2c"
        return [
            f"0x{self.first_address + n:02X}" if on_i2c else f"cs{n}" for n in range(self.devices)
        ]

    @property
    def period(self) -> int:
        if self.kind == "i2c":
            return self.clock.period(self.limit_hz)
        answer = _PIN_REGISTERS + self.clock.cycles(_MISO_DELAY_NS)
        return 2 * max(self.clock.period(2 * self.limit_hz), answer)

    @property
    def hz(self) -> float:
        return self.clock.rate(self.period)

    def wait(self, ns: float) -> Step:
        return Step(wait=self.clock.cycles(ns))

    def seconds(self, program: Program) -> float:
        """How long a program takes with no jump taken, to about a clock period a byte."""
        actions = [step.action for step in program if isinstance(step, Step)]
        bits = sum(11.2 if each.get("closes") else 9.2 for each in actions if each.get("send"))
        return float(bits / self.hz)

    def write(self, device: int, register: int, *values: Source) -> list[Step]:
        if self.kind == "i2c":
            address = constant(self.first_address + device << 1)
            return _transaction(device, address, constant(register), *values)
        return [
            step
            for offset, value in enumerate(values)
            for step in _transaction(device, constant(register + offset << 1 | 1), value)
        ]

    def read(self, device: int, register: int, count: int = 1, **handling: int) -> list[Step]:
        answer = {"constant": 0xFF, "listens": 1, **handling}
        if self.kind == "spi":
            commands = (constant(register + offset << 1) for offset in range(count))
            return [step for command in commands for step in _transaction(device, command, answer)]
        address = self.first_address + device << 1
        again = {"constant": address | 1, "opens": 1}
        return _transaction(device, constant(address), constant(register), again, *[answer] * count)

    def probe(self, device: int, register: int) -> list[Step]:
        """SPI has no acknowledge, so a register that is never all ones is read instead."""
        return self.read(device, register, probes=1) if self.kind == "spi" else []

    def report(self, device: int) -> Step:
        """Ends a device's turn. One that failed was left alone for the rest of it."""
        return Step({"report": 1, "device": device})

    def recovery(self, name: str) -> Program:
        """Nine clocks and a STOP free SDA from a device that was reset in mid-byte."""
        if self.kind == "spi":
            return []
        clocks = Step({"send": 1, "constant": 0xFF, "listens": 1, "closes": 1})
        return [jump(f"free at {name}", when="sda_high"), clocks, f"free at {name}"]


def _transaction(device: int, *values: Source) -> list[Step]:
    return [
        Step(
            {"send": 1, "device": device, "opens": n == 0, "closes": n == len(values) - 1, **value}
        )
        for n, value in enumerate(values)
    ]


class BusDriver(wiring.Component):
    """Plays `program` on `port`. A device that fails is skipped, and named in `missing_devices`."""

    def __init__(self, port: BusPort, program: Program, registers: Sequence[int]) -> None:
        self._port, self._program, self._registers = port, program, registers
        super().__init__(driver_signature(port.pins, piece_bits=8))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        port = self._port
        framing = {name: field.shape for name, field in ByteRequest if name != "byte"}
        flags = ("enable", "send", "from_mixer", "from_register", "probes", "report", "capture")
        layout = data.StructLayout({"constant": 8, **framing, **dict.fromkeys(flags, 1)})
        m.submodules.sequencer = sequencer = Sequencer(
            self._program, layout, ["sda_high"], port.clock
        )
        m.submodules.mixer = mixer = ResetInserter(self.frame.take)(Mixer())
        m.submodules.registers = registers = SettingsMemory(TABLE_WORDS, self._registers)
        m.submodules.bus = bus = (
            I2cBus(port.period, port.clock)
            if port.kind == "i2c"
            else SpiBus(port.period // 2, port.devices)
        )
        wiring.connect(m, sequencer.frame, wiring.flipped(self.frame))
        wiring.connect(m, wiring.flipped(self.settings), registers.bus)
        wiring.connect(m, wiring.flipped(self.levels), mixer.levels)
        connect_pins(m, port.pins[1:], bus.pins, self.pins)
        if port.kind == "i2c":
            m.d.comb += sequencer.conditions.sda_high.eq(self.pins.sda.i)

        action, go = sequencer.action, sequencer.go
        failed = Signal()
        all_ones = Signal()
        m.d.comb += registers.address.eq(action.constant)
        m.d.comb += [bus.request[name].eq(action[name]) for name in framing]
        fixed = Mux(action.from_register, registers.word, action.constant)
        m.d.sync += [
            bus.request.byte.eq(Mux(action.from_mixer, mixer.bytes.payload, fixed)),
            all_ones.eq(bus.received.all()),
            bus.go.eq(0),
        ]
        with m.If(go & action.enable):
            m.d.sync += self.pins.en.eq(1)
        with m.If(go & action.report):
            m.d.sync += [
                self.missing_devices[:4].bit_select(action.device, 1).eq(failed),
                failed.eq(0),
            ]

        with m.FSM() as fsm:
            with m.State("idle"), m.If(go & action.send):
                m.next = "fetch"
            with m.State("fetch"), m.If(mixer.bytes.valid | ~action.from_mixer):
                m.d.comb += mixer.bytes.ready.eq(action.from_mixer)
                m.d.sync += bus.go.eq(~failed)
                m.next = "send"
            with m.State("send"), m.If(~bus.go & ~bus.busy):
                m.next = "check"
            with m.State("check"):
                m.d.sync += failed.eq(failed | bus.refused | action.probes & all_ones)
                m.d.comb += self.test.heard.eq(action.capture)
                m.next = "idle"
        m.d.comb += [
            sequencer.busy.eq(~fsm.ongoing("idle")),
            sequencer.test_asked.eq(self.test.asked),
            self.test.done.eq(sequencer.tested),
            self.test.piece.eq(bus.received),
            self.test.listening.eq(bus.listening),
        ]
        return m
