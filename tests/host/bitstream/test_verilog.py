"""The core in someone else's design: as Verilog, and on another vendor's FPGA."""

import re
import shutil
import subprocess

import numpy as np
import pytest
from amaranth.back import rtlil, verilog
from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.versa_ecp5 import VersaECP5Platform

from scanlight import Controller, load_design, make_driver
from scanlight.gateware.protocol import Op
from scanlight.host.bitstream.toolchain import run_tool
from scanlight.host.bitstream.verilog import controller_verilog
from scanlight.host.cli import main
from scanlight.host.link.packets import decode_reply, encode_packet
from scanlight.host.virtual.engines.base import Timebase
from scanlight.host.virtual.panel import VirtualPanel
from scanlight.host.virtual.serial_line import UartDecoder, uart_edges
from scanlight.host.virtual.trace import US, Trace, Wire
from tests.support import (
    SMALL,
    assert_shows,
    design_of,
    frame_packet,
    in_chain_order,
    quick_first,
    random_picture,
    write_panel,
)

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")

PANEL = dict(chip="mbi5353", width=20, height=2, grey_bits=13, options={"invert_rows": True})
PLAIN = dict(chip="fm6126a", width=20, height=4, grey_bits=8, fps=5000)
DRIVERS = {f"{mhz} MHz": (PANEL, mhz) for mhz in (25, 50, 100)} | {"plain": (PLAIN, 50)}

# A cycle is two steps. The pins are read in the middle of each, when they have settled.
_TESTBENCH = """
module testbench;
    reg clk = 0;
    always #1 clk = !clk;
    {wires}
    {stimulus}
    {module} core (.clk(clk), .rst(1'b0), {ports});
    always @(negedge clk) $display("%b", {{{watched}}});
    initial #{steps} $finish;
endmodule
"""
_LEVELS = """
    reg [15:0] levels [0:{last}];
    initial $readmemh("levels.hex", levels);
    integer position = 0;
    wire take, ready;
    always @(posedge clk) position <= take ? 0 : position + ready;
"""


def in_icarus(folder, design, module, stimulus, ports, cycles, outputs=()):
    """The pins of the module in `folder`/core.v, and its further `outputs`."""
    pins = [pin for pin in design.plan.pins if pin.kind != "input"]
    widths = {pin.name: 2 if pin.kind == "clock" else 1 for pin in pins} | dict.fromkeys(outputs, 1)
    ports = ports | {f"pins__{pin.name}": pin.name for pin in pins}
    ports |= {f"pins__do{number}": "1'b1" for number in design.plan.waveform.do_pins}
    testbench = _TESTBENCH.format(
        wires="".join(f"wire [{width - 1}:0] {name};" for name, width in widths.items()),
        stimulus=stimulus,
        module=module,
        ports=", ".join(f".{port}({wire})" for port, wire in ports.items()),
        watched=", ".join(f"{name}[0], {name}[{width - 1}]" for name, width in widths.items()),
        steps=2 * cycles + 1,
    )
    (folder / "testbench.v").write_text(testbench)
    subprocess.run(["iverilog", "-g2012", "testbench.v", "core.v"], cwd=folder, check=True)
    log = subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True)

    # An unknown level on any pin fails here.
    rows = [[int(digit) for digit in line] for line in log.splitlines() if "finish" not in line]
    halves = np.reshape(rows, (len(rows), len(widths), 2)).swapaxes(0, 1).reshape(len(widths), -1)
    time_of = Timebase(design.clock).time_of
    wires = {
        name: Wire(bool(levels[0]), time_of(1 + np.flatnonzero(np.diff(levels))))
        for name, levels in zip(widths, halves, strict=True)
    }
    return Trace(wires, 0, time_of(2 * len(rows)))


def assert_model_shows(design, trace, picture):
    panel = VirtualPanel(design)
    panel.feed(trace)
    assert panel.model.rules.violations == []
    assert_shows(design, panel.picture(panel.model.cycles[-1]), picture)


def export(folder, *flags, panel=PANEL):
    panel = write_panel(folder / "panel.toml", **panel)
    assert main(["verilog", panel, *flags, "-o", str(folder / "core.v")]) == 0
    assert "SB_" not in (folder / "core.v").read_text()


@needs_icarus
@pytest.mark.parametrize("case", quick_first(DRIVERS, "25 MHz", "plain"))
def test_the_exported_driver_lights_its_chip_model(case, tmp_path):
    panel, mhz = DRIVERS[case]
    export(tmp_path, "--driver", "--clock", f"{mhz}M", panel=panel)
    design = load_design(panel, clock_hz=mhz * 1e6)
    levels = 257 * in_chain_order(design, picture := random_picture(design)).astype(int)
    np.savetxt(tmp_path / "levels.hex", levels, "%04x")
    ports = dict(frame__waiting="1'b0", frame__take="take", levels__ready="ready")
    ports |= dict(levels__valid="1'b1", levels__payload="levels[position]")
    stimulus = _LEVELS.format(last=len(levels) - 1)
    cycles = round(
        (3.3 if case == "plain" else 2.1) * design.clock.hz / design.plan.waveform.mode.fps
    )

    trace = in_icarus(tmp_path, design, "scanlight_driver", stimulus, ports, cycles)

    assert_model_shows(design, trace, picture)


@needs_icarus
@pytest.mark.long
def test_the_exported_controller_shows_a_frame_and_answers(tmp_path):
    export(tmp_path, "--clock", "24 MHz")
    design, baud = load_design(PANEL, clock_hz=24e6), 6_000_000
    picture = random_picture(design)
    edges, _ = uart_edges(frame_packet(design, picture, 7) + encode_packet(Op.QUERY, 8), US, baud)
    steps = enumerate(2 * Timebase(design.clock).cycle_at(edges))
    stimulus = (
        f"reg rx = 1; initial begin {''.join(f'rx <= #{at} {n % 2};' for n, at in steps)} end"
    )
    cycles = round(3.1 * design.clock.hz / design.plan.waveform.mode.fps)

    ports = dict(rx="rx", tx="tx")
    trace = in_icarus(tmp_path, design, "scanlight_controller", stimulus, ports, cycles, ["tx"])

    assert_model_shows(design, trace, picture)
    reply = decode_reply(UartDecoder().feed(trace["tx"].edges, trace.end, baud).strip())
    assert (reply.accepted_tag, reply.query_tag) == (7, 8)


@pytest.mark.parametrize("chip", quick_first(["mbi5353", "al5887", "hub75"], "mbi5353"))
def test_amaranth_converts_a_driver_and_the_controller_as_they_are(chip):
    assert re.search(r"output \w*\s*levels__ready", verilog.convert(make_driver(chip)))
    assert "SB_" not in verilog.convert(Controller(load_design(chip)))


@pytest.mark.parametrize(
    ("platform", "has_spram"),
    [(ICEBreakerPlatform, True), (ICE40HX8KBEVNPlatform, False), (VersaECP5Platform, False)],
)
def test_only_an_fpga_that_has_spram_gets_it(platform, has_spram):
    netlist = rtlil.convert(Controller(load_design("hub75")), platform=platform())
    assert set(re.findall(r"SB_\w+", netlist)) == ({"SB_SPRAM256KA"} if has_spram else set())


@pytest.mark.parametrize("chip", quick_first(["mbi5353", "al5887", "fm6126a"], "mbi5353"))
def test_a_driver_synthesises_for_an_ecp5(chip, tmp_path):
    netlist = rtlil.convert(make_driver(chip, clock_hz=100e6), platform=VersaECP5Platform())
    (tmp_path / "top.il").write_bytes(netlist.encode())
    script = "read_rtlil top.il; synth_ecp5 -top top; check -assert; tee -o cells stat"
    run_tool("yosys", "-q", "-p", script, folder=tmp_path)
    cells = set(re.findall(r"(?m)^ +\d+ +([A-Z]\w+)$", (tmp_path / "cells").read_text()))
    assert {"LUT4", "TRELLIS_FF", "DP16KD"} <= cells


@pytest.mark.parametrize(
    ("clock", "cause"), [("fast", "such as 50M"), ("1.2.3M", "1.2.3M"), ("200M", "12 to 150 MHz")]
)
def test_a_wrong_clock_is_refused_and_writes_nothing(clock, cause, tmp_path, refusal):
    assert cause in refusal("verilog", "mbi5353", "--clock", clock, "-o", tmp_path / "core.v")
    assert list(tmp_path.iterdir()) == []


def test_the_controller_s_spi_pins_are_ports():
    text = controller_verilog(design_of(**SMALL, link="spi", standalone=True))
    top = text[text.index("module scanlight_controller(") :].partition("endmodule")[0]
    for port in ("input pins__spi_cs", "input pins__spi_sck", "output pins__flash_oe"):
        assert f"{port};" in top
