"""A UART (8N1) that takes its baud rate from the packets it receives."""

from collections.abc import Sequence

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Clock, Countdown
from scanlight.gateware.protocol import BAUD_RATES

# Bytes arrive whether or not anyone is ready: at 12M baud and 48 MHz, one every 40 cycles.
Bytes = stream.Signature(8, always_ready=True)

_LEAST_BIT_CYCLES = 4
# 2%, and a little for rounding.
_MOST_ERROR = 0.0201


def usable_rates(clock: Clock) -> dict[int, int]:
    """The cycles of a bit at each baud rate that this clock divides into, the fastest first."""
    return {
        baud: cycles
        for baud in BAUD_RATES
        if (cycles := round(clock.hz / baud)) >= _LEAST_BIT_CYCLES
        and abs(cycles * baud / clock.hz - 1) <= _MOST_ERROR
    }


def _roundest(low: float, high: float) -> int:
    """The number between these with the most zeros at its end, which is the cheapest to compare."""
    multiples = (int(high) >> zeros << zeros for zeros in range(int(high).bit_length()))
    return min(number for number in multiples if number > low)


class RateDetector(wiring.Component):
    r"""Finds the rate from two zero bytes in a row: low for nine bits, then high for just one.

        line   ‾\_________________/‾\_________________/‾
        found  _______________________/\________________

    A faster line cannot stay low that long, and a slower one cannot go high that briefly, so
    data never passes for another rate and nothing needs to be negotiated.
    """

    def __init__(self, bit_cycles: Sequence[int]) -> None:
        self._bit_cycles = bit_cycles
        rate = range(len(bit_cycles))
        super().__init__({"line": In(1), "rate": Out(rate), "found": Out(1), "changed": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Nine bits at a rate reach its threshold, and nine at twice that rate do not.
        thresholds = [_roundest(4.7 * cycles, 8.5 * cycles) for cycles in self._bit_cycles]

        before = Signal(init=1)
        edge = Signal()
        length = Signal(range(thresholds[-1] + 1))
        m.d.sync += [before.eq(self.line), edge.eq(before != self.line)]

        def reached(threshold: int) -> Value:
            zeros = (threshold & -threshold).bit_length() - 1
            top, wanted = length[zeros:], threshold >> zeros
            return top.any() if wanted == 1 else top >= wanted

        with m.If(edge):
            m.d.sync += length.eq(1)
        with m.Elif(~reached(thresholds[-1])):
            m.d.sync += length.eq(length + 1)

        candidate = Signal.like(self.rate)
        plausible = Signal()
        m.d.sync += [self.found.eq(0), self.changed.eq(0)]
        with m.If(edge & before):
            m.d.sync += plausible.eq(reached(thresholds[0]))
            for rate, threshold in enumerate(thresholds):
                with m.If(reached(threshold)):
                    m.d.sync += candidate.eq(rate)
        with m.Elif(edge & plausible):
            m.d.sync += [self.rate.eq(candidate), self.changed.eq(candidate != self.rate)]
            m.d.sync += self.found.eq(1)
        with m.Else():
            for rate, bit_cycles in enumerate(self._bit_cycles[:-1]):
                # A count first has all of a number's bits set when it reaches that number.
                last = bit_cycles * 3 // 2 - 1
                with m.If((candidate == rate) & (length & last == last)):
                    m.d.sync += plausible.eq(0)
        return m


class UartReceiver(wiring.Component):
    r"""Samples each bit once, in its middle. A bad stop bit is left for the CRC to find.

    line         ‾‾\____< b0 > ... < b7 >‾‾‾‾‾‾‾‾
    samples          ^    ^           ^     ^
    bytes.valid  ____________________________/\__
    """

    def __init__(self, bit_cycles: Sequence[int]) -> None:
        self._bit_cycles = bit_cycles
        rate = range(len(bit_cycles))
        super().__init__({"line": In(1), "rate": In(rate), "abort": In(1), "bytes": Out(Bytes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Countdown(m, max(self._bit_cycles), name="timer")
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
            for rate, bit_cycles in enumerate(self._bit_cycles):
                with m.Case(rate):
                    m.d.sync += timer.start((bit_cycles - 1) // 2)
                with m.Case(rate | 1 << len(self.rate)):
                    m.d.sync += timer.start(bit_cycles)
        return m


class UartTransmitter(wiring.Component):
    r"""Sends bytes back to back, each starting at the next tick of a free bit clock.

    bytes.ready  _/\__________________________/\______
    line         ‾‾\____< b0 > ... < b7 >‾‾‾‾‾‾\____<
    """

    def __init__(self, bit_cycles: Sequence[int]) -> None:
        self._bit_cycles = bit_cycles
        rate = range(len(bit_cycles))
        super().__init__(
            {"bytes": In(stream.Signature(8)), "rate": In(rate), "line": Out(1, init=1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timer = Countdown(m, max(self._bit_cycles), name="timer")
        bits = Signal(9)
        empty = Signal(init=1)
        m.d.sync += empty.eq(bits == 0)

        with m.If(timer.expired):
            with m.Switch(self.rate):
                for rate, bit_cycles in enumerate(self._bit_cycles):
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

    def __init__(self, clock: Clock) -> None:
        self._bit_cycles = list(usable_rates(clock).values())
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
        m.submodules.detector = detector = RateDetector(self._bit_cycles)
        m.submodules.receiver = receiver = UartReceiver(self._bit_cycles)
        m.submodules.transmitter = transmitter = UartTransmitter(self._bit_cycles)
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
