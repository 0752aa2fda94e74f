"""Planted faults come back through the real gateware and the real host code."""

import json
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from scanlight.host.board.board import Board
from scanlight.host.board.diagnosis import Fault
from scanlight.host.board.fault_map import MARGIN, fault_map
from scanlight.host.errors import ScanlightError
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.trace import US
from tests.gateware.drivers.cases import design_named
from tests.support import (
    SMALL,
    assert_shows,
    design_of,
    next_picture,
    quick_first,
    random_picture,
    running,
    scanlight,
    wait_for_levels,
)

TESTED = [
    "mbi5353: 15 bits, two lanes, 3.3 V chain",
    "mbi5353: 14 bits, rising edges, no multiplier",
    "mbi5353: 13 bits, 32 lines, one chip at 3.3 V",
    "al5958q",
    "al5958q: 16 bits, one chip, single edge",
    "al5958q: mono, other facts",
    "al58263",
    "al58263: static, automatic, APDM",
    "al58263: static, manual, PWM, mode 1, 3.3 V",
    "al58263: 32 rows that load while lit",
    "al5887",
    "al5887: four on SPI",
]


def found(faults):
    return {(fault.kind, fault.x, fault.y, fault.color) for fault in faults}


@pytest.mark.parametrize("name", quick_first(TESTED, *TESTED[::2], TESTED[-1]))
def test_random_faults_come_back_exactly_and_the_picture_stays(name):
    design = design_named(name)
    panel, picture = design.panel, random_picture(design)
    random = np.random.default_rng(len(name))
    shape = (panel.height, panel.width, 1 if panel.mono else 3)
    leds = [0, np.prod(shape) - 1, *random.choice(np.prod(shape), 10)]
    planted = {np.unravel_index(led, shape): str(random.choice(["open", "short"])) for led in leds}
    bench = Bench(
        design, faults=[f"{kind}:{x},{y},{'rgb'[c]}" for (y, x, c), kind in planted.items()]
    )
    board = Board(bench)
    board.show(picture, "linear")
    before, settings = next_picture(bench), board.set()

    faults = board.diagnose()

    assert len(faults) == len(planted)
    assert found(faults) == {
        (kind, x, y, "mono" if panel.mono else "rgb"[c]) for (y, x, c), kind in planted.items()
    }
    assert not any(before[led] for led in planted)
    np.testing.assert_array_equal(next_picture(bench), before)
    assert board.set() == settings
    assert bench.panel.model.rules.violations == []


@pytest.mark.parametrize("name", ["mbi5353: 16 bits, static", "al5958q", "al58263", "al5887"])
def test_a_clean_panel_has_no_faults_and_stays_dark_without_a_picture(name):
    bench = Bench(design_named(name))
    assert Board(bench).diagnose() == []
    assert not next_picture(bench).any()
    assert bench.panel.model.rules.violations == []


@pytest.mark.parametrize(
    ("name", "fault", "kind", "chip"),
    [
        ("al58263", "thermal:20,0,g", "thermal", 1),
        ("al58263", "watchdog:0,0,b", "watchdog", 0),
        ("al58263", "rext:0,0,r", "rext", 0),
        ("al58263", "do_low:0,0,g", "do_stuck", None),
        ("al5958q: 16 bits, one chip, single edge", "do_high:0,1", "do_stuck", None),
        ("mbi5353: 16 bits, static", "do_high:0,0", "do_stuck", None),
        ("al5887", "thermal:0,3", "thermal", 1),
        ("al5887", "undervoltage:0,0", "undervoltage", 0),
        ("al5887", "missing:0,0", "missing", 0),
        ("al5887: four on SPI", "missing:8,4", "missing", 3),
    ],
)
def test_a_chip_s_or_a_wire_s_fault_has_no_pixel(name, fault, kind, chip):
    (only,) = Board(Bench(design_named(name), faults=[fault])).diagnose()
    assert (only.kind, only.chip, only.x, only.y, only.color) == (kind, chip, None, None, None)


def test_a_grounded_output_is_reported_for_its_column():
    faults = Board(Bench(load_design("al58263"), faults=["ground:17,2,b"])).diagnose()
    assert found(faults) == {("ground", 17, y, "b") for y in range(8)}
    assert {(fault.data_pin, fault.chip, fault.output) for fault in faults} == {(2, 1, "OUT14")}


@pytest.mark.parametrize("chips", [1, 7])
def test_the_chips_in_the_chain_are_counted(bench, chips):
    bench.panel.model = type(bench.panel.model)(replace(bench.panel.hardware, chips=chips))
    (fault,) = Board(bench).diagnose()
    assert fault.kind == "chain_length"
    assert f"has {chips} chip" in fault.detail


def test_a_register_that_did_not_take_is_reported(bench):
    facts = {"bank_codes": [0, 2, 1, 3]}
    bench.panel.model = type(bench.panel.model)(replace(bench.panel.hardware, facts=facts))
    board = Board(bench)
    board.set(current_gain=[10, 20, 30])
    faults = board.diagnose()
    assert {(fault.kind, fault.chip) for fault in faults} == {("register", 0), ("register", 1)}
    assert "color1" in faults[0].detail


def test_the_al5887_reports_a_loss_of_power_once():
    bench = Bench(load_design("al5887"))
    board = Board(bench)
    bench.sleep(0.02)
    bench.panel.power_cycle()
    bench.sleep(0.001)
    assert [fault.kind for fault in board.diagnose()] == ["power_on", "power_on"]
    assert board.diagnose() == []


@pytest.mark.long
def test_only_the_wired_pins_are_heard_and_a_large_panel_takes_several_windows(caplog):
    design = design_of(chip="mbi5353", width=80, height=64, do=[1])
    assert design.plan.waveform.test_words > 1024
    faults = Board(Bench(design, faults=["open:79,63,b", "short:0,32,r", "open:0,0,r"])).diagnose()
    assert found(faults) == {("open", 79, 63, "b"), ("short", 0, 32, "r")}
    assert "d0" in caplog.text


def test_a_64_by_32_panel_takes_under_a_second_of_board_time_and_lights_each_line_briefly():
    bench = Bench(load_design("mbi5353"), record=True)
    assert Board(Bridge(bench)).diagnose() == []
    assert bench.now() < 1

    lat, dck = bench.trace["lat"], bench.trace["dck"]
    edges = np.searchsorted(dck.edges, lat.falls) - np.searchsorted(dck.edges, lat.rises)
    tests = np.flatnonzero(np.isin(edges, (9, 13)))
    assert len(tests) == 2 * 32
    assert (lat.falls[tests + 1] - lat.falls[tests]).max() < 1.5 * US


def test_the_al5958q_lights_a_line_no_longer_than_its_procedure_needs():
    bench = Bench(design_named("al5958q: 16 bits, one chip, single edge"))
    Board(bench).diagnose()
    assert bench.panel.model.longest_lit == pytest.approx(512 / 3 * US, rel=0.01)


def test_what_cannot_be_tested_says_so(bench):
    with pytest.raises(ScanlightError, match="no fault read-out is documented"):
        Board(Bench(load_design("cfd435a"))).diagnose()
    with pytest.raises(ScanlightError, match="no return wire"):
        Board(Bench(design_of(**SMALL, do=False))).diagnose()
    board = Board(bench)
    board.set(sleep=True)
    with pytest.raises(ScanlightError, match="asleep"):
        board.diagnose()


def test_the_command_against_a_virtual_board(small, small_file, tmp_path):
    levels, picture = tmp_path / "levels.npy", np.full((3, 20, 3), 255, np.uint8)
    Image.fromarray(picture).save(tmp_path / "white.png")
    planted = ["--fault", "open:3,1,g", "--fault", "short:17,0,r"]
    with running("virtual", small_file, "--levels", levels, *planted) as port:
        scanlight("push", tmp_path / "white.png", "--port", port, check=True)
        picture[1, 3, 1] = picture[0, 17, 0] = 0
        wait_for_levels(levels, picture.astype(np.uint16) * 257 & 0xFFF8)
        result = scanlight("diagnose", "--port", port, "--json", "-o", tmp_path / "map.png")
        text = scanlight("diagnose", "--port", port).stdout

    assert result.returncode == 3
    keys = ("x", "y", "color", "kind", "chip")
    found = json.loads(result.stdout)["faults"]
    faults = [tuple(fault[key] for key in keys) for fault in found]
    assert faults == [(17, 0, "r", "short", 1), (3, 1, "g", "open", 0)]
    assert "3,1 g open d0 chip 0 OUTG12" in " ".join(text.split())
    assert_shows(small, np.load(levels), picture)
    with Image.open(tmp_path / "map.png") as drawn:
        assert drawn.tobytes() == fault_map((20, 3), [Fault(**each) for each in found]).tobytes()


def test_the_map_has_the_mark_in_its_place_with_rulers_and_a_legend_line_for_each_kind():
    short = Fault(17, 2, "r", "short", 1, 0, "OUTR1", "")
    wire = Fault(None, None, None, "stuck", None, 0, None, "")
    clean, one, two = (np.array(fault_map((24, 3), each)) for each in ([], [short], [short, wire]))
    pitch = 768 // 24
    leds = np.s_[MARGIN : MARGIN + 3 * pitch, MARGIN:]
    changed = np.argwhere((one[leds] != clean[leds]).any(axis=2)) // pitch
    assert np.unique(changed, axis=0).tolist() == [[2, 17]]
    assert clean[:MARGIN, MARGIN:].any() and clean[MARGIN:, :MARGIN].any()
    assert (one[leds[0].stop :] == (255, 32, 32)).all(axis=2).any()
    assert len(two) > len(one)


def test_a_wrong_fault_is_refused(small_file, refusal):
    assert "KIND:X,Y,COLOR" in refusal("virtual", small_file, "--fault", "open")
    assert "'open'" in refusal("virtual", small_file, "--fault", "opne:1,1,r")
    assert "outside" in refusal("virtual", small_file, "--fault", "open:20,1,r")


def as_first_released(board):
    """Those bitstreams lack the word which says that a test sets up its own state."""
    registers = (*board.settings.registers[:-1], 0)
    board.use(lambda feed: feed.write_settings(replace(feed.settings, registers=registers)))


OWN_STATES = [
    ("al5887", dict(led_global_off=1)),
    ("al5887: four on SPI", dict(led_global_off=1, open_mask=1, open_mask0=255, fault_wait=3)),
    ("al5958q", dict(current=0.6)),
    ("al5958q: 16 bits, one chip, single edge", dict(current_setting=1)),
]


@pytest.mark.parametrize(("name", "changes"), OWN_STATES)
def test_a_test_runs_in_its_own_state_and_leaves_the_user_s(name, changes):
    design = design_named(name)
    bench = Bench(design, faults=["open:1,0,g"])
    board = Board(bench)
    board.show(random_picture(design), "linear")
    settings = board.set(**changes)
    before = next_picture(bench)

    for _ in range(2):
        assert found(board.diagnose()) == {("open", 1, 0, "g")}

    np.testing.assert_array_equal(next_picture(bench), before)
    assert board.set() == settings
    assert bench.panel.model.rules.violations == []


@pytest.mark.parametrize(("name", "changes"), OWN_STATES[::2])
def test_a_bitstream_that_would_test_in_the_user_s_state_refuses_a_wrong_one(name, changes):
    board = Board(Bench(design_named(name)))
    as_first_released(board)
    assert board.diagnose() == []
    board.set(**changes)
    with pytest.raises(ScanlightError, match=r"flash .* again"):
        board.diagnose()


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("mbi5353: 16 bits, static", "power_saving"),
        ("al58263: static, automatic, APDM", "power_saving"),
        ("al58263: static, automatic, APDM", "sleep_mode"),
        ("al5958q: 16 bits, one chip, single edge", "sleep_mode"),
    ],
)
def test_a_state_that_a_test_cannot_leave_is_refused(name, field):
    board = Board(Bench(design_named(name)))
    board.set(**{field: 1})
    with pytest.raises(ScanlightError, match=f"set {field}=0"):
        board.diagnose()


def test_a_fault_that_a_setting_keeps_from_being_seen_is_named(caplog):
    board = Board(Bench(design_named("al58263: static, automatic, APDM")))
    board.set(gck_watchdog=0)
    assert board.diagnose() == []
    assert "not tested: a lost grey clock" in caplog.text


def test_the_al5958q_is_not_tested_where_the_least_gain_would_overload_a_row_switch():
    bench = Bench(design_named("al5958q: the gain with every frame"))
    with pytest.raises(ScanlightError, match=r"0\.96 A"):
        Board(bench).diagnose()
    assert bench.panel.model.rules.violations == []
