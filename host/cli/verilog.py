"""`scanlight verilog`."""

from argparse import Namespace

from scanlight.gateware.link.uart import usable_rates
from scanlight.host.bitstream.verilog import controller_verilog, driver_verilog
from scanlight.host.cli.plan import print_plan
from scanlight.host.files import replacing
from scanlight.host.panels.file import load_design
from scanlight.host.progress import warn


def run_verilog(arguments: Namespace) -> None:
    design = load_design(arguments.panel, clock_hz=arguments.clock)
    text = driver_verilog(design) if arguments.driver else controller_verilog(design)
    with replacing(arguments.output) as scratch:
        scratch.write_bytes(text.encode())

    print_plan(design)
    for warning in design.plan.warnings:
        warn(warning)
    module = "scanlight_driver" if arguments.driver else "scanlight_controller"
    print(f"\n{arguments.output}: module {module}, for a clock of {design.clock.hz / 1e6:g} MHz")
    if not arguments.driver:
        print("Baud rates:", ", ".join(map(str, usable_rates(design.clock))))
