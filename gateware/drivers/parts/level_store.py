"""A plain panel's driver for a design that has no frame memory to read again and again."""

from collections.abc import Sequence
from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory

from scanlight.gateware.drivers.parts.interface import driver_signature
from scanlight.gateware.drivers.parts.shifter import WORD_BITS
from scanlight.gateware.panel import Chain
from scanlight.gateware.platforms.pads import Pin, connect_pins
from scanlight.gateware.platforms.ram import BLOCK_RAM


class LevelStore(wiring.Component):
    r"""Gives a `driver` that reads planes the ports of any other, and two banks of levels.

        frame.take         _/\______________________
        levels             ---<all of them>---------
        driver.frame.take  ___________________/\____     at the end of a PWM cycle
        frame.shown        ______________________/\_

    A take of the driver's that finds nothing new stands for its periodic reload.
    """

    def __init__(self, driver: Any, chain: Chain, pins: Sequence[Pin], grey_bits: int) -> None:
        self._driver, self._chain, self._pins, self._grey_bits = driver, chain, pins, grey_bits
        super().__init__(driver_signature(pins, piece_bits=1))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain, bits = self._chain, self._grey_bits
        m.submodules.driver = driver = self._driver
        inner, planes = driver.frame, driver.planes
        wiring.connect(m, wiring.flipped(self.settings), driver.settings)
        connect_pins(m, self._pins, driver.pins, self.pins)

        columns = chain.samples // chain.pins
        m.submodules.memory = memory = Memory(
            shape=data.ArrayLayout(bits, chain.pins), depth=2 * columns, init=[], attrs=BLOCK_RAM
        )
        write, read = memory.write_port(granularity=1), memory.read_port()
        shown = Signal()
        stored = Signal(range(columns))
        sample = Signal(range(chain.pins))
        pin = Array(map(chain.pin_of, range(chain.pins)))[sample]
        m.d.comb += [
            write.addr.eq(Cat(~shown, stored)),
            write.data.eq(self.levels.payload[WORD_BITS - bits :].replicate(chain.pins)),
            write.en.eq((self.levels.valid & self.levels.ready) << pin),
        ]

        is_new = Signal()
        m.d.sync += self.frame.take.eq(0)
        with m.FSM():
            with m.State("idle"), m.If(self.frame.waiting & ~is_new | inner.take):
                m.d.sync += [self.frame.take.eq(1), stored.eq(0)]
                m.next = "take"
            with m.State("take"):
                m.next = "store"
            with m.State("store"):
                m.d.comb += self.levels.ready.eq(1)
                with m.If(self.levels.valid):
                    is_last = sample == chain.pins - 1
                    m.d.sync += [
                        sample.eq(Mux(is_last, 0, sample + 1)),
                        stored.eq(stored + is_last),
                    ]
                    with m.If(is_last & (stored == columns - 1)):
                        m.next = "full"
            with m.State("full"):
                m.d.comb += inner.waiting.eq(1)
                with m.If(inner.take):
                    m.d.sync += [shown.eq(~shown), is_new.eq(1)]
                    m.next = "idle"
        m.d.comb += self.frame.shown.eq(inner.shown & is_new)
        with m.If(inner.shown):
            m.d.sync += is_new.eq(0)

        position = Signal(range(columns))
        was_read = Signal()
        m.d.comb += read.addr.eq(Cat(shown, position))
        m.d.sync += [
            position.eq(Mux(planes.run, position + planes.has_room, 0)),
            was_read.eq(planes.run & planes.has_room),
            planes.valid.eq(planes.run & was_read),
            planes.column.eq(
                Cat((level << WORD_BITS - bits).bit_select(planes.bit, 1) for level in read.data)
            ),
        ]
        return m
