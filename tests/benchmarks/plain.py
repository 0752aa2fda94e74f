"""A plain 64×64 HUB75 panel, beside no2hub75."""

from scanlight.host.virtual.measure import measure
from tests.benchmarks.pins import recorded
from tests.benchmarks.tables import marked, print_table
from tests.gateware.drivers.cases import design_named

# The least cycles a second, visits a second and light.
TARGETS = {"hub75": (60, 3840, 0.85), "hub75: 150 cycles a second": (150, 2400, 0.80)}
# By its own timing model. It visits a row once a cycle.
NO2HUB75 = [
    ["no2hub75", 10, 30, rate, rate, light, ""]
    for rate, light in ((147, "96.6%"), (398, "86.9%"), (672, "73.4%"))
]


def report():
    print_table(
        ["Core", "Planes", "Data clock, MHz", "Whole cycles/s", "Visits/s", "Light", "Targets"],
        [*(_row(name, *targets) for name, targets in TARGETS.items()), *NO2HUB75],
    )


def _row(name, fps, visits, light):
    design = design_named(name)
    result = recorded(design)
    measured = measure(result.trace, result.cycle)
    return [
        f"scanlight, `fps = {fps}`",
        design.panel.grey_bits,
        f"{measured['dck_hz'] / 1e6:.3g}",
        marked(f"{measured['fps']:.1f}", measured["fps"] >= fps),
        marked(f"{measured['refresh_hz']:,.0f}", measured["refresh_hz"] >= visits),
        marked(f"{measured['light']:.1%}", measured["light"] >= light),
        f"{fps}; {visits:,}; {light:.0%}",
    ]
