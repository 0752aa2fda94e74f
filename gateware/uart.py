"""A UART (8N1) that takes its baud rate from the packets it receives."""

from amaranth import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from gateware.clock import CLOCK_HZ, Countdown
from gateware.protocol import BAUD_RATES

BIT_CYCLES = [round(CLOCK_HZ / baud) for baud in BAUD_RATES]
Rate = range(len(BAUD_RATES))

# Bytes arrive whether or not anyone is ready: at 12M baud, one every 40 cycles.
Bytes = stream.Signature(8, always_ready=True)


class RateDetector(wiring.Component):
    """Finds the rate from two zero bytes in a row: low for nine bits, then high for just one.

    A faster line cannot stay low that long, and a slower one cannot go high that briefly, so
    data never passes for another rate and nothing needs to be negotiated.
    """

    def __init__(self) -> None:
        super().__init__({"line": In(1), "rate": Out(Rate), "found": Out(1), "changed": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Nine bits at each rate are told apart by the top bit of their length in cycles.
        top_bits = [(9 * length).bit_length() - 1 for length in BIT_CYCLES]

        before = Signal(init=1)
        edge = Signal()
        length = Signal(top_bits[-1] + 1)
        m.d.sync += [before.eq(self.line), edge.eq(before != self.line)]
        with m.If(edge):
            m.d.sync += length.eq(1)
        with m.Elif(~length[-1]):
            m.d.sync += length.eq(length + 1)

        candidate = Signal(Rate)
        plausible = Signal()
        m.d.sync += [self.found.eq(0), self.changed.eq(0)]
        with m.If(edge & before):
            m.d.sync += plausible.eq(length[top_bits[0] :].any())
            for rate, bit in enumerate(top_bits):
                with m.If(length[bit:].any()):
                    m.d.sync += candidate.eq(rate)
        with m.Elif(edge & plausible):
            m.d.sync += [self.rate.eq(candidate), self.changed.eq(candidate != self.rate)]
            m.d.sync += self.found.eq(1)
        with m.Else():
            for rate, bit_cycles in enumerate(BIT_CYCLES[:-1]):
                # A count first has all of a number's bits set when it reaches that number.
                last = bit_cycles * 3 // 2 - 1
                with m.If((candidate == rate) & (length & last == last)):
                    m.d.sync += plausible.eq(0)
        return m


class Receiver(wiring.Component):
    """Samples each bit once, in its middle. A bad stop bit is left for the CRC to find."""

    def __init__(self) -> None:
        super().__init__({"line": In(1), "rate": In(Rate), "abort": In(1), "bytes": Out(Bytes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Countdown(m, max(BIT_CYCLES), name="timer")
        busy = Signal()
        before = Signal()
        # Full of ones, so that the start bit marks the end when it reaches the bottom.
        bits = Signal(9, reset_less=True)

        m.d.sync += [before.eq(self.line), self.bytes.valid.eq(0)]
        with m.If(~busy):
            m.d.sync += [bits.eq(-1), busy.eq(before & ~self.line)]
        with m.Elif(timer.expired & bits[0]):
            m.d.sync += bits.eq(Cat(bits[1:], self.line))
        with m.Elif(timer.expired):
            m.d.sync += [self.bytes.payload.eq(bits[1:]), self.bytes.valid.eq(1), busy.eq(0)]
        with m.If(self.abort):
            m.d.sync += busy.eq(0)

        with m.If(~busy | timer.expired), m.Switch(Cat(self.rate, busy)):
            for rate, bit_cycles in enumerate(BIT_CYCLES):
                with m.Case(rate):
                    m.d.sync += timer.start((bit_cycles - 1) // 2)
                with m.Case(rate | 1 << len(self.rate)):
                    m.d.sync += timer.start(bit_cycles)
        return m


class Transmitter(wiring.Component):
    """Sends bytes back to back, each starting at the next tick of a free bit clock."""

    def __init__(self) -> None:
        super().__init__(
            {"bytes": In(stream.Signature(8)), "rate": In(Rate), "line": Out(1, init=1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Countdown(m, max(BIT_CYCLES), name="timer")
        bits = Signal(9)
        empty = Signal(init=1)
        m.d.sync += empty.eq(bits == 0)

        with m.If(timer.expired):
            with m.Switch(self.rate):
                for rate, bit_cycles in enumerate(BIT_CYCLES):
                    with m.Case(rate):
                        m.d.sync += timer.start(bit_cycles)
            with m.If(~empty):
                m.d.sync += [self.line.eq(bits[0]), bits.eq(bits >> 1)]
            with m.Elif(self.bytes.valid):
                m.d.sync += [self.line.eq(0), bits.eq(Cat(self.bytes.payload, 1))]
        m.d.comb += self.bytes.ready.eq(timer.expired & empty)
        return m


class Uart(wiring.Component):
    """`rx` must already be in step with the clock. Replies go out at the rate last seen."""

    def __init__(self) -> None:
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "preamble": Out(1),
                "received": Out(Bytes),
                "to_send": In(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.detector = detector = RateDetector()
        m.submodules.receiver = receiver = Receiver()
        m.submodules.transmitter = transmitter = Transmitter()
        wiring.connect(m, receiver.bytes, wiring.flipped(self.received))
        wiring.connect(m, wiring.flipped(self.to_send), transmitter.bytes)
        m.d.comb += [
            detector.line.eq(self.rx),
            receiver.line.eq(self.rx),
            receiver.rate.eq(detector.rate),
            receiver.abort.eq(detector.changed),
            transmitter.rate.eq(detector.rate),
            self.tx.eq(transmitter.line),
            self.preamble.eq(detector.found),
        ]
        return m
