"""Clocks, row visits and light, against limits copied from the datasheets, not from the drivers."""

from dataclasses import dataclass

from scanlight.host.virtual.measure import measure
from tests.benchmarks.pins import recorded
from tests.benchmarks.tables import print_table
from tests.gateware.drivers.cases import design_named
from tests.support import design_of

LINES = 32


@dataclass(frozen=True)
class Case:
    """Clocks are in MHz, and the grey clock counts on both edges.

    `bit_ns` is the worst clock-to-DO delay plus the data set-up time. A scanned chip with memory
    has `dark_counts` and `dead_ns` on each line.
    """

    panel: str | dict
    gck: float | None
    dck: float
    bit_ns: float = 0
    bits_per_clock: int = 1
    dark_counts: int | None = None
    dead_ns: float = 0

    @property
    def chained_dck(self):
        return min(self.dck, 1e3 / self.bit_ns / self.bits_per_clock) if self.bit_ns else self.dck


def _low(chip, height):
    return dict(chip=chip, width=64, height=height, scan=LINES, vdd=3.3)


CASES = {
    "MBI5353, 5 V": Case("mbi5353", 16.6, 15, 28 + 7, 2, 0, 1500),
    "MBI5353, 3.3 V": Case(_low("mbi5353", 32), 10, 12.5, 33 + 9, 2, 0, 1500),
    "AL5958Q, 3.8 V": Case("al5958q", 12, 24, 50 + 10),
    "AL5958Q, 3.3 V": Case("al5958q: 32 lines", 12, 24, 50 + 10, 1, 30 + 4 * 4 + 2 * 4),
    "AL58263, 5 V": Case("al58263", 16, 25, 35 + 5),
    "AL58263, 3.3 V": Case("al58263: static, manual, PWM, mode 1, 3.3 V", 16, 15, 55 + 5),
    "CFD435A, 5 V": Case("cfd435a", 16.67, 30, 20 + 3, 1, 32, 1500),
    "CFD435A, 3.3 V": Case(_low("cfd435a", 64), 16.67, 30, 20 + 3, 1, 32, 1500),
    "AL5887, I2C, 3.3 V": Case("al5887", None, 0.4),
    "AL5887, SPI, 3.3 V": Case("al5887: four on SPI", None, 2),
}


def report():
    scans = []

    def clock_rows():
        for name, case in CASES.items():
            panel = case.panel
            design = design_named(panel) if isinstance(panel, str) else design_of(**panel)
            result = recorded(design)
            measured = measure(result.trace, result.cycle)
            if case.dark_counts is not None:
                bits = design.plan.waveform.mode.grey_bits
                scans.append([name, *_scan(case, bits, result.cycle.visits, measured)])
            grey = _clock(measured["gck_hz"], case.gck) if case.gck else ["its own", "none", "n/a"]
            yield [name, *grey, *_clock(measured["dck_hz"], case.chained_dck)]

    print_table(
        ["Chip", "Grey clock, MHz", "Limit", "Share", "Data clock, MHz", "Chain's limit", "Share"],
        clock_rows(),
    )
    header = ["1/32 scan", "Grey bits", "Cycles/s", "Visits/s", "Bound", "Share"]
    print_table([*header, "Light", "Bound", "Share"], scans)


def _clock(hz, limit_mhz):
    return [f"{hz / 1e6:.3g}", f"{limit_mhz:.4g}", f"{hz / 1e6 / limit_mhz:.1%}"]


def _scan(case, grey_bits, visits_per_cycle, measured):
    count_time = 1 / (2e6 * case.gck)
    lit = 2**grey_bits / visits_per_cycle * count_time
    line = lit + case.dark_counts * count_time + case.dead_ns * 1e-9
    visits, most_visits = measured["refresh_hz"], 1 / (LINES * line)
    light, most_light = measured["light"], lit / line
    return [
        *(grey_bits, f"{measured['fps']:.1f}"),
        *(f"{visits:,.0f}", f"{most_visits:,.0f}", f"{visits / most_visits:.1%}"),
        *(f"{light:.1%}", f"{most_light:.1%}", f"{light / most_light:.1%}"),
    ]
