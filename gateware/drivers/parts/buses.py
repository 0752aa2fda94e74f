"""I2C and SPI controllers that move one byte at a time, behind the same interface."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Clock, Countdown
from scanlight.gateware.platforms.pads import Pin, pin_signature

MOST_DEVICES = 4

# `opens` and `closes` frame a transaction. A byte that `listens` is the device's to send.
ByteRequest = data.StructLayout(
    {"byte": 8, "device": range(MOST_DEVICES), "opens": 1, "closes": 1, "listens": 1}
)


def _bus_signature(pins: tuple[Pin, ...]) -> dict[str, wiring.Member]:
    """`request` must hold from `go` until `busy` falls; then `received` and `refused` hold.

    `listening` is high over the bits that the device sends.
    """
    return {
        "request": In(ByteRequest),
        "go": In(1),
        "busy": Out(1),
        "received": Out(8),
        "refused": Out(1),
        "listening": Out(1),
        "pins": Out(pin_signature(pins)),
    }


class I2cBus(wiring.Component):
    r"""A byte that is not acknowledged ends its transaction. No device may stretch the clock.

    scl  ‾‾‾‾‾‾‾‾\___________/‾‾‾‾‾‾\_
    sda  ‾‾\___________X==============
           start  fall change  high
    """

    PINS = (Pin("scl", "open_drain", rest=1), Pin("sda", "open_drain", rest=1))

    def __init__(self, period: int, clock: Clock) -> None:
        self._period = period
        # The AL5887 wants data held and set up for 600 ns, and 1,300 before a repeated START.
        self._half_low = max(clock.cycles(1300 / 2), period // 4)
        super().__init__(_bus_signature(self.PINS))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        request, scl, sda = self.request, self.pins.scl.o, self.pins.sda.o
        half_low = self._half_low
        timer = Countdown(m, self._period, name="timer")
        bits = Signal(9, reset_less=True)
        bits_left = Signal(range(-1, 8), reset_less=True)
        acknowledges = request.listens & ~request.closes
        is_open = Signal()
        restarting = Signal()
        closing = Signal()
        m.d.comb += [self.received.eq(bits[1:]), self.refused.eq(bits[0] & ~request.listens)]
        m.d.comb += self.listening.eq(self.busy & (request.listens | bits_left[-1]))

        def next_bit() -> None:
            m.d.sync += scl.eq(0)
            timer.go_to("fall", half_low)

        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.go):
                m.d.sync += [
                    bits.eq(Cat(~acknowledges, request.byte)),
                    bits_left.eq(7),
                    is_open.eq(1),
                ]
                m.d.sync += restarting.eq(request.opens & is_open)
                with m.If(request.opens & ~is_open):
                    timer.go_to("free", 1)
                with m.Else():
                    next_bit()
            with m.State("free"), m.If(timer.expired):
                m.d.sync += [sda.eq(0), restarting.eq(0)]
                timer.go_to("start", half_low)
            with m.State("start"), m.If(timer.expired):
                next_bit()
            with m.State("fall"), m.If(timer.expired):
                m.d.sync += sda.eq(restarting | bits[-1] & ~closing)
                timer.go_to("change", half_low)
            with m.State("change"), m.If(timer.expired):
                m.d.sync += scl.eq(1)
                timer.go_to("high", self._period - 2 * half_low)
            with m.State("high"), m.If(timer.expired):
                with m.If(restarting):
                    timer.go_to("free", half_low)
                with m.Elif(closing):
                    m.d.sync += [sda.eq(1), closing.eq(0), is_open.eq(0)]
                    timer.go_to("stopped", 2 * half_low)
                with m.Else():
                    m.d.sync += [bits.eq(Cat(self.pins.sda.i, bits)), bits_left.eq(bits_left - 1)]
                    with m.If(bits_left[-1]):
                        m.next = "sent"
                    with m.Else():
                        next_bit()
            with m.State("sent"):
                with m.If(request.closes | self.refused):
                    m.d.sync += closing.eq(1)
                    next_bit()
                with m.Else():
                    m.next = "idle"
            with m.State("stopped"), m.If(timer.expired):
                m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m


class SpiBus(wiring.Component):
    r"""Mode 0. Chip select leads the first edge by half a period, and lags the last by one.

    cs    ‾\_____________ ... __________/‾
    sck   ____/‾‾\__/‾‾\_ ... /‾‾\________
    mosi  _< b7  >< b6 >< ... b0 >________
    """

    def __init__(self, half_period: int, devices: int) -> None:
        self._half, self._devices = half_period, devices
        super().__init__(_bus_signature(self.pins_for(devices)))

    @staticmethod
    def pins_for(devices: int) -> tuple[Pin, ...]:
        selects = (Pin(f"cs{number}", rest=1) for number in range(devices))
        return (Pin("sck"), Pin("mosi"), Pin("miso", "input", rest=1), *selects)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        request, pins = self.request, self.pins
        selects = Cat(getattr(pins, f"cs{number}") for number in range(self._devices))
        timer = Countdown(m, 2 * self._half, name="timer")
        bits_left = Signal(range(-1, 7), reset_less=True)
        taken = Signal(reset_less=True)
        m.d.comb += self.listening.eq(self.busy & request.listens)

        with m.FSM() as fsm:
            with m.State("idle"), m.If(self.go):
                m.d.sync += [self.received.eq(request.byte), bits_left.eq(6)]
                m.d.sync += [pins.mosi.eq(request.byte[-1]), selects.eq(~(1 << request.device))]
                timer.go_to("low", self._half)
            with m.State("low"), m.If(timer.expired):
                m.d.sync += [pins.sck.eq(1), taken.eq(pins.miso)]
                timer.go_to("high", self._half)
            with m.State("high"), m.If(timer.expired):
                m.d.sync += [pins.sck.eq(0), self.received.eq(Cat(taken, self.received))]
                m.d.sync += [
                    pins.mosi.eq(self.received[-2] & ~bits_left[-1]),
                    bits_left.eq(bits_left - 1),
                ]
                with m.If(~bits_left[-1]):
                    timer.go_to("low", self._half)
                with m.Elif(request.closes):
                    timer.go_to("lag", 2 * self._half)
                with m.Else():
                    m.next = "idle"
            with m.State("lag"), m.If(timer.expired):
                m.d.sync += selects.eq(-1)
                timer.go_to("deselected", self._half)
            with m.State("deselected"), m.If(timer.expired):
                m.next = "idle"
        m.d.comb += self.busy.eq(~fsm.ongoing("idle"))
        return m
