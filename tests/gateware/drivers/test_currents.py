"""No output carries more than its limit: not at a late power-up, and not between two writes."""

from itertools import permutations

import numpy as np
import pytest

from scanlight.host.errors import InputError
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.simulate import VirtualBoard
from scanlight.host.virtual.trace import NS
from tests.support import assert_shows, design_of, random_picture

CURRENT_RULES = {"IOUT", "IOUTN"}


def panel(chip, rext, width=32, height=2, grey_bits=None, **options):
    keys = dict(chip=chip, width=width, height=height, rext=rext, grey_bits=grey_bits)
    return {key: value for key, value in keys.items() if value} | {"options": options}


# Each has a resistor with which its chips' highest or power-on gain is too much.
PANELS = {
    "mbi5353": panel("mbi5353", 880, grey_bits=13),
    "mbi5353 with colour banks": panel("mbi5353", 880, grey_bits=13, current=[19, 8, 4]),
    "al5958q": panel("al5958q", 650, 64, 1, current=2),
    "al5958q on a slow clock": panel("al5958q", 650, 112, 1, current=1, max_dck_mhz=1),
    "al58263 behind zeros": panel("al58263", 200, current=30),
    "al58263 cut short": panel("al58263", 200, height=8, grey_bits=14, current=30),
    "al58263 static": panel("al58263", 200, height=1, current=30),
    "al58263 static, manual": panel("al58263", 200, height=1, current=30, sync="manual"),
    "cfd435a": panel("cfd435a", 500, grey_bits=13, current=10),
    "al5887 on SPI": panel("al5887", 1000, 6, 4, current=20, bus="spi"),
}


def within_a_command(trace, times):
    """What a chip makes of a command whose start it missed is not documented."""
    return trace["lat"].before(times) if "lat" in trace.wires else np.zeros(len(times), bool)


def moments(trace, start, end):
    """Evenly spread, and just after the longest commands, which the writes are."""
    times = np.linspace(start, end, 40).astype(np.int64)
    if "lat" in trace.wires:
        falls = trace["lat"].between(start, end).falls
        rises = trace["lat"].rises[np.searchsorted(trace["lat"].rises, falls) - 1]
        longest = falls[np.argsort(rises - falls, kind="stable")[:16]]
        times = np.concatenate([times, longest + NS, falls[-8:] + NS])
    return times[~within_a_command(trace, times)].tolist()


@pytest.mark.parametrize("name", PANELS)
def test_chips_that_wake_at_any_moment_of_a_reload_keep_the_limit(name):
    design = design_of(**PANELS[name])
    board = VirtualBoard(design, record=True)
    bench, picture = board.bench, random_picture(design)
    board.show(picture, "linear")
    start = bench.time
    board.show(picture, "linear")
    end = bench.time
    board.show(picture, "linear")
    bench.sleep(3 * design.plan.waveform.frame_time)
    assert_shows(design, board.levels(), picture)
    assert board.violations == []

    trace, model = bench.trace, bench.panel.model
    for moment in moments(trace, start, end):
        woken = type(model)(model.hardware)
        woken.feed(trace.between(moment, trace.end))
        assert "IOUT" in woken.rules.closest, "it never lit"
        assert [each for each in woken.rules.violations if each.rule in CURRENT_RULES] == []


@pytest.mark.parametrize(
    ("design", "delays"),
    [
        (load_design("mbi5353"), [3e-3]),
        (design_of(**panel("al5887", 1000, 6, 4, current=20)), np.arange(0, 7e-3, 1.1e-3)),
    ],
    ids=["the demo panel", "al5887 on I2C"],
)
def test_a_power_cycle_under_the_running_board_keeps_the_limit(design, delays):
    board, picture = VirtualBoard(design), random_picture(design)
    for delay in delays:
        board.stream(picture, "linear")
        board.bench.run(board.bench.backlog)
        board.bench.sleep(delay)
        board.bench.panel.power_cycle()
        board.confirm()
        board.show(picture, "linear")
        assert_shows(design, board.levels(), picture)
        assert CURRENT_RULES & set(board.bench.panel.model.rules.broken) == set()


@pytest.mark.parametrize("rext", [450, 600, 880, 1000, 1300, 2000])
@pytest.mark.parametrize("current", [1, 9.5, 19, 20, [20, 3, 7]])
def test_the_mbi5353_s_global_gain_alone_is_within_the_limit(rext, current):
    plan = design_of(**panel("mbi5353", rext, current=current)).plan
    (word,) = plan.registers["global2"]
    gain = (47.625 if word >> 10 & 1 else 15.875) * (1 + 0.144 * (word >> 6 & 7))
    assert 556 / rext * gain <= 20.1
    assert (np.array(plan.currents) <= np.multiply(current, 1.005)).all()


def test_the_nearest_safe_current_below_is_taken_and_named():
    plan = design_of(**panel("mbi5353", 1000, current=19)).plan
    assert plan.currents == pytest.approx([17.72] * 3, abs=0.01)
    assert plan.registers["write_color_banks"] == (0,)
    assert [each for each in plan.warnings if "19 mA" in each and "17.7 mA" in each]
    assert not any("reach" in each for each in design_of(**PANELS["cfd435a"]).plan.warnings)


def test_a_resistor_that_leaves_no_safe_global_gain_is_refused():
    with pytest.raises(ValueError, match=r"lowest safe gain gives 22\.1 mA"):
        design_of(**panel("mbi5353", 400, current=10))


@pytest.mark.parametrize(
    ("keys", "field", "safe", "milliamps"),
    [
        (panel("mbi5353", 880, constant_gain=3, current_gain=60), "constant_gain", 1, 14.2),
        (panel("al5887", 1000, 4, 3, max_current_option=0), "led_global", 64 - 10, 60.9),
    ],
    ids=["mbi5353", "al5887"],
)
def test_gains_that_are_safe_only_as_a_pair_are_replaced(keys, field, safe, milliamps):
    plan = design_of(**keys).plan
    assert plan.registers[field] == (safe,)
    assert plan.currents == pytest.approx([milliamps] * 3, rel=0.015)
    assert any("alone" in each for each in plan.warnings)


@pytest.mark.parametrize(
    ("keys", "currents"),
    [
        (PANELS["mbi5353"] | {"rext": 1000}, [19, 4, [17, 2, 9]]),
        (panel("al5887", 1200, 4, 3, bus="spi"), [70, 65.7, 68.3, 30]),
    ],
    ids=["mbi5353", "al5887"],
)
def test_no_state_between_two_settings_is_over_the_limit(keys, currents):
    design = design_of(**keys)
    board = VirtualBoard(design)
    board.show(random_picture(design), "linear")
    for pair in permutations(currents, 2):
        for current in pair:
            board.set(current=current)
    assert board.levels().any()
    assert board.violations == []


def test_without_rext_a_higher_global_gain_needs_force_whatever_the_colour_banks_say(small):
    with pytest.raises(InputError, match="--force"):
        VirtualBoard(small).set(constant_gain=3, current_gain=40)


@pytest.mark.parametrize(
    ("chip", "options", "is_hidden"),
    [
        ("mbi5353", dict(bank_codes=[3, 2, 1, 0]), True),
        ("mbi5353", dict(dck_edges="rising"), True),
        ("mbi5353", dict(color1=0x03FC), True),
        ("mbi5353", dict(global2=0x8A00), True),
        ("mbi5353", dict(global2=0x0A40, vsync_lat=2, bank_codes=[0, 1, 2, 3]), False),
        ("al5958q", dict(latch_lat=1), True),
        ("al5958q", dict(cmd6=0xD001), True),
        ("al5958q", dict(third_commands=[4, 4, 5, 6]), True),
        ("al5958q", dict(cmd3=0x040F), True),
        ("al5958q", dict(cmd3=0x0008), False),
        ("al58263", dict(cmd=0x1E81, global_lat=2), False),
        ("cfd435a", dict(register_lats=[6, 4, 8, 10]), True),
        ("cfd435a", dict(unlock_lat=0), True),
        ("cfd435a", dict(reg4=0xFFFF), True),
        ("cfd435a", dict(gain=3, dead_time_ns=2000), False),
        ("al5887", dict(led_global_dimming=3, open_mask0=255), False),
        ("fm6126a", dict(register_lats=[12, 13]), True),
        ("icn2053", dict(reg2=0xFFFF), True),
        ("icn2053", dict(reg4=0x0E40), False),
        ("dp3264", dict(write_lat=6), True),
    ],
    ids=str,
)
def test_an_override_that_hides_the_current_gets_a_warning(chip, options, is_hidden):
    keys = panel(chip, 2200, 12, 2, 12 if chip == "al58263" else None, **options)
    warnings = design_of(**keys).plan.warnings
    named = [each for each in warnings if "current" in each and next(iter(options)) in each]
    assert bool(named) == is_hidden


def test_the_cfd435a_warns_where_only_a_second_hand_field_keeps_the_limit():
    doubted = [design_of(**panel("cfd435a", rext)).plan.warnings for rext in (860, 880)]
    assert [any("highest gain" in each for each in warnings) for warnings in doubted] == [
        True,
        False,
    ]
