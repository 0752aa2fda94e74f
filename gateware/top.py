"""The top levels: the controller on a board, and the same controller in a simulator."""

from amaranth import Cat, ClockDomain, Elaboratable, Module, Signal
from amaranth.build import Attrs, Clock, Pins, Platform, Resource
from amaranth.lib import io, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import BOARD_CLOCK
from scanlight.gateware.controller import Controller
from scanlight.gateware.design import Design
from scanlight.gateware.link.pins import FLASH_RESOURCE, flash_places
from scanlight.gateware.link.spi_limits import TOP_SCK_HZ
from scanlight.gateware.platforms.pads import Pads, PadsTwin, Pin, connect_pins, resting_levels
from scanlight.gateware.platforms.pll import Pll

_UP5K_PLL_PAD = ("SG48", "35")


def _add_controller(
    m: Module, design: Design, description: bytes, pads: Pads | PadsTwin
) -> Controller:
    m.submodules.pads = pads
    m.submodules.controller = controller = Controller(design, description)
    m.d.comb += [controller.rx.eq(pads.inner.rx), pads.inner.tx.eq(controller.tx)]
    connect_pins(m, design.controller_pins, controller.pins, pads.inner)
    return controller


def _request(platform: Platform, design: Design, pin: Pin, place: str) -> io.PortLike:
    may_float = pin.is_input or pin.kind == "open_drain" or pin.enabled_by is not None
    parts = [Pins(place, dir="io"), Attrs(IO_STANDARD="SB_LVCMOS", PULLUP=int(may_float))]
    if any(
        each.name == "spi_sck" and pin.name in (each.name, each.on_pad_of) for each in design.pins
    ):
        parts.append(Clock(TOP_SCK_HZ))
    platform.add_resources([Resource(f"panel_{pin.name}", 0, *parts)])
    return platform.request(f"panel_{pin.name}", dir="-")


class Top(Elaboratable):
    def __init__(self, design: Design, description: bytes) -> None:
        self._design, self._description = design, description

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        design = self._design

        clock = platform.request(platform.default_clk, dir="-")
        on_pll_pad = (platform.package, clock.io.metadata[0].name) == _UP5K_PLL_PAD
        m.submodules.pll = pll = Pll(clock, platform.default_clk_frequency, on_pll_pad)
        # An iCE40 tile has one reset for its eight cells. Were this one synchronous, Yosys would
        # merge it with each bit's own logic, and so tear the counters' carry chains apart.
        m.domains.sync = domain = ClockDomain(async_reset=True)
        m.d.comb += [domain.clk.eq(pll.clock), domain.rst.eq(pll.reset)]
        platform.add_clock_constraint(domain.clk, BOARD_CLOCK.hz)

        uart = platform.request("uart", 0, dir="-")
        ports = {"rx": uart.rx, "tx": uart.tx}
        if design.link_pins.are_shared:
            places = flash_places(design.board)
            for pin in design.link_pins.flash:
                if pin.name in places:
                    ports[pin.name] = _request(platform, design, pin, places[pin.name])
        elif design.panel.standalone:
            flash = platform.request(FLASH_RESOURCE, 0, dir="-")
            # The pins are named by their level, and this resource inverts its chip select.
            ports |= {"flash_cs": ~flash.cs, "flash_sck": flash.clk}
            ports |= {"flash_mosi": flash.copi, "flash_miso": flash.cipo}
        for pin in design.placed_pins:
            if not pin.on_pad_of:
                ports[pin.name] = _request(platform, design, pin, design.board.pins[pin.name])

        _add_controller(m, design, self._description, Pads(design.pins, ports))
        return m


class SimulatedTop(wiring.Component):
    """The board's pins, a bit for each of `design.pins`, as `PadsTwin` has them.

    Above them are the controller's `listening`, early, so that a simulator can slow down in time,
    and its `lit`.
    """

    def __init__(self, design: Design, description: bytes) -> None:
        self._design, self._description = design, description
        width, rest = len(design.pins), resting_levels(design.pins)
        super().__init__(
            {
                "outside": In(width, init=rest),
                "first": Out(width + 2, init=rest),
                "second": Out(width + 2, init=rest),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        pads = PadsTwin(self._design.pins)
        controller = _add_controller(m, self._design, self._description, pads)
        probes = Signal(2)
        m.d.sync += probes.eq(Cat(controller.listening, controller.lit))
        m.d.comb += [
            pads.outside.eq(self.outside),
            self.first.eq(Cat(pads.first, probes)),
            self.second.eq(Cat(pads.second, probes)),
        ]
        return m
