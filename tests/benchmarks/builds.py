"""Size and speed of every example, from nextpnr's reports."""

from scanlight.host.bitstream.build import build
from scanlight.host.panels.file import example_names, load_design
from tests.benchmarks.tables import marked, print_table

SEEDS = (1, 2, 3)


def report(names=None):
    print_table(
        ["Example", "Logic cells, ≤ 1,600", *(f"Seed {seed}, ≥ 52 MHz" for seed in SEEDS)],
        map(_row, names or example_names()),
    )


def _row(name):
    design = load_design(name)
    reports = [build(design, seed).report for seed in SEEDS]
    cells = max(each.logic_cells for each in reports)
    return [
        f"`{name}`",
        marked(f"{cells:,}", cells <= 1600),
        *(marked(f"{each.fmax_mhz:.2f}", each.fmax_mhz >= 52) for each in reports),
    ]
