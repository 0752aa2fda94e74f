"""Recordings of other people's controllers, against what their sources say that they hold."""

from functools import cache

import numpy as np
import pytest
from PIL import Image

from scanlight.host.cli import main
from scanlight.host.learn.nearest import nearest_chips
from scanlight.host.learn.picture import recorded_levels
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.readers.reading import read_capture
from scanlight.host.panels.file import load_design
from tests.host.learn.recordings import REAL, anonymous, learn_json, learnt, needs_real, record
from tests.support import quick_first

pytestmark = needs_real

KEYS = ("chip", "chips", "scan", "rows")
TRUTH = {
    "fm6373_card_circle": ("fm6373", 8, 32, "binary"),
    "fm6373_card_ramp": ("fm6373", 8, 32, "binary"),
    "hub75_32x32": ("hub75", 2, 16, "binary"),
    "rpi_fm6126a": ("fm6126a", 4, 16, "binary"),
    "rpi_row_type_1": ("hub75", 4, 32, "two_wire"),
    "rpi_row_type_3": ("hub75", 4, 32, "sm5368"),
    "rpi_row_type_5": ("hub75", 4, 32, "sm5368"),
    "spwm_fm6363": ("fm6363", 8, 32, "sm5368"),
    "spwm_fm6373": ("fm6373", 8, 32, "binary"),
    "spwm_icnd1065l": ("icnd1065l", 8, 32, "sm5368"),
}
DRIVERS = [name for name in TRUTH if name.startswith(("rpi", "spwm"))]


def path_of(name):
    return next(path for path in REAL.parent.rglob(f"{name}.*") if path.suffix != ".png")


@cache
def found_in(name):
    return learnt(read_capture(path_of(name)))


def levels_in(name):
    found = found_in(name)
    return recorded_levels(found, nearest_chips(found)[1]) / 0xFFFF


def words_of(report):
    return {write["lat"]: write["values"][0] for write in report["registers"]}


@pytest.mark.parametrize("name", quick_first(TRUTH, "fm6373_card_circle", "hub75_32x32"))
def test_a_working_controller_is_learnt_and_its_model_accepts_it(name, tmp_path, capsys):
    panel = tmp_path / "learnt.toml"
    report = learn_json(capsys, path_of(name), "--write", panel)
    assert tuple(report[key] for key in KEYS) == TRUTH[name]
    assert not {"visits", "grey_bits"} & set(panel.read_text().split())
    checked = learn_json(capsys, path_of(name), "--panel", panel)
    assert checked["violations"] == [] and checked["checked_cycles"] > 0


@pytest.mark.parametrize("name", quick_first(TRUTH, "fm6373_card_ramp"))
def test_unnamed_probes_give_the_same(name):
    capture, old = anonymous(read_capture(path_of(name)))
    named, found = found_in(name), learnt(capture)
    assert not found.doubts
    assert (found.commands.chips, found.scan, found.rows.kind) == TRUTH[name][1:]
    assert len(found.data_pins) == len(named.data_pins)
    for role in found.signals.roles.keys() - {f"d{pin}" for pin in found.data_pins}:
        assert old[found.signals.roles[role]] == named.signals.roles[role]


def test_the_card_s_circle_comes_out_as_its_source():
    with Image.open(REAL.parent / "fm6373_card_circle.png") as source:
        wanted = (np.asarray(source) / 255) ** 2.8
    assert np.abs(levels_in("fm6373_card_circle") - wanted).max() < 0.02


def test_the_card_s_ramp_rises_to_the_right():
    levels = levels_in("fm6373_card_ramp")
    assert (np.diff(levels, axis=1) >= 0).all() and len(np.unique(levels)) > 100


@pytest.mark.long
@pytest.mark.parametrize("name", DRIVERS)
def test_the_drivers_test_picture(name):
    levels = levels_in(name)
    height, width, _ = levels.shape
    y, x = np.mgrid[:height, :width]
    wanted = np.dstack([255 * x // (width - 1), 255 * y // (height - 1), (7 * x + 13 * y) % 256])
    wanted[x == y] = 255
    assert np.abs(levels - wanted / 255).max() < 0.02


@pytest.mark.long
def test_our_gateware_sends_the_card_s_commands_and_words(tmp_path, capsys):
    learn_json(capsys, path_of("fm6373_card_circle"), "--write", tmp_path / "card.toml")
    result = record(load_design(tmp_path / "card.toml"))
    assert not result.violations
    card, ours = found_in("fm6373_card_circle"), learnt(Capture(result.trace, 1))
    assert set(card.commands.distinct_writes) <= set(ours.commands.distinct_writes)
    for fact in ("vsync_lat", "opening_lats", "write_lat", "row_clocks", "first_strobe_clocks"):
        assert ours.facts[fact] == card.facts[fact]


def test_a_faulty_controller_gets_no_panel_file(tmp_path, capsys):
    assert main(["learn", str(path_of("fm6373_faulty")), "--write", str(tmp_path / "p.toml")]) == 1
    assert "no known row driver" in capsys.readouterr().err
    assert not (tmp_path / "p.toml").exists()


def test_one_pixel_with_no_rate_and_no_oe(capsys):
    report = learn_json(capsys, path_of("icn2053_pixel"))
    assert tuple(report[key] for key in KEYS) == ("icn2053", 8, 8, None)
    assert words_of(report) == {4: 0x0770, 6: 0x7C80, 8: 0x40F7, 10: 0x4040, 2: 0x0008}
    assert report["gck_per_row"] is report["dck_hz"] is None
    assert "Unknown (OE was not recorded)" in report["panel_file"]
    frame = found_in("icn2053_pixel").frame
    assert frame[frame > 0].tolist() == [0xFDC1]


def test_a_check_over_no_whole_cycle_is_no_pass(tmp_path, capsys):
    path, panel = path_of("mbi5153_esp32"), tmp_path / "p.toml"
    report = learn_json(capsys, path, "--write", panel)
    roles = {each["role"]: each["lat"] for each in report["commands"]}
    assert (report["chip"], report["scan"], roles["VSYNC"]) == ("mbi5153", 20, 3)
    checked = learn_json(capsys, path, "--panel", panel, status=1)
    assert (checked["violations"], checked["checked_cycles"]) == ([], 0)
