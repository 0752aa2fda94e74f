"""Print every section's tables, or those of the sections named."""

import argparse

from tests.benchmarks import (
    al58263,
    builds,
    clocks,
    link,
    plain,
    preparation,
    scale,
    setup,
    show,
    spi,
    tools,
    walls,
)

SECTIONS = {
    "clocks": clocks.report,
    "link": link.report_noise,
    "packing": link.report_packing,
    "show": show.report,
    "spi": spi.report,
    "walls": walls.report,
    "plain": plain.report,
    "al58263": al58263.report,
    "setup": setup.report,
    "builds": builds.report,
    "tools": tools.report,
    "preparation": preparation.report,
    "scale": scale.report,
}

parser = argparse.ArgumentParser(prog="python -m tests.benchmarks", description=__doc__)
parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
names = parser.parse_args().sections or list(SECTIONS)
if unknown := [name for name in names if name not in SECTIONS]:
    parser.error(f"no section {unknown[0]!r}: choose from {', '.join(SECTIONS)}")
for name in names:
    print(f"## {name.upper() if name in ('spi', 'al58263') else name.capitalize()}\n", flush=True)
    SECTIONS[name]()
