"""The gateware in a design that has another clock than the boards' 48 MHz."""

import numpy as np
import pytest

from scanlight import InputError, VirtualBoard, load_design, make_driver
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.link.uart import usable_rates
from scanlight.gateware.protocol import Op
from scanlight.host.cli.plan import plan_facts
from scanlight.host.link.packets import encode_packet
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.measure import measure
from tests.gateware.drivers.cases import PANELS, design_named, small_design
from tests.support import assert_shows, frame_packet, quick_first, random_picture

MEGAHERTZ = (12, 25, 50, 100, 150)
FAMILIES = ("mbi5353", "al5958q", "al58263", "cfd435a", "al5887", "fm6126a", "fm6363", "dp3264")


def at(mhz, design):
    """With two chips in the chain, and at whatever rates this clock allows."""
    table = {key: getattr(design.panel, key) for key in ("chip", "height", "rows", "options")}
    table |= {key: value for key in ("scan", "grey_bits") if (value := getattr(design.panel, key))}
    return load_design(
        table | {"width": 5 if table["chip"] == "al5887" else 17}, clock_hz=mhz * 1e6
    )


def assert_keeps_every_rule(design):
    bench, picture = Bench(design, record=True), random_picture(design)
    bench.write(frame_packet(design, picture))
    bench.run(bench.backlog)
    bench.sleep(3 * design.plan.waveform.frame_time)
    cycle = bench.next_cycle()

    assert bench.panel.model.rules.violations == []
    assert_shows(design, bench.panel.picture(cycle), picture)
    planned = plan_facts(design)
    measured = {key: value for key, value in measure(bench.trace, cycle).items() if planned[key]}
    assert measured == pytest.approx({key: planned[key] for key in measured}, rel=0.01)


_QUICK = [*zip(FAMILIES, (100, 50, 25, 100, 25, 100, 50, 25), strict=True)]


@pytest.mark.parametrize(
    "case", quick_first([(chip, mhz) for chip in CHIPS for mhz in MEGAHERTZ], *_QUICK), ids=str
)
def test_every_chip_shows_its_picture_and_breaks_no_rule(case):
    chip, mhz = case
    assert_keeps_every_rule(at(mhz, small_design(chip)))


@pytest.mark.long
@pytest.mark.parametrize("mhz", [25, 50, 100])
@pytest.mark.parametrize("name", PANELS)
def test_so_do_their_other_modes(name, mhz):
    table = {key: value for key, value in PANELS[name].items() if key not in ("fps", "refresh")}
    assert_keeps_every_rule(load_design(table, clock_hz=mhz * 1e6))


@pytest.mark.long
@pytest.mark.parametrize("mhz", MEGAHERTZ[1:])
@pytest.mark.parametrize("chip", ["mbi5353", "al5958q", "al58263", "al5887"])
def test_a_host_streams_to_the_controller_and_finds_its_faults(chip, mhz):
    design = at(mhz, small_design(chip))
    board, picture = VirtualBoard(design, faults=["open:3,0,g"]), random_picture(design)
    picture[0, 3, 1] = 0
    for shown in (np.zeros_like(picture), picture):
        board.stream(shown, "linear")
    assert_shows(design, board.levels(), picture)
    assert board.link.query().link_errors == 0
    assert [(fault.kind, fault.x, fault.y) for fault in board.diagnose()] == [("open", 3, 0)]
    assert board.violations == []


@pytest.mark.parametrize(
    ("mhz", "rates"),
    [(12, [3, 1]), (25, [1]), (50, [3, 1]), (57, [3, 1]), (100, [6, 3, 1]), (144, [12, 6, 3, 1])],
)
def test_the_link_answers_at_every_rate_that_the_clock_divides_into(mhz, rates, small):
    design = load_design(small, clock_hz=mhz * 1e6)
    assert list(usable_rates(design.clock)) == [rate * 10**6 for rate in rates] + [115_200]
    bench = Bench(design)
    for tag, baud in enumerate(usable_rates(design.clock), 1):
        bench.set_baud(baud)
        bench.write(encode_packet(Op.QUERY, tag))
        bench.sleep(45 * 10 / baud)
        assert bench.take_received().startswith(b"01%02x" % tag)


@pytest.mark.parametrize("chip", CHIPS)
def test_every_example_is_planned_for_any_clock(chip):
    for mhz in np.geomspace(12, 150, 9).round(3):
        assert load_design(design_named(chip), clock_hz=mhz * 1e6).plan.waveform.mode.fps > 0


@pytest.mark.parametrize("hz", [50, 11.9e6, 151e6, float("nan")])
def test_a_clock_out_of_range_is_refused(hz):
    with pytest.raises(InputError, match="from 12 to 150 MHz"):
        make_driver("mbi5353", clock_hz=hz)
