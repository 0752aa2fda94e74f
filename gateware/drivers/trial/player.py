"""Plays a tape on the DCK, LAT, GCK and data pins, while the scanner keeps the rows going."""

from collections.abc import Sequence

from amaranth import Array, Cat, Const, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.drivers.parts.interface import driver_signature
from scanlight.gateware.drivers.parts.rows import select_row
from scanlight.gateware.drivers.parts.scanner import Scanner
from scanlight.gateware.drivers.trial.ops import (
    DATA_PINS,
    ROW_DRIVERS,
    SCAN,
    SLOT,
    WINDOW_STEP,
    ClocksArgument,
    Order,
    OrderKind,
    RowsArgument,
    Slots,
)
from scanlight.gateware.platforms.pads import Pin

_ROW_PINS = 5
_FIRST_ROWS = {"last_line": ROW_DRIVERS[0].lines - 1}


class AnyRowSelector(wiring.Component):
    """A `RowSelector` whose kind and number of lines are `chosen` anew at each `advance`."""

    def __init__(self) -> None:
        ports = {"chosen": In(RowsArgument), "advance": In(1), "pins": Out(_ROW_PINS)}
        super().__init__(ports | {"at_first": Out(1), "at_last": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chosen = Signal(RowsArgument, init=_FIRST_ROWS)
        line = Signal.like(chosen.last_line)
        m.d.sync += [self.at_last.eq(line >= chosen.last_line), self.at_first.eq(line == 0)]
        with m.If(self.advance):
            m.d.sync += [line.eq(Mux(self.at_last, 0, line + 1)), chosen.eq(self.chosen)]
        levels = [Signal(_ROW_PINS, name=rows.kind) for rows in ROW_DRIVERS]
        for rows, pins in zip(ROW_DRIVERS, levels, strict=True):
            select_row(m, rows, self.advance, line, pins)
        m.d.sync += self.pins.eq(Array(levels)[chosen.kind] ^ chosen.inverted.replicate(_ROW_PINS))
        return m


class TapePlayer(wiring.Component):
    r"""A frame's levels are the tape. It is `shown` when it has been played to its end once.

        window  _/‾‾‾‾‾‾‾ row n ‾‾‾‾‾‾‾\_________/‾‾‾‾‾‾‾ row n + 1 ‾‾‾‾
        gck     ___/\/\/\/\/\/\/\/\/\/\___________/\/\/\_________________
        rows    ---------------------------><----------------------------

    No tape can stop the scanner. GCK rests outside its windows, and a pulse waits for the next.
    A sample of do0 waits for a test, which captures it and ends with the tape.
    """

    def __init__(self, pins: Sequence[Pin]) -> None:
        self._pins = pins
        super().__init__(driver_signature(pins, piece_bits=1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, test = self.frame, self.test
        selector = AnyRowSelector()
        m.submodules.scanner = scanner = Scanner(SCAN, selector)
        rows = Signal(RowsArgument, init=_FIRST_ROWS)
        gck_rest = next(pin.rest for pin in self._pins if pin.name == "gck")
        clocks = Signal(ClocksArgument, init={"gck_rest": gck_rest})
        window = Signal(Order["argument"].width, init=15)
        m.d.comb += [
            scanner.control.run.eq(1),
            scanner.length.eq(Cat(Const(WINDOW_STEP - 2, range(WINDOW_STEP)), window)),
            selector.chosen.eq(rows),
        ]

        # A slot's cycles each do one thing, so that no path is long.
        phase = Signal(SLOT, init=1)
        m.d.sync += phase.eq(phase.rotate_left(1))
        fetching, deciding, acting, reporting, taking, clocking = phase

        word = Signal(16)
        slots, order = Slots(word), Order(word)
        left = Signal(range(-1, 64))
        stopped = Signal(init=1)
        pending = Signal()
        m.d.comb += self.levels.ready.eq(fetching & ~pending & ~stopped)
        with m.If(self.levels.ready & self.levels.valid):
            count = Slots(self.levels.payload).count
            m.d.sync += [word.eq(self.levels.payload), left.eq(count - 1), pending.eq(1)]

        dck, gck, lat = Signal(), Signal(), Signal()
        data = Signal(DATA_PINS)
        is_open, opened, idle_edge = Signal(), Signal(), Signal()
        playing = Signal()
        doing = {kind: Signal(name=f"doing_{kind.name.lower()}") for kind in OrderKind}
        must_wait = idle_edge | slots.gck & ~gck & ~scanner.lit
        m.d.sync += [
            each.eq(deciding & pending & ~order.is_slots & (order.kind == kind))
            for kind, each in doing.items()
        ]
        m.d.sync += playing.eq(deciding & pending & order.is_slots & ~must_wait)
        with m.If(deciding):
            m.d.sync += [is_open.eq(scanner.lit), opened.eq(scanner.lit & ~is_open)]

        toggles = Signal()
        with m.If(playing | doing[OrderKind.SKIP] & opened):
            m.d.sync += [left.eq(left - 1), pending.eq(~left[-1])]
        with m.Elif(doing[OrderKind.FIRST_LINE]):
            m.d.sync += pending.eq(~(opened & selector.at_first))
        with m.Elif(doing[OrderKind.SAMPLE]):
            m.d.sync += pending.eq(~test.listening & ~frame.waiting)
        with m.Elif(acting & ~order.is_slots & ~doing[OrderKind.SKIP]):
            m.d.sync += pending.eq(0)
        with m.If(playing):
            m.d.sync += [data.eq(slots.data), lat.eq(slots.lat), gck.eq(gck ^ slots.gck)]
            m.d.sync += toggles.eq(slots.dck)
        with m.Elif(acting):
            # Idle edges come in pairs, so that the tape's own keep their direction.
            idles = idle_edge | clocks.dck_runs & ~order.is_slots
            m.d.sync += [toggles.eq(idles), idle_edge.eq(idle_edge ^ idles)]
        with m.If(clocking & toggles):
            m.d.sync += dck.eq(~dck)

        with m.If(doing[OrderKind.WINDOW]):
            m.d.sync += window.eq(order.argument)
        with m.If(doing[OrderKind.ROWS]):
            m.d.sync += rows.eq(order.argument)
        with m.If(doing[OrderKind.CLOCKS]):
            m.d.sync += [clocks.eq(order.argument), Cat(dck, gck, toggles, idle_edge).eq(0)]

        ended, repeats = Signal(), Signal()
        m.d.sync += ended.eq(doing[OrderKind.END] | doing[OrderKind.AGAIN])
        with m.If(doing[OrderKind.END] | doing[OrderKind.AGAIN]):
            m.d.sync += [stopped.eq(1), repeats.eq(doing[OrderKind.AGAIN])]
        m.d.sync += [
            frame.shown.eq(ended),
            frame.take.eq(taking & stopped & (repeats | frame.waiting)),
            test.listening.eq(test.asked),
        ]
        with m.If(frame.take):
            m.d.sync += stopped.eq(0)
        m.d.comb += [
            test.done.eq(ended & test.listening),
            test.heard.eq(doing[OrderKind.SAMPLE] & test.listening),
        ]

        levels = {f"d{n}": data[n] for n in range(DATA_PINS)} | {"dck": dck, "lat": lat}
        levels |= {f"a{n}": selector.pins[n] for n in range(_ROW_PINS)}
        levels["gck"] = Signal(init=gck_rest, name="gck_level")
        with m.If(reporting):
            m.d.sync += levels["gck"].eq((gck & is_open) ^ clocks.gck_rest)
        for pin in self._pins:
            if pin.kind == "input":
                m.d.sync += test.piece.eq(getattr(self.pins, pin.name))
            else:
                m.d.comb += getattr(self.pins, pin.name).eq(levels[pin.name])
        return m
