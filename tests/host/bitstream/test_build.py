import json

import pytest

from scanlight.host.bitstream import build as build_module
from scanlight.host.bitstream.build import build
from scanlight.host.cli import main
from scanlight.host.errors import ScanlightError
from scanlight.host.panels.file import example_names, load_design
from tests.support import quick_first

_QUICK = ("mbi5353", "al5958q", "al58263", "cfd435a", "al5887", "hub75", "fm6373")


@pytest.mark.parametrize("example", quick_first(example_names(), *_QUICK))
def test_every_example_is_small_and_meets_timing(example, tmp_path):
    assert main(["build", example, "-o", str(tmp_path)]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["logic_cells"] <= (2000 if load_design(example).banks.grouping else 1600)
    assert report["clock_mhz"] == 48
    assert report["fmax_mhz"] >= 52
    assert b"\x7e\xaa\x99\x7e" in (tmp_path / "top.bin").read_bytes()[:256]


def test_a_build_that_misses_timing_fails(monkeypatch):
    monkeypatch.setattr(build_module, "BOARD_HZ", 120_000_000)
    with pytest.raises(ScanlightError, match="misses timing"):
        build(load_design("mbi5353"))


@pytest.mark.long
@pytest.mark.parametrize(
    "panel",
    [
        dict(chip="fm6127", width=128, height=128, scan=32, rows="sm5368"),
        dict(chip="fm6127", width=32, height=128, scan=32, rows="two_wire"),
        dict(chip="hub75", width=32, height=32, board="hx8k"),
    ],
    ids=["two long chains", "two chains of 16 bits", "hx8k"],
)
def test_the_largest_plain_designs_are_small_and_meet_timing(panel):
    report = build(load_design(panel)).report
    assert report.logic_cells <= 2000 and report.fmax_mhz >= 52


@pytest.mark.parametrize("standalone", quick_first([True, False], True))
def test_spi_meets_timing_in_both_domains(standalone, tmp_path):
    panel = dict(chip="mbi5353", width=128, height=128, link="spi", standalone=standalone)
    built = build(load_design(panel))
    built.save(tmp_path)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["fmax_mhz"] >= 52 and report["spi_fmax_mhz"] >= report["spi_clock_mhz"] == 30
    clocks = json.loads((built.folder / "timing.json").read_text())["fmax"].values()
    assert sorted(round(clock["constraint"]) for clock in clocks) == [30, 48]


def test_a_build_that_misses_timing_on_spi_fails(monkeypatch):
    monkeypatch.setattr(build_module, "TOP_SCK_HZ", 200_000_000)
    panel = dict(chip="mbi5353", width=128, height=128, link="spi", standalone=True)
    with pytest.raises(ScanlightError, match="misses timing on SPI"):
        build(load_design(panel))
