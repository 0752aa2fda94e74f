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
    """The number above `low`, up to `high`, that ends in the most zeros: the cheapest to spot."""
    multiples = (int(high) >> zeros << zeros for zeros in range(int(high).bit_length()))
    return min(number for number in multiples if number > low)


def _is_within(count: Value, span: range) -> Value:
    """As a few bit patterns, which take less logic than two comparisons."""
    patterns, start = [], span.start
    while start < span.stop:
        free = min((start & -start).bit_length(), (span.stop - start).bit_length()) - 1
        patterns.append(f"{start >> free:0{len(count) - free}b}" + "-" * free)
        start += 1 << free
    return count.matches(*patterns)


def _first_reaches(count: Value, number: int) -> Value:
    """A count first has all of a number's bits set when it reaches that number."""
    return count & number == number


class RateDetector(wiring.Component):
    r"""Finds the rate from a zero byte: low for nine bits, then high for three at most.

        line      ‾\_________________/‾\_________________/‾‾‾\_________________/‾
        changed   ______________________/\_______________________________________
        preamble  ____________________________________________/\_________________

    `bit_cycles` need not be whole. Data does not pass for another rate, so nothing needs to be
    negotiated: a faster line cannot stay low that long, and a slower one cannot be low for just
    that time and then high that briefly. The exception is a third of the rate, where low, low,
    low, high is a zero and a gap of two bits. From there, such a gap counts only after a rest
    that followed a delimiter, which is between two packets.
    """

    def __init__(self, bit_cycles: Sequence[float]) -> None:
        self._bit_cycles = bit_cycles
        rate = range(len(bit_cycles))
        super().__init__({"line": In(1), "rate": Out(rate), "changed": Out(1), "preamble": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Nine bits, and neither eight nor ten, whatever the baud error and the sampling add.
        zeros = [
            range(_roundest(8.2 * bit + 1, 8.8 * bit), _roundest(9.2 * bit + 1, 9.8 * bit))
            for bit in self._bit_cycles
        ]
        before = Signal(init=1)
        edge = Signal()
        length = Signal(range(zeros[-1].stop + 1))
        is_long = _first_reaches(length, zeros[-1].stop)
        m.d.sync += [before.eq(self.line), edge.eq(before != self.line)]
        # The count runs a cycle ahead, to make up for the register behind it.
        lasted_a_zero = Signal(len(zeros))
        m.d.sync += lasted_a_zero.eq(Cat(_is_within(length, span) for span in zeros))
        with m.If(edge):
            m.d.sync += length.eq(2)
        with m.Elif(~is_long):
            m.d.sync += length.eq(length + 1)

        candidate = Signal.like(self.rate)
        was_zero = Signal()
        too_late = Signal()
        found = Signal()
        between_packets = Signal()
        m.d.sync += [self.changed.eq(0), self.preamble.eq(0)]
        with m.If(edge & before):
            m.d.sync += [was_zero.eq(lasted_a_zero.any()), too_late.eq(0)]
            for rate, is_zero in enumerate(lasted_a_zero):
                with m.If(is_zero):
                    m.d.sync += candidate.eq(rate)
        with m.Elif(edge):
            is_new = candidate != self.rate
            m.d.sync += [found.eq(0), between_packets.eq(was_zero & ~is_new & is_long)]
            with m.If(was_zero & ~too_late):
                m.d.sync += [self.rate.eq(candidate), self.changed.eq(is_new)]
                m.d.sync += [found.eq(1), self.preamble.eq(found)]
        with m.Else():
            for rate, bit in enumerate(self._bit_cycles[:-1]):
                has_ended = _first_reaches(length, _roundest(3.1 * bit + 2, 4 * bit))
                for slower, its_bit in enumerate(self._bit_cycles):
                    if round(its_bit / bit) == 3:
                        is_data = (self.rate == slower) & ~between_packets
                        has_ended |= is_data & _first_reaches(length, _roundest(1.4 * bit, 2 * bit))
                with m.If((candidate == rate) & has_ended):
                    m.d.sync += too_late.eq(1)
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
        self._clock = clock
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
        rates = usable_rates(self._clock)
        m.submodules.detector = detector = RateDetector([self._clock.hz / baud for baud in rates])
        m.submodules.receiver = receiver = UartReceiver(list(rates.values()))
        m.submodules.transmitter = transmitter = UartTransmitter(list(rates.values()))
        wiring.connect(m, receiver.bytes, wiring.flipped(self.received))
        wiring.connect(m, wiring.flipped(self.to_send), transmitter.bytes)
        m.d.comb += [
            detector.line.eq(self.rx),
            receiver.line.eq(self.rx),
            receiver.rate.eq(detector.rate),
            receiver.abort.eq(detector.changed),
            transmitter.rate.eq(detector.rate),
            self.tx.eq(transmitter.line),
            self.preamble.eq(detector.preamble),
        ]
        return m
