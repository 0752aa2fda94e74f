"""48 MHz from a 12 MHz pad, and the reset that waits for it."""

from amaranth import ClockDomain, Const, DomainRenamer, Instance, Module, Signal
from amaranth.hdl import IOValue
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import Out

from gateware.clock import Countdown, cycles

# Block RAM reads as zeros for about 15 µs after configuration.
RESET_CYCLES = cycles(20_000)


class Pll(wiring.Component):
    """`reset` is high until the PLL has been locked for long enough."""

    def __init__(self, pad: IOValue) -> None:
        self._pad = pad
        super().__init__({"clock": Out(1), "reset": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lock = Signal()
        locked = Signal()
        # 12 MHz × (DIVF + 1) = 768 MHz at the oscillator, and that / 2^DIVQ at the output.
        m.submodules.pll = Instance(
            "SB_PLL40_PAD",
            p_FEEDBACK_PATH="SIMPLE",
            p_DIVR=Const(0, 4),
            p_DIVF=Const(63, 7),
            p_DIVQ=Const(4, 3),
            p_FILTER_RANGE=Const(1, 3),
            i_PACKAGEPIN=self._pad,
            i_RESETB=Const(1),
            i_BYPASS=Const(0),
            o_PLLOUTGLOBAL=self.clock,
            o_LOCK=lock,
        )
        m.domains.power_on = domain = ClockDomain(reset_less=True, local=True)
        m.d.comb += domain.clk.eq(self.clock)
        m.submodules.lock = FFSynchronizer(lock, locked, o_domain="power_on")

        delay = Module()
        timer = Countdown(delay, RESET_CYCLES, name="timer", first=RESET_CYCLES)
        with delay.If(~locked):
            delay.d.sync += timer.start(RESET_CYCLES)
        m.submodules.delay = DomainRenamer("power_on")(delay)
        m.d.comb += self.reset.eq(~timer.expired)
        return m
