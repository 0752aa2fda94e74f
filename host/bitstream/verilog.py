"""The controller or a driver as plain Verilog, for a design in any language on any FPGA."""

from pathlib import Path
from tempfile import TemporaryDirectory

from amaranth import Module, Signal
from amaranth.back import rtlil
from amaranth.lib import wiring

from scanlight.gateware.controller import Controller
from scanlight.gateware.design import Design
from scanlight.host.bitstream.toolchain import run_tool
from scanlight.host.panels.description import Description

_SCRIPT = "; ".join(
    [
        "read_rtlil top.il",
        # This leaves no `always @*` block, which a simulator may not run until an input changes.
        "proc",
        "memory_collect",
        # A memory's output starts at zero, as in Amaranth, so no pin is ever unknown.
        "setundef -zero -params t:$mem_v2",
        "opt_clean",
        "write_verilog top.v",
    ]
)


def controller_verilog(design: Design) -> str:
    controller = Controller(design, Description.of(design).encode())
    return _verilog(design, controller, "scanlight_controller", ("rx", "tx", "pins"))


def driver_verilog(design: Design) -> str:
    return _verilog(design, design.plan.driver(), "scanlight_driver", ("frame", "levels", "pins"))


def _verilog(design: Design, core: wiring.Component, name: str, members: tuple[str, ...]) -> str:
    """Only `members` become ports. Other inputs keep their levels at rest."""
    m = Module()
    m.submodules.core = core
    inverted = [("pins", pin.name) for pin in design.pins if pin.inverted]
    ports = []
    for path, member, inner in core.signature.flatten(core):
        if path[0] in members:
            ports.append(port := Signal.like(inner, name="__".join(path)))
            if member.flow == wiring.In:
                m.d.comb += inner.eq(port)
            else:
                m.d.comb += port.eq(~inner if path in inverted else inner)
    netlist = rtlil.convert(m, name=name, ports=ports, emit_src=False)
    with TemporaryDirectory() as folder:
        Path(folder, "top.il").write_bytes(netlist.encode())
        run_tool("yosys", "-q", "-p", _SCRIPT, folder=Path(folder))
        return Path(folder, "top.v").read_text("utf-8")
