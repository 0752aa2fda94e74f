"""The two ways to read the shown frame: a sample at a time, or a word of each colour at once."""

from math import lcm

from amaranth import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.buffer import Banks, ShownFrame

# `fine` is the low byte of a 16-bit sample, and zero for an 8-bit one.
Sample = data.StructLayout({"fine": 8, "coarse": 8})


class SampleReader(wiring.Component):
    r"""Streams the frame from its beginning after each `restart`.

    restart  _/\______________
    samples  ---<s0>-<s1>-<s2>
    """

    def __init__(self, banks: Banks) -> None:
        self._banks = banks
        super().__init__(
            {
                "frame": Out(ShownFrame(banks)),
                "restart": In(1),
                "samples": Out(stream.Signature(Sample)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, sample, word = self.frame, self.samples.payload, self.frame.words[0]
        position = Signal(self._banks.position_bits + 1, reset_less=True)
        reading = Signal()
        has_room = ~self.samples.valid | self.samples.ready
        m.d.comb += frame.position.eq(position[1:])
        m.d.sync += reading.eq(~reading & has_room & frame.granted)
        with m.If(reading):
            m.d.sync += [
                sample.coarse.eq(Mux(position[0], word[:8], word[8:])),
                sample.fine.eq(Mux(frame.deep, word[:8], 0)),
                position.eq(position + Mux(frame.deep, 2, 1)),
                self.samples.valid.eq(1),
            ]
        with m.Elif(self.samples.ready):
            m.d.sync += self.samples.valid.eq(0)
        with m.If(self.restart):
            m.d.sync += [position.eq(0), reading.eq(0), self.samples.valid.eq(0)]
        return m


class GroupReader(wiring.Component):
    r"""Cuts the memory's rows into groups of `width` words, from the frame's start while `run`.

        row      < 0 1 2 3 >< 4 5 6 7 >< 8 9 A B >-----------     a deep frame
        fetched  /‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\__________
        group    -----------< 0 1 2   >< 3 4 5   >< 6 7 8   >< 9 A B   >

    An 8-bit frame's groups come in every other cycle, and hold for two. Nothing here stalls:
    without `has_room` it stops asking, and what was asked for still comes. It runs on past the
    frame's end.
    """

    def __init__(self, banks: Banks, width: int) -> None:
        self._banks, self._width = banks, width
        super().__init__(
            {
                "frame": Out(ShownFrame(banks)),
                "run": In(1),
                "has_room": In(1),
                "fetched": Out(1),
                "group": Out(data.ArrayLayout(16, width)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, width, ways = self.frame, self._width, self._banks.ways
        # For each phase: the place of its first word in a row, and how many of its words are held.
        starts = [first % ways for first in range(0, lcm(width, ways), width)]
        held_words = [-start % ways for start in starts]
        needs_row = Array(Const(held < width) for held in held_words)

        asking = Signal()
        phase = Signal(range(len(starts)))
        row = Signal(len(frame.position) - (ways - 1).bit_length(), reset_less=True)
        asked = asking & frame.granted
        m.d.comb += frame.position.eq(row * ways)
        m.d.sync += [asking.eq(self.has_room & (frame.deep | ~asked)), self.fetched.eq(asked)]
        with m.If(asked):
            m.d.sync += [phase.eq(phase + 1), row.eq(row + needs_row[phase])]
        with m.If(~self.run):
            m.d.sync += Cat(asking, self.fetched, phase, row).eq(0)

        fetched_phase = Signal.like(phase, reset_less=True)
        held = Signal.like(frame.words, reset_less=True)
        m.d.sync += fetched_phase.eq(phase)
        with m.If(self.fetched):
            for n, word in enumerate(self.group):
                sources = (
                    (held if n < count else frame.words)[(start + n) % ways]
                    for start, count in zip(starts, held_words, strict=True)
                )
                m.d.sync += word.eq(Array(sources)[fetched_phase])
            with m.If(needs_row[fetched_phase]):
                m.d.sync += held.eq(frame.words)
        return m
