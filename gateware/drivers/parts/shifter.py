"""The serial port of the chips: DCK, LAT and the data pins."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Countdown

WORD_BITS = 16


@dataclass(frozen=True)
class ShiftTiming:
    """In cycles: DCK's `period`, LAT's least time high, and the least rest after LAT falls.

    A slow bit has `slow_extra` more on each side of its edge: time for DO to come back.
    """

    period: int
    both_edges: bool = False
    lat_width: int = 1
    lat_rest: int = 1
    inverted: bool = False
    inverts_data: bool = False
    inverts_gck: bool = False
    continuous: bool = False
    slow_extra: int = 3

    def __post_init__(self) -> None:
        if self.period < 2 * self.bits_per_period:
            raise ValueError(f"a bit takes two cycles or more, so DCK cannot take {self.period}")

    @property
    def bits_per_period(self) -> int:
        return 1 + self.both_edges

    @property
    def slow_period(self) -> int:
        return self.period + 2 * self.slow_extra * self.bits_per_period

    def latch_cycles(self, bits: int) -> int:
        """From the first of `bits` bits, past their latch, to the first bit after it."""
        if self.continuous:
            return bits * self.period
        return bits * self.period // self.bits_per_period + 1 + self.lat_width + self.lat_rest


def word_layout(pins: int) -> data.StructLayout:
    return data.StructLayout({"pins": data.ArrayLayout(WORD_BITS, pins), "latch": 1})


Style = data.StructLayout({"slow": 1, "no_clock": 1, "force_lat": 1, "force_data": 1})


class Serial(wiring.Signature):
    """The port's pins. `dck` has a bit for each half of the cycle."""

    def __init__(self, pins: int) -> None:
        super().__init__({"data": Out(pins), "dck": Out(2), "lat": Out(1)})


def shifter_signature(pins: int) -> dict[str, wiring.Member]:
    """`in_step` is high wherever a period of DCK may start in the next cycle."""
    return {
        "words": In(stream.Signature(word_layout(pins))),
        "last_bit": In(range(WORD_BITS)),
        "lat_edges": In(range(WORD_BITS + 1)),
        "style": In(Style),
        "keep_lat": In(1),
        "latch_due": Out(1),
        "busy": Out(1),
        "sample": Out(1),
        "in_step": Out(1),
        "serial": Out(Serial(pins)),
    }


class Shifter(wiring.Component):
    r"""Shifts a word out of each data pin, top bit first, with the clock edge in mid-bit.

        data  < b2 >< b1 >< b0 >________
        dck   ___/‾‾\__/‾‾\__/‾‾\_______
        lat   ______/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\___     lat_edges = 2

    `last_bit` + 1 bits are sent, an even number if both edges count. A word with `latch` has LAT
    high over its last `lat_edges` edges, or with none, in a pulse after it. Both inputs must
    hold while `busy`. Words follow each other without a gap; without one, DCK rests low.
    An odd period gets its 50% duty from half cycles. LAT falls two cycles after the first in which
    the `latch_due` is not held back by `keep_lat`.

    `style` changes the waveform for tests. `sample` marks the moment to read a slow bit's DO:
    just before its edge, once the pins' registers are allowed for.
    """

    def __init__(self, timing: ShiftTiming, pins: int) -> None:
        self._timing, self._pins = timing, pins
        super().__init__(shifter_signature(pins))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timing = self._timing
        first_bit = timing.period // timing.bits_per_period
        second_bit = timing.period - first_bit if timing.both_edges else first_bit
        setup = first_bit // 2

        timer = Countdown(
            m,
            max(timing.period + timing.slow_extra, timing.lat_width, timing.lat_rest),
            name="timer",
        )
        word = Signal(word_layout(self._pins), reset_less=True)
        bit = Signal(range(WORD_BITS), reset_less=True)
        clock = Signal()
        was = Signal()
        sending = Signal()
        pulsing = Signal()
        finished = Signal(init=1)

        # The word and the bit count move whenever a bit ends, whatever the state.
        step = Signal()
        with m.If(step & finished):
            m.d.sync += [word.eq(self.words.payload), bit.eq(self.last_bit)]
        with m.Elif(step):
            m.d.sync += [each.eq(each << 1) for each in word.pins]
            m.d.sync += bit.eq(bit - 1)

        slow = Signal()
        m.d.sync += slow.eq(self.style.slow)

        def start_half(length: int) -> None:
            with m.If(slow):
                m.d.sync += timer.start(length + timing.slow_extra)
            with m.Else():
                m.d.sync += timer.start(length)

        def next_word() -> None:
            m.d.comb += self.words.ready.eq(1)
            m.d.sync += sending.eq(self.words.valid)
            with m.If(self.words.valid):
                start_half(setup)
                m.next = "setup"
            with m.Else():
                m.next = "idle"

        with m.FSM() as fsm:
            with m.State("idle"), m.If(timer.expired):
                next_word()
            with m.State("setup"), m.If(timer.expired):
                m.d.sync += [clock.eq(~clock), finished.eq(bit == 0)]
                with m.If(clock):
                    start_half(second_bit - setup)
                with m.Else():
                    start_half(first_bit - setup)
                m.next = "hold"
            with m.State("hold"), m.If(timer.expired):
                if not timing.both_edges:
                    m.d.sync += clock.eq(0)
                with m.If(~finished):
                    start_half(setup)
                    m.next = "setup"
                with m.Elif(word.latch):
                    m.d.sync += [sending.eq(0), pulsing.eq(self.lat_edges.any())]
                    m.next = "pause"
                with m.Else():
                    next_word()
            with m.State("pause"):
                m.d.sync += [pulsing.eq(1), timer.start(timing.lat_width)]
                m.next = "latch"
            with m.State("latch"), m.If(timer.expired & ~self.keep_lat):
                m.d.sync += [pulsing.eq(0), timer.start(timing.lat_rest)]
                m.next = "idle"
        m.d.comb += [
            step.eq(timer.expired & ~fsm.ongoing("setup")),
            self.in_step.eq(1),
            self.latch_due.eq(fsm.ongoing("latch") & timer.expired),
            self.busy.eq(~fsm.ongoing("idle") | ~timer.expired),
        ]

        # In an odd period, the edge in the middle of the longer bit comes half a cycle late.
        late = clock | was if timing.both_edges else clock & was
        dck = Cat(late if timing.period % 2 else clock, clock)
        edges = Signal(2)
        m.d.sync += [
            was.eq(clock),
            self.serial.dck.eq(Mux(self.style.no_clock, 0, dck)),
            self.serial.lat.eq(
                self.style.force_lat | pulsing | sending & word.latch & (bit < self.lat_edges)
            ),
            self.serial.data.eq(
                Cat(self.style.force_data | each[-1] & sending for each in word.pins)
            ),
            Cat(edges, self.sample).eq(Cat(slow & timer.expired & fsm.ongoing("setup"), edges)),
        ]
        return m
