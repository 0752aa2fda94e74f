import pytest

from tests.gateware.drivers.cases import PANELS
from tests.support import design_of


def plan(**panel):
    return design_of(**{"chip": "mbi5353", "width": 64, "height": 32} | panel).plan


@pytest.mark.parametrize(
    ("vdd", "dclk_limit", "gclk_limit"), [(5, 15e6, 16.6e6), (3.3, 1e9 / 84, 10e6)]
)
def test_the_clocks_are_near_their_limits(vdd, dclk_limit, gclk_limit):
    waveform = plan(vdd=vdd).waveform
    assert 0.95 <= waveform.gck_hz / gclk_limit <= 1
    assert 0.80 <= waveform.dck_hz / dclk_limit <= 1


def test_the_simulated_cases_use_every_mode():
    plans = [design_of(**panel).plan for panel in PANELS.values() if panel["chip"] == "mbi5353"]
    for field in ("spwm_mode", "grayscale_mode"):
        assert {each.registers[field][0] for each in [plan(), *plans]} == {0, 1, 2, 3}


@pytest.mark.parametrize(("rext", "word"), [(None, 0x0A00), (880, 0x0A00), (2650, 0x0E00)])
def test_the_high_gain_range_needs_a_resistor_that_makes_it_safe(rext, word):
    assert plan(**{"rext": rext} if rext else {}).registers["global2"] == (word,)


def test_a_gain_above_the_limit_is_refused():
    with pytest.raises(ValueError, match=r"30\.1 mA .* 20 mA"):
        plan(rext=880, options={"constant_gain": 3})


def test_each_colour_gets_its_current_from_below():
    chosen = plan(rext=880, options={"current": [16, 8, 4]})
    assert chosen.currents == pytest.approx((15.94, 7.97, 3.99), abs=0.1)
    assert chosen.registers["write_color_banks"] == (1,)
    assert plan(rext=880, options={"current": 10}).registers["write_color_banks"] == (0,)


def test_the_most_grey_bits_that_reach_fps_are_chosen():
    assert [plan(fps=fps).waveform.mode.grey_bits for fps in (100, 50, 25, 12)] == [13, 14, 15, 16]


def test_the_most_light_that_reaches_refresh_is_chosen():
    modes = [plan(refresh=hz).waveform.mode for hz in (900, 1700, 3000, 5000)]
    assert [mode.light for mode in modes] == sorted({mode.light for mode in modes}, reverse=True)


def test_a_missed_default_fps_is_a_warning():
    assert any("whole PWM cycles" in warning for warning in plan(grey_bits=16).warnings)
