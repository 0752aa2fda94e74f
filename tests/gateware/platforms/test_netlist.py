"""The built netlist does what the simulation twins do, edge for edge."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from scanlight.gateware.design import Design
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.protocol import Area, Op
from scanlight.host.link.packets import encode_packet
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.panel import VirtualPanel
from tests.gateware.drivers.cases import small_design
from tests.gateware.link.spi_sender import SpiBench
from tests.gateware.platforms.netlist import netlist_trace
from tests.support import SMALL, assert_shows, design_of, frame_packet, quick_first, random_picture

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")


_BRIEF = dict(chip="hub75", width=16, grey_bits=8, fps=5000)
OTHER_KINDS = {
    "three lanes, two-wire rows": _BRIEF | dict(height=6, scan=2, rows="two_wire"),
    "two chains": _BRIEF | dict(height=8, layout=dict(tiles=[1, 2], chain_per_row=True)),
    "33 lines, two colours": _BRIEF
    | dict(height=33, scan=33, fps=1000, rows="sm5368", color_order="rg"),
    "levels in shares": dict(chip="al58263", width=16, height=2, grey_bits=12, refresh=10_000),
}


@pytest.mark.parametrize("chip", quick_first([*CHIPS, *OTHER_KINDS], "mbi5353"))
def test_the_netlist_shows_the_picture_and_matches_the_twins(chip):
    design = design_of(**OTHER_KINDS[chip]) if chip in OTHER_KINDS else small_design(chip)
    if "visits" in design.plan.chip.defaults:
        design = Design.of(replace(design.panel, options={"visits": 4}))
    picture = random_picture(design)
    # A frame alone keeps the slow run short.
    bench = Bench(design, record=True)
    bench.write(frame_packet(design, picture))
    bench.write(encode_packet(Op.QUERY, 2, 64 * Area.NOTHING))
    while not bench.next_cycle().levels.any():
        pass
    if design.plan.waveform.devices:
        bench.sleep(design.plan.waveform.load_time)
    twin = bench.trace

    built = netlist_trace(design, {"rx": twin["rx"]} | bench.answers, twin.end)

    panel = VirtualPanel(design)
    panel.feed(built)
    assert panel.model.rules.violations == []
    assert_shows(design, panel.picture(panel.model.cycles[-1]), picture)
    for pin in design.pins:
        if pin.kind in ("output", "clock"):
            assert built[pin.name].initial == twin[pin.name].initial
            np.testing.assert_array_equal(built[pin.name].edges, twin[pin.name].edges, pin.name)


@pytest.mark.long
def test_the_netlist_takes_the_flash_s_bus_back_and_a_frame_by_spi():
    """Here SCK is a real clock, and its pad is really the player's too."""
    design = design_of(**SMALL, link="spi", standalone=True)
    bench, picture = SpiBench(design, record=True), random_picture(design)
    bench.write(encode_packet(Op.QUERY, 1))
    bench.sleep(50e-6)
    bench.transfer(frame_packet(design, picture))
    while not bench.next_cycle().levels.any():
        pass
    twin = bench.trace

    inputs = {name: twin[name] for name in ("rx", "spi_cs", "spi_sck", "spi_mosi")}
    built = netlist_trace(design, inputs, twin.end)

    panel = VirtualPanel(design)
    panel.feed(built)
    assert panel.model.rules.violations == []
    assert_shows(design, panel.picture(panel.model.cycles[-1]), picture)
    assert built["flash_cs"].initial and not len(built["flash_cs"].edges)
    # The player holds it low until the UART speaks, and then only the sender clocks it.
    assert not built["flash_sck"].initial
    assert len(built["flash_sck"].rises) == 1 + len(twin["spi_sck"].rises)
