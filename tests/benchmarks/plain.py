"""A plain 64×64 HUB75 panel, beside no2hub75."""

from scanlight.host.virtual.measure import measure
from tests.benchmarks.pins import recorded
from tests.benchmarks.tables import print_table
from tests.gateware.drivers.cases import design_named

PANELS = {60: "hub75", 150: "hub75: 150 cycles a second"}
# By its own timing model: planes, whole cycles a second and light. It visits a row once a cycle.
NO2HUB75 = ((10, 147, "96.6%"), (10, 398, "86.9%"), (10, 672, "73.4%"), (12, 209, "91.5%"))


def report():
    theirs = [["no2hub75", planes, 30, rate, rate, light] for planes, rate, light in NO2HUB75]
    print_table(
        ["Core", "Planes", "Data clock, MHz", "Whole cycles/s", "Visits/s", "Light"],
        [*(_row(fps, name) for fps, name in PANELS.items()), *theirs],
    )


def _row(fps, name):
    design = design_named(name)
    result = recorded(design)
    measured = measure(result.trace, result.cycle)
    return [
        f"scanlight, `fps = {fps}`",
        design.panel.grey_bits,
        f"{measured['dck_hz'] / 1e6:.3g}",
        f"{measured['fps']:.1f}",
        f"{measured['refresh_hz']:,.0f}",
        f"{measured['light']:.1%}",
    ]
