"""Plain HUB75 panels up to the board's capacity, and no2hub75 on one of 64×64."""

from scanlight.host.virtual.measure import measure
from tests.benchmarks.pins import recorded
from tests.benchmarks.tables import print_table
from tests.gateware.drivers.cases import PLAIN_SIZES
from tests.support import design_of

# By its own timing model: planes, whole cycles a second and light. It visits a row once a cycle.
NO2HUB75 = ((10, 147, "96.6%"), (10, 398, "86.9%"), (10, 672, "73.4%"), (12, 209, "91.5%"))


def report():
    theirs = [
        ["no2hub75, 64×64", planes, 30, rate, rate, light] for planes, rate, light in NO2HUB75
    ]
    print_table(
        ["Panel", "Planes", "Data clock, MHz", "Whole cycles/s", "Visits/s", "Light"],
        [*map(_row, PLAIN_SIZES), *theirs],
    )


def _row(size):
    design = design_of(chip="hub75", **PLAIN_SIZES[size])
    result = recorded(design)
    measured = measure(result.trace, result.cycle)
    return [
        size,
        design.plan.waveform.mode.grey_bits,
        f"{measured['dck_hz'] / 1e6:.3g}",
        f"{measured['fps']:.1f}",
        f"{measured['refresh_hz']:,.0f}",
        f"{measured['light']:.1%}",
    ]
