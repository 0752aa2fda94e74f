"""What `plan` works out for each chip, against the datasheets' own figures."""

import pytest

from scanlight.gateware.drivers import CHIPS
from scanlight.host.panels.file import load_design
from scanlight.host.pictures.color import level_table
from scanlight.host.virtual.simulate import simulate
from tests.support import design_of, random_picture


def plan(chip, options=None, **panel):
    return design_of(
        **{"chip": chip, "width": 16, "height": 1, "options": options or {}} | panel
    ).plan


@pytest.mark.parametrize(
    ("chip", "rext", "options", "milliamps"),
    [
        ("mbi5353", 880, {}, 10.03),
        ("al58263", 560, {}, 24.12),
        ("al58263", 13_450, {"gain": 0b111000}, 1.577),
        ("cfd435a", 2000, {}, 1.853),
        ("cfd435a", 2000, {"gain": 63}, 8.72),
        ("al5887", 2100, {"global_dimming": -32}, 7),
        ("al5887", 2100, {}, 39),
        ("al5887", 2100, {"global_dimming": 31}, 70),
        ("al5958q", 6500, {}, 0.5),
    ],
)
def test_the_datasheets_worked_examples(chip, rext, options, milliamps):
    assert plan(chip, options, rext=rext).currents == pytest.approx([milliamps] * 3, rel=5e-4)


@pytest.mark.parametrize(
    ("chip", "panel", "cause"),
    [
        ("al58263", dict(rext=330, vdd=3.3), "35 mA"),
        ("al58263", dict(rext=200), "55 mA"),
        ("cfd435a", dict(rext=1000, vdd=3.3, options={"reg1": 0x5FFF}, height=32), "12 mA"),
        ("al5887", dict(rext=1000), "70 mA"),
        ("al5958q", dict(rext=650, options={"gain": 63}), "0.72 A"),
        ("al5958q", dict(rext=9000), "6500"),
        ("al5958q", dict(height=17), "two or more in a chain"),
        ("al5887", dict(height=4), "too many pixels"),
        ("al58263", dict(height=6, rows="direct"), "too many pins"),
        ("al58263", dict(height=2, options={"sync": "auto"}), "do not go together"),
        ("al58263", dict(height=2, options={"power_saving": 1}), "4 ms"),
        ("al58263", dict(height=16, grey_bits=16, fps=60), "15 bits: 60"),
        ("cfd435a", dict(options={"vsync_lat": 4}), "same length"),
        ("cfd435a", dict(height=5, scan=1), "15 data pins"),
    ],
)
def test_what_is_unsafe_or_impossible_is_refused(chip, panel, cause):
    with pytest.raises(ValueError, match=cause):
        plan(chip, **panel)


@pytest.mark.parametrize("chip", ["mbi5353", "al5958q", "al58263", "cfd435a", "al5887"])
def test_a_current_is_met_from_below(chip):
    assert all(4.6 < each <= 5.03 for each in plan(chip, {"current": 5}, rext=2200).currents)


@pytest.mark.parametrize(
    ("chip", "gck_limit", "dck_limit"),
    [
        ("al5958q", 12e6, 1e9 / 60),
        ("al58263", 16e6, 25e6),
        ("cfd435a", 1e9 / 60, 30e6),
        ("al5887", 0, 400e3),
    ],
)
def test_the_examples_run_near_their_limits(chip, gck_limit, dck_limit):
    waveform = load_design(chip).plan.waveform
    assert 0.95 * gck_limit <= waveform.gck_hz <= gck_limit
    assert 0.80 * dck_limit <= waveform.dck_hz <= dck_limit


def test_the_al58263_trades_bits_for_rows_at_a_stated_fps():
    modes = [plan("al58263", height=rows, fps=60).waveform.mode for rows in (8, 16, 32)]
    assert [mode.grey_bits for mode in modes] == [16, 15, 14]


@pytest.mark.parametrize(
    ("chip", "vdd", "warning"),
    [
        ("al58263", 5, "too low"),
        ("al5958q", 3.8, "too high for chips"),
        ("al5887", 5, "too high for the FPGA"),
    ],
)
def test_logic_levels_get_their_warning(chip, vdd, warning):
    assert any(warning in each for each in plan(chip, vdd=vdd).warnings)


def test_the_cfd435a_says_that_it_is_guessed():
    assert any("no command table" in each for each in plan("cfd435a").warnings)


@pytest.mark.parametrize("chip", CHIPS)
def test_whatever_is_assumed_is_a_setting(chip):
    planned = plan(chip)
    settings = {option.name for option in planned.chip.options}
    settings |= {field.name for field in planned.registers.fields()}
    assert {fact.split()[0] for fact in planned.assumed} <= settings


def test_a_stated_fact_is_not_assumed():
    assumed = [plan("cfd435a", options).assumed for options in ({}, {"vsync_lat": 2, "reg4": 7})]
    assert {fact.split()[0] for fact in set(assumed[0]) - set(assumed[1])} == {"vsync_lat", "reg4"}


def test_a_hub75_chip_has_two_lanes_and_no_current_formula():
    planned = plan("icn2053", height=32, rext=1000)
    assert (planned.chain.lanes, planned.registers["reg1"], planned.currents) == (
        2,
        (0x0F70,) * 3,
        None,
    )
    with pytest.raises(ValueError, match="white_amps"):
        plan("hub75", rext=1000, max_amps=2)


@pytest.mark.parametrize(("bits", "black"), [(8, 13), (9, 7), (10, None)])
def test_plan_warns_of_grey_bits_that_leave_dark_values_black(bits, black):
    lit = level_table("srgb") >> 16 - bits > 0
    warned = [each for each in plan("hub75", grey_bits=bits).warnings if "black" in each]
    assert [f"darkest {lit.argmax()} sRGB" in each for each in warned] == ([True] if black else [])
    assert lit.argmax() == black or lit.argmax() <= 4


@pytest.mark.parametrize(("vdd", "advice"), [(5, "cut its J5"), (3.3, "still at the 3.3 V")])
def test_the_hub75_pmod_is_taken_to_put_out_3v3(vdd, advice):
    assert any(advice in each for each in plan("hub75", vdd=vdd).warnings)


@pytest.mark.parametrize(
    ("options", "nanoseconds"), [({}, 500), ({"row_clock_ns": 900}, 900), ({"row_step_ns": 60}, 60)]
)
def test_a_serial_row_driver_s_clock_is_high_for_long_enough(options, nanoseconds):
    design = design_of(chip="icn2053", width=16, height=4, rows="sm5368", options=options)
    result = simulate(design, random_picture(design), "linear", record=True)
    clock = result.trace["a0"]
    highs = (clock.falls - clock.rises[: len(clock.falls)]) / 1000
    assert not result.violations and nanoseconds <= highs.min() <= highs.max() < nanoseconds + 105


def test_the_icnd1065l_s_rows_step_as_its_public_driver_s_do():
    design = design_of(chip="icnd1065l", width=16, height=6, rows="sm5368")
    result = simulate(design, random_picture(design), "linear", record=True)
    trace = result.trace
    clocks = trace["dck"].rises
    first = clocks.searchsorted(trace["gck"].rises[3])
    times = clocks[first - 1 : first + 9]
    levels = [
        "".join("_#"[int(n)] for n in trace[pin].before(times)) for pin in ("gck", "a0", "a1", "a2")
    ]
    assert levels == ["_####_____", "______##__", "____####__", "____####__"]
    assert result.violations == []


def test_the_long_row_clock_never_costs_a_grey_bit_unless_it_is_asked_for():
    panel = dict(width=128, height=32, scan=32, rows="sm5368", fps=150)
    usual, asked = plan("hub75", **panel), plan("hub75", {"row_clock_ns": 500}, **panel)
    assert (usual.waveform.mode.grey_bits, asked.waveform.mode.grey_bits) == (12, 11)
    assert any("row clock is shorter" in warning for warning in usual.warnings)
