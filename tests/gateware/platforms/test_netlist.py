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
from tests.gateware.platforms.netlist import netlist_trace
from tests.support import assert_shows, frame_packet, quick_first, random_picture

pytestmark = pytest.mark.skipif(not shutil.which("iverilog"), reason="iverilog is not installed")


@pytest.mark.parametrize("chip", quick_first(CHIPS, "mbi5353"))
def test_the_netlist_shows_the_picture_and_matches_the_twins(chip):
    design = small_design(chip)
    if any(option.name == "visits" for option in CHIPS[chip].options):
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
