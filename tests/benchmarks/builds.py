"""Size and speed of every example, from nextpnr's reports."""

from scanlight.host.bitstream.build import build
from scanlight.host.panels.file import example_names, load_design
from tests.benchmarks.tables import print_table
from tests.benchmarks.usage import workers

SEEDS = (1, 2, 3)


def report():
    names = example_names()
    header = ["Example", "Logic cells", "Block RAMs", *(f"Seed {seed}, MHz" for seed in SEEDS)]
    with workers() as pool:
        print_table(header, pool.map(_row, names))


def _row(name):
    reports = [build(load_design(name), seed).report for seed in SEEDS]
    cells, rams = max(each.logic_cells for each in reports), reports[0].bram
    return [f"`{name}`", f"{cells:,}", rams, *(f"{each.fmax_mhz:.1f}" for each in reports)]
