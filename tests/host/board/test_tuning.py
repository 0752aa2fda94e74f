"""`set`, against the real gateware."""

import numpy as np
import pytest

from scanlight.host.board.board import Board
from scanlight.host.cli import main
from scanlight.host.cli.control import read_changes
from scanlight.host.errors import InputError
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.bench import Bench
from tests.gateware.drivers.cases import PANELS
from tests.support import assert_shows, design_of, next_picture, random_picture


@pytest.fixture
def run_set(bench, on_the_port, capsys):
    on_the_port(bench)

    def run(*words):
        assert main(["set", *words]) == 0
        return dict(line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines())

    return run


def test_brightness_and_white_change_the_shown_picture_and_outlast_a_push():
    design = design_of(**PANELS["mbi5353: 15 bits, two lanes, 3.3 V chain"])
    bench = Bench(design)
    for seed in (1, 2):
        picture = random_picture(design, seed)
        Board(bench).show(picture, "linear")
        if seed == 1:
            Board(bench).set(brightness=0.5, white=[1, 0.5, 0.25])
        dimmed = np.rint(257.0 * picture * [0.5, 0.25, 0.125]).astype(np.uint16)
        assert_shows(design, next_picture(bench), dimmed)


def test_a_set_gamma_is_for_this_picture_and_later_ones(bench, small, run_set):
    picture = random_picture(small)
    Board(bench).show(picture)
    run_set("gamma=linear")
    assert_shows(small, next_picture(bench), picture)
    Board(bench).show(picture[::-1])
    assert_shows(small, next_picture(bench), picture[::-1])


def test_the_ways_to_write_a_change(run_set):
    assert run_set("brightness", "40%", "blank") == {"brightness": "0.4", "blank": "on"}
    assert run_set("unblank", "stagger_delay=0b10") == {"blank": "off", "stagger_delay": "2"}
    listed = run_set()
    assert (listed["brightness"], listed["global2"]) == ("0.4", "0x0A10")
    assert "scan_lines" not in listed


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("brightness=2", "from 0 to 1"),
        ("brightness=nan", "from 0 to 1"),
        ("white=1,1", "one value or 3"),
        ("gamma=steep", "srgb"),
        ("stagger_delay=4", "from 0 to 3"),
        ("spwm_mode=3", "must stay"),
        ("global1=0", "must stay"),
        ("constant_gain=2", "reserved"),
        ("adjustable_gain=1", "--force"),
        ("current=5", "needs rext"),
        ("dead_time_ns=2000", "flash again"),
        ("brihgtness=1", "'brightness'"),
        ("brightness", "needs a value"),
    ],
)
def test_a_refused_change_changes_nothing(change, cause, run_set, refusal):
    before = run_set()
    assert cause in refusal("set", "blank=on", change)
    assert run_set() == before


def test_force_raises_a_gain_without_rext(run_set):
    assert run_set("adjustable_gain=1", "--force") == {"adjustable_gain": "1"}


@pytest.mark.parametrize(
    ("chip", "limit"),
    [("mbi5353", 20), ("al5958q", 20), ("al58263", 55), ("cfd435a", 20), ("al5887", 70)],
)
def test_a_current_reaches_the_chips_and_too_much_is_refused(chip, limit):
    design = load_design(chip)
    bench = Bench(design)
    board = Board(bench)
    board.set(current=6)
    bench.sleep(4 * design.plan.waveform.frame_time)
    bench.panel.model.rules.closest.clear()
    board.show(random_picture(design))
    bench.next_cycle()
    assert 5.6 < bench.panel.model.rules.closest["IOUT"].measured < 6.04
    with pytest.raises(InputError, match=f"{limit} mA"):
        board.set(current=limit + 1)


def test_currents_are_given_by_led_colour():
    panel = dict(chip="al58263", width=16, height=1, color_order="gbr", rext=[1000, 2000, 4000])
    assert design_of(**panel).plan.currents == pytest.approx([13.5, 6.75, 3.38], rel=0.01)
    plan = design_of(**panel, options={"current": [4, 3.42, 6]}).plan
    assert plan.currents == pytest.approx([4, 3.42, 6], rel=0.04)
    assert plan.registers["gain"][0] == 32


@pytest.mark.parametrize(
    "name",
    [
        "mbi5353: 16 bits, static",
        "al5958q: 16 bits, one chip, single edge",
        "al58263: static, automatic, APDM",
        "al58263: mono, direct rows, 12 bits behind zeros",
        "al5887: four on SPI",
    ],
)
def test_the_chips_sleep_and_wake_to_the_same_picture(name):
    design = design_of(**PANELS[name])
    bench = Bench(design)
    board, cycles = Board(bench), bench.panel.model.cycles
    settle = 5 * design.plan.waveform.frame_time + 0.005
    board.show(random_picture(design), "linear")
    before = next_picture(bench)

    board.set(sleep=True)
    bench.sleep(settle)
    cycles.clear()
    bench.sleep(settle)
    assert not any(cycle.levels.any() for cycle in cycles)

    board.set(sleep=False)
    bench.sleep(settle)
    np.testing.assert_array_equal(next_picture(bench), before)
    assert bench.panel.model.rules.violations == []


def test_set_reads_units_and_hex_words():
    typed = ["max_amps=500mA", "reg2=5FC0", "reg3=40", "current=10mA,5,5", "brightness=20%"]
    values = dict(max_amps=0.5, reg2=0x5FC0, reg3=40, current=[10, 5, 5], brightness=0.2)
    assert dict(read_changes(typed)) == values
