"""An SPI port that only listens, and the joining of its bytes with the UART's."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer, PulseSynchronizer
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Countdown
from scanlight.gateware.link.spi_limits import LEAST_BYTE_CYCLES
from scanlight.gateware.link.uart import Bytes
from scanlight.gateware.platforms.pads import Pin, pin_signature
from scanlight.gateware.platforms.pin_clock import PIN_DOMAIN, RESET_PIN_DOMAIN, clocked_by_pin

SPI_PINS: tuple[Pin, ...] = (
    Pin("spi_cs", "unclocked", rest=1),
    Pin("spi_sck", "unclocked"),
    Pin("spi_mosi", "unclocked"),
)


class SpiReceiver(wiring.Component):
    r"""Mode 0, the top bit first. It shifts on SCK itself, which is too fast to be sampled.

        spi_cs         ‾\___________ ... ___________/‾‾‾
        spi_sck        ____/‾\_/‾\__ ... _/‾\___________
        spi_mosi       --< b7 >< b6  ...  b0 >----------
        bytes.payload  ------------- ... -< the byte
        bytes.valid    _____________ ... _______/\______

    Only a pulse crosses to `sync`. The byte rests for eight periods of SCK, and is taken within
    three cycles. No edge is needed after the last bit, and a high select drops a byte's first bits.
    """

    def __init__(self) -> None:
        super().__init__(
            {"pins": Out(pin_signature(SPI_PINS)), "bytes": Out(Bytes), "selected": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m, pins = Module(), self.pins
        count = Signal(3)
        earlier_bits = Signal(7)
        byte = Cat(pins.spi_mosi, earlier_bits)
        m.submodules.arrival = arrival = PulseSynchronizer(PIN_DOMAIN, "sync")
        m.submodules.select = FFSynchronizer(~pins.spi_cs, self.selected)
        m.d[RESET_PIN_DOMAIN] += count.eq(count + 1)
        m.d[PIN_DOMAIN] += earlier_bits.eq(byte)
        with m.If(count.all()):
            m.d[PIN_DOMAIN] += self.bytes.payload.eq(byte)
        m.d.comb += [arrival.i.eq(count.all()), self.bytes.valid.eq(arrival.o)]
        return clocked_by_pin(m, pins.spi_sck, pins.spi_cs, platform)


class LineJoiner(wiring.Component):
    """Passes on the bytes of both lines, a cycle later, and holds each until the next.

    One that comes too soon for the packet receiver is dropped, which fails its packet's checks.
    """

    def __init__(self) -> None:
        super().__init__({"uart": In(Bytes), "spi": In(Bytes), "joined": Out(Bytes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        uart, spi, joined = self.uart, self.spi, self.joined
        pause = Countdown(m, LEAST_BYTE_CYCLES, name="pause")
        m.d.sync += joined.valid.eq(0)
        with m.If(pause.expired & (uart.valid | spi.valid)):
            m.d.sync += [
                joined.payload.eq(Mux(spi.valid, spi.payload, uart.payload)),
                joined.valid.eq(1),
                pause.start(LEAST_BYTE_CYCLES),
            ]
        return m
