"""`scanlight build` and `scanlight flash`."""

from argparse import Namespace

from scanlight.host.bitstream.build import build
from scanlight.host.bitstream.flash import blank_if_running, find_programmer, program
from scanlight.host.panels.file import load_design
from scanlight.host.progress import warn


def run_build(arguments: Namespace) -> None:
    built = build(load_design(arguments.panel), arguments.seed)
    built.save(arguments.output)
    report = built.report
    print(
        f"{arguments.output / 'top.bin'}: {report.logic_cells} logic cells, {report.bram} block "
        f"RAMs, {report.spram} SPRAMs; good for {report.fmax_mhz} MHz, runs at {report.clock_mhz:g}"
    )


def run_flash(arguments: Namespace) -> None:
    design = load_design(arguments.panel)
    programmer = find_programmer(design.board.programmer)
    for warning in design.plan.warnings:
        warn(warning)
    built = build(design, arguments.seed)
    blank_if_running(arguments.port, arguments.baud)
    program(programmer, built.bitstream)
    print("Flashed. The panel stays dark until `scanlight push IMAGE`.")
