"""`scanlight build` and `scanlight flash`."""

from argparse import Namespace

from scanlight.host.bitstream.build import build
from scanlight.host.bitstream.flash import flash
from scanlight.host.panels.file import load_design


def run_build(arguments: Namespace) -> None:
    built = build(load_design(arguments.panel), arguments.seed)
    built.save(arguments.output)
    report = built.report
    print(
        f"{arguments.output / 'top.bin'}: {report.logic_cells} logic cells, {report.bram} block "
        f"RAMs, {report.spram} SPRAMs; good for {report.fmax_mhz} MHz, runs at {report.clock_mhz:g}"
    )
    if report.spi_fmax_mhz:
        print(f"SPI is good for {report.spi_fmax_mhz} MHz, and runs at {report.spi_clock_mhz:g}")


def run_flash(arguments: Namespace) -> None:
    design = load_design(arguments.panel)
    flash(design, arguments.seed, arguments.port, arguments.baud)
    # Asking the board what it runs has stopped any stored content.
    stored = ", or a power-up with stored content" if design.panel.standalone else ""
    print(f"Flashed. The panel stays dark until `scanlight push IMAGE`{stored}.")
