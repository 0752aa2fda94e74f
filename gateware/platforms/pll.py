"""48 MHz from the board's clock, and the reset that waits for it."""

from amaranth import ClockDomain, Const, DomainRenamer, Instance, Module, Signal
from amaranth.lib import io, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import Out

from scanlight.gateware.clock import BOARD_CLOCK, Countdown

# Block RAM reads as zeros for about 15 µs after configuration.
RESET_CYCLES = BOARD_CLOCK.cycles(20_000)


def dividers(input_hz: float) -> dict[str, Const]:
    """The PLL's parameters. Its oscillator runs at 16 × 48 MHz, the one multiple in its range."""
    for divr in range(16):
        compared_hz = input_hz / (divr + 1)
        divf = round(16 * BOARD_CLOCK.hz / compared_hz) - 1
        is_exact = abs(compared_hz * (divf + 1) / 16 - BOARD_CLOCK.hz) < 1
        if compared_hz >= 10e6 and divf < 128 and is_exact:
            filter_range = 1 + sum(compared_hz >= mhz * 1e6 for mhz in (17, 26, 44, 66, 101))
            return {
                "p_DIVR": Const(divr, 4),
                "p_DIVF": Const(divf, 7),
                "p_DIVQ": Const(4, 3),
                "p_FILTER_RANGE": Const(filter_range, 3),
            }
    raise ValueError(
        f"the PLL cannot make 48 MHz from {input_hz / 1e6:g} MHz: use a clock of 12, 16, 24 or 48"
    )


class Pll(wiring.Component):
    r"""`reset` is high until the PLL has been locked for long enough.

        lock   ___/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾
        reset  ‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\_____
                  |<- 20 µs ->|

    `on_pll_pad` says that the clock comes in on the PLL's own pad, which only it can then use.
    """

    def __init__(self, port: io.SingleEndedPort, input_hz: float, on_pll_pad: bool) -> None:
        self._port, self._input_hz, self._on_pll_pad = port, input_hz, on_pll_pad
        super().__init__({"clock": Out(1), "reset": Out(1)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lock = Signal()
        locked = Signal()
        if self._on_pll_pad:
            cell, reference = "SB_PLL40_PAD", {"i_PACKAGEPIN": self._port.io}
        else:
            m.submodules.pad = pad = io.Buffer("i", self._port)
            cell, reference = "SB_PLL40_CORE", {"i_REFERENCECLK": pad.i}
        m.submodules.pll = Instance(
            cell,
            p_FEEDBACK_PATH="SIMPLE",
            **dividers(self._input_hz),
            **reference,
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
