"""Plays packets from the board's flash, until a host turns up."""

from amaranth import Array, Cat, Const, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Clock, Countdown
from scanlight.gateware.drivers.parts.buses import SpiBus
from scanlight.gateware.link.uart import Bytes
from scanlight.gateware.packet import Packet
from scanlight.gateware.platforms.pads import Pin, pin_signature
from scanlight.gateware.protocol import STORE_OFFSET, STORE_VERSION

_BUS_PINS = {"flash_sck": "sck", "flash_mosi": "mosi", "flash_miso": "miso", "flash_cs": "cs0"}
FLASH_PINS = tuple(
    Pin(name, pin.kind, pin.rest)
    for name, bus_name in _BUS_PINS.items()
    for pin in SpiBus.pins_for(1)
    if pin.name == bus_name
)

# Five cycles a half period let a bit get through the pins' registers, out and back.
_HALF_SCK_CYCLES = 5
_RELEASE_POWER_DOWN, _READ = 0xAB, 0x03


class FlashPlayer(wiring.Component):
    r"""Reads the stored packets once while `checking`, and then over and over for real.

        flash_cs  ‾\____/‾‾\_____________________/‾\_____________________/‾\___
                    wake    read, up to AGAIN       read, up to AGAIN
        checking  ‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\____________________________

    It stops for good if the first is no STORED of this version, if one is `faulty`, or when the
    `host` speaks. Unlike the line, it can wait: no byte comes while `no_room` is high.
    """

    def __init__(self, clock: Clock) -> None:
        self._millisecond = clock.cycles(1e6)
        super().__init__(
            {
                "pins": Out(pin_signature(FLASH_PINS)),
                "bytes": Out(Bytes),
                "packet": In(Packet),
                "faulty": In(1),
                "no_room": In(1),
                "host": In(1),
                "playing": Out(1, init=1),
                "checking": Out(1, init=1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packet, kind = self.packet, self.packet.kind
        m.submodules.bus = bus = SpiBus(_HALF_SCK_CYCLES, devices=1)
        for pin in FLASH_PINS:
            ours, theirs = getattr(bus.pins, _BUS_PINS[pin.name]), getattr(self.pins, pin.name)
            m.d.comb += ours.eq(theirs) if pin.kind == "input" else theirs.eq(ours)

        millisecond = Countdown(m, self._millisecond, name="millisecond", first=self._millisecond)
        elapsed = Signal(17)
        is_due = Signal()
        with m.If(millisecond.expired):
            m.d.sync += [millisecond.start(self._millisecond), elapsed.eq(elapsed + ~elapsed[-1])]
        m.d.sync += is_due.eq(self.checking | (elapsed >= Cat(packet.argument, packet.tag)))

        has_header = Signal()
        wait_asked = Signal()
        again_asked = Signal()
        with m.If(packet.intact):
            is_header = kind.stored & (packet.argument == STORE_VERSION)
            m.d.sync += [has_header.eq(1), wait_asked.eq(kind.wait), again_asked.eq(kind.again)]
            with m.If(~has_header & ~is_header):
                m.d.sync += self.playing.eq(0)
        with m.If(self.faulty | self.host):
            m.d.sync += self.playing.eq(0)

        command = Array(Const(byte, 8) for byte in (_READ, *STORE_OFFSET.to_bytes(3)))
        sent = Signal(range(len(command)))
        settling = Signal(3)
        m.d.comb += self.bytes.payload.eq(bus.received)
        with m.FSM():
            with m.State("wake"):
                m.d.comb += [bus.request.byte.eq(_RELEASE_POWER_DOWN), bus.request.closes.eq(1)]
                m.d.comb += bus.go.eq(millisecond.expired & ~elapsed[0])
                with m.If(elapsed[1]):
                    m.next = "command"
            with m.State("command"), m.If(~bus.busy):
                m.d.comb += [bus.request.byte.eq(command[sent]), bus.go.eq(1)]
                m.d.sync += sent.eq(sent + 1)
                with m.If(sent.all()):
                    m.next = "read"
            with m.State("read"), m.If(~bus.busy & ~self.no_room):
                m.d.comb += bus.go.eq(1)
                m.next = "pass on"
            with m.State("pass on"), m.If(~bus.busy):
                m.d.comb += self.bytes.valid.eq(1)
                m.next = "decide"
            # The verdict on a packet takes a few cycles after its last byte.
            with m.State("decide"):
                m.d.sync += settling.eq(settling + 1)
                with m.If(settling.all()):
                    with m.If(~self.playing | again_asked):
                        m.d.comb += bus.go.eq(1)
                        m.next = "deselect"
                    with m.Elif(~wait_asked):
                        m.next = "read"
                    with m.Elif(is_due):
                        m.d.sync += [
                            elapsed.eq(0),
                            millisecond.start(self._millisecond),
                            wait_asked.eq(0),
                        ]
            with m.State("deselect"):
                m.d.comb += bus.request.closes.eq(1)
                with m.If(~bus.busy & self.playing):
                    m.d.sync += [self.checking.eq(0), again_asked.eq(0), elapsed.eq(0)]
                    m.next = "command"
        return m
