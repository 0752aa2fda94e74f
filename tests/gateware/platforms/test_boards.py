import sys

import pytest
from amaranth.build import Attrs, Clock, Pins, Resource
from amaranth.vendor import LatticeICE40Platform
from amaranth_boards.resources import UARTResource

from scanlight.gateware.platforms.boards import BOARDS
from scanlight.gateware.platforms.packages import io_pins
from scanlight.gateware.platforms.pll import dividers
from scanlight.host.bitstream.build import build
from scanlight.host.cli import main
from scanlight.host.cli.plan import plan_facts
from tests.support import design_of, write_panel

DEMO = dict(chip="mbi5353", width=32, height=32)


class OwnPlatform(LatticeICE40Platform):
    device, package, default_clk = "iCE40UP5K", "SG48", "clk16"
    resources = (
        Resource("clk16", 0, Pins("20", dir="i"), Clock(16e6), Attrs(GLOBAL=True)),
        UARTResource(0, rx="6", tx="9"),
    )
    connectors = ()


@pytest.fixture
def own_board(monkeypatch):
    monkeypatch.setitem(sys.modules, "my_boards", sys.modules[__name__])
    pins = dict(d0=2, dck=3, lat=4, gck=43, do0=44)
    return dict(board="my_boards:OwnPlatform", height=1, pins=pins)


@pytest.mark.parametrize("board", ["icesugar", "hx8k"])
def test_each_board_builds_with_the_flash_player_and_meets_timing(board):
    report = build(design_of(**DEMO, board=board, standalone=True)).report
    assert report.fmax_mhz >= 48
    assert (report.spram == 0) == (board == "hx8k")


def test_a_user_s_own_platform_builds(own_board):
    assert build(design_of(**DEMO | own_board)).report.fmax_mhz >= 48


def test_the_pll_s_dividers():
    assert [each.value for each in dividers(12e6).values()] == [0, 63, 4, 1]
    assert [each.value for each in dividers(48e6).values()] == [0, 15, 4, 4]
    with pytest.raises(ValueError, match="25 MHz"):
        dividers(25e6)


def test_any_pin_can_move_and_more_can_be_added():
    pins = {"dck": "PMOD2 pin 10", "lat": "pmod2:9", "d6": "pmod_0:4", "d7": 44}
    design = design_of(**DEMO, scan=4, pins=pins)
    placed = plan_facts(design)["pins"]
    assert [placed[name] for name in pins] == [
        "PMOD2 pin 10",
        "PMOD2 pin 9",
        "PMOD1A pin 4",
        "FPGA pin 44",
    ]
    assert design.plan.waveform.do_pins == tuple(range(6))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (dict(board="hx8k", width=64), "drives 1024"),
        (dict(board="icebraker"), "'icebreaker'"),
        (dict(board="no_such.module:Board"), "cannot import"),
        (dict(board="pathlib:Path"), "not an iCE40"),
        (dict(board="amaranth_boards.icestick:ICEStickPlatform"), "too small"),
        (dict(pins={"dck": "PMOD1A 1"}), "dck and d0 are both on"),
        (dict(pins={"dck": 6}), "the board's uart"),
        (dict(pins={"dck": "PMOD1A 5"}), "no signal pin"),
        (dict(pins={"dck": 49}), "no I/O pin"),
        (dict(pins={"dck": 1}), "no I/O pin"),
        (dict(pins={"lat": "B5"}), "no I/O pin"),
        (dict(pins={"do0": 24}), "no I/O pin"),
        (dict(board="hx8k", pins={"lat": "A3"}), "no I/O pin"),
        (dict(board="hx8k", pins={"lat": 44}), "no I/O pin"),
        (dict(pins={"gck": 39}), "open-drain"),
        (dict(board="icesugar", pins={"d0": 41}), "open-drain"),
        (dict(pins={"dcl": 44}), "'dck'"),
        (dict(link="spi", board="icesugar"), "give spi_cs, spi_sck, spi_mosi a place under"),
        (dict(link="spi", pins={"lat": 11}), "spi_cs and lat are both on"),
        (dict(link="spi", pins={"lat": 15}), "lat and spi_sck are both on"),
        (dict(link="spi", pins={"spi_cs": 16}), "spi_cs and the board's spi_flash"),
        (dict(link="spi", pins={"spi_mosi": 17}), "spi_mosi and the board's spi_flash"),
        (dict(link="spi", pins={"spi_sck": 14}), "spi_sck and spi_mosi are both on"),
        (dict(link="spi", pins={"spi_sck": "PMOD1A 1"}), "spi_sck and d0 are both on"),
    ],
)
def test_a_wrong_board_or_pin_is_refused(change, cause):
    with pytest.raises(ValueError, match=cause):
        design_of(**DEMO | change)


def test_an_own_platform_needs_its_pins(own_board):
    with pytest.raises(ValueError, match="no pin for d0, dck, lat, gck"):
        design_of(**DEMO | own_board | {"pins": {}})


def test_an_open_drain_pin_can_listen_or_pull_low():
    assert design_of(**DEMO, pins={"do0": 39}).board.fpga_pin("do0") == "39"
    assert (
        design_of(chip="al5887", width=4, height=3, pins={"sda": 40}).board.fpga_pin("sda") == "40"
    )


@pytest.mark.parametrize(("package", "count"), [("SG48", 39), ("CT256", 206), ("CM81", 63)])
def test_a_package_has_as_many_pins_as_lattice_says(package, count):
    assert len(io_pins(package)) == count


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_every_default_place_is_a_pin(board):
    assert set(map(board.fpga_pin, board.pins)) <= io_pins(board.platform().package)


def test_plan_gives_the_fpga_s_pin_beside_the_connector_s(capsys):
    assert main(["plan", "mbi5353"]) == 0
    assert "dck CLK PMOD1B pin 9 FPGA pin 32" in " ".join(capsys.readouterr().out.split())
    assert plan_facts(design_of(**DEMO))["fpga_pins"]["d0"] == "4"


@pytest.mark.parametrize(
    ("change", "signals"),
    [
        (dict(), "do0"),
        (dict(chip="al5887", width=4, height=3), "en, scl, sda"),
        (dict(do=False, pins={"lat": 27}), "lat"),
        (dict(do=False), None),
        (dict(board="icesugar"), None),
    ],
)
def test_plan_says_that_pmod2_is_loaded_wherever_it_uses_it(change, signals):
    warnings = [each for each in design_of(**DEMO | change).plan.warnings if "snap" in each]
    assert [each.partition("wire ")[2] for each in warnings] == ([signals] if signals else [])


def test_plan_shows_the_link_and_its_pins(capsys, tmp_path):
    assert main(["plan", write_panel(tmp_path / "spi.toml", **DEMO, link="spi")]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    assert "Link SPI at up to 30 MHz from the FT2232H" in printed
    assert "spi_cs FPGA pin 11 spi_sck FPGA pin 15 spi_mosi FPGA pin 14" in printed
    assert plan_facts(design_of(**DEMO))["link"] == "uart"


def test_a_return_wire_gives_way_to_spi():
    design = design_of(**DEMO, link="spi", pins={"spi_cs": "PMOD2:1"})
    assert 0 in design_of(**DEMO).plan.waveform.do_pins
    assert 0 not in design.plan.waveform.do_pins


@pytest.mark.long
def test_spi_builds_on_another_board_with_pins():
    pins = {"spi_cs": "J2:35", "spi_sck": "J2:36", "spi_mosi": "J2:37"}
    report = build(design_of(**DEMO, board="hx8k", link="spi", standalone=True, pins=pins)).report
    assert report.fmax_mhz >= 48 and report.spi_fmax_mhz >= 30
