"""The serial port of HUB75 chips that come without a datasheet, held to the usual limits."""

from collections.abc import Callable

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.shift_chain import Latch, PortTiming, ShiftChain
from scanlight.host.virtual.models.parts.timing import Interval
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Trace, Wire

CHIP_BITS = 16
DCK_MHZ = 25
DCK_WIDTH_NS = 15
TIMING = PortTiming(
    data_setup=("data set-up", 5),
    data_hold=("data hold", 5),
    clock_to_do=("DCK to DO", 30),
    # No known command loads the shift register.
    lat_to_do=("LAT to DO", 30),
    lat_rise_setup=("LAT set-up", 10),
    lat_fall_setup=("LAT set-up", 10),
    lat_hold=("LAT hold", 10),
    lat_high=("LAT width", 20),
)


class Hub75Port:
    """`length` is the number of bits in one chain."""

    def __init__(self, hardware: Hardware, rules: Rules) -> None:
        self.length = hardware.chips * CHIP_BITS
        self._port = ShiftChain(
            rules, TIMING, hardware.pins, hardware.chips, CHIP_BITS, both_edges=False
        )
        self._width = Interval(rules, "DCK width", DCK_WIDTH_NS)
        self._period = Interval(rules, "DCK period", 1000 / DCK_MHZ)
        self._clocks_since_latch = 0

    def feed(self, trace: Trace, on_latch: Callable[[Latch, int], None]) -> dict[str, Wire]:
        """Call `on_latch` with each LAT pulse and the clocks since the one before fell."""
        clocks = trace["dck"].rises
        self._width.feed(trace["dck"].edges)
        self._period.feed(clocks)
        counts = iter(clocks.searchsorted(trace["lat"].falls, "right").tolist())
        counted = -self._clocks_since_latch

        def count_clocks(latch: Latch) -> None:
            nonlocal counted
            previous, counted = counted, next(counts)
            on_latch(latch, counted - previous)

        answer = self._port.feed(trace, count_clocks)
        self._clocks_since_latch = len(clocks) - counted
        return answer
