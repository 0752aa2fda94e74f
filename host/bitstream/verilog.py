"""The controller or a driver as plain Verilog, for a design in any language on any FPGA."""

from pathlib import Path
from tempfile import TemporaryDirectory

from amaranth import Value
from amaranth.back import rtlil
from amaranth.hdl._ir import PortDirection
from amaranth.lib import wiring

from scanlight.gateware.controller import Controller
from scanlight.gateware.design import Design
from scanlight.host.bitstream.toolchain import run_tool
from scanlight.host.panels.description import Description

# `proc` leaves no `always @*` block, which a simulator may not run until an input changes.
_SCRIPT = "read_rtlil top.il; proc; memory_collect; opt_clean; write_verilog -norename top.v"


def controller_verilog(design: Design) -> str:
    controller = Controller(design, Description.of(design).encode())
    return _verilog(controller, "scanlight_controller", ("rx", "tx", "pins"))


def driver_verilog(design: Design) -> str:
    return _verilog(design.plan.driver(), "scanlight_driver", ("frame", "levels", "pins"))


def _verilog(component: wiring.Component, name: str, members: tuple[str, ...]) -> str:
    """Only `members` become ports. Other inputs keep their levels at rest."""
    directions = {wiring.In: PortDirection.Input, wiring.Out: PortDirection.Output}
    ports = {
        "__".join(path): (Value.cast(port), directions[member.flow])
        for path, member, port in component.signature.flatten(component)
        if path[0] in members
    }
    netlist = rtlil.convert(component, name=name, ports=ports, emit_src=False)
    with TemporaryDirectory() as folder:
        Path(folder, "top.il").write_bytes(netlist.encode())
        run_tool("yosys", "-q", "-p", _SCRIPT, folder=Path(folder))
        return Path(folder, "top.v").read_text("utf-8")
