import numpy as np
import pytest

from scanlight.host.virtual.models.al5958q.chip import Al5958qModel
from scanlight.host.virtual.models.base import Defect
from scanlight.host.virtual.trace import MS, NS
from tests.host.virtual.models.al5958q_bench import Bench, assert_shows
from tests.host.virtual.models.waveform import play

DEFECTS = frozenset({Defect("open", 0, 1, 1, 5), Defect("short", 1, 0, 0, 47)})


@pytest.mark.parametrize(
    "mode",
    [
        {"lines": 1, "bits": 16, "chips": 1, "pace": {"dck_high": 20.833, "dck_low": 20.834}},
        {"lines": 3, "lit": 256, "double": True},
        {"lines": 32, "lit": 128, "double": True, "pins": 1},
        {"facts": {"start_lat": 12, "latch_lat": 1, "block_order": "channel"}},
        {"facts": {"latch_lat": 4, "line_counts": 601}, "double": True},
    ],
    ids=str,
)
def test_levels_are_exact(mode):
    bench = Bench(**mode).start().cycle()
    assert_shows(bench.run(), bench.expected)


def test_a_frame_loads_over_cycles_and_shows_at_the_mark_however_the_trace_is_cut():
    bench = Bench().start()
    began = bench.now
    bench.group(0x4006).blocks(~bench.picture[:, :1]).idle(7e6).blocks(~bench.picture[:, 1:])
    bench.now = began
    bench.cycle().cycle().mark().cycle().mark().cycle()
    whole, cut = bench.run(), bench.run(300)
    for model in (whole, cut):
        assert_shows(model, *2 * [bench.expected], *2 * [bench.expected ^ 0xFFFE])
        assert model.longest_lit == 512 * 84 * NS
        assert {(cycle.visits, cycle.lit) for cycle in model.cycles} == {(64, 2 * 32768 * 84 * NS)}
    assert [(c.start, c.end) for c in whole.cycles] == [(c.start, c.end) for c in cut.cycles]


def test_nothing_shows_before_a_frame_is_marked():
    bench = Bench().mark().group().mark().group()
    assert bench.blocks(bench.picture).cycle().run().cycles == []


def test_sleep_darkens_a_colour_from_its_command_on():
    bench = Bench().start()
    bench.pulses(bench.cycle_pulses // 2)
    bench.group((0x000F, 0x200F, 0x000F)).cycle(-bench.cycle_pulses // 2).cycle()
    half, dark = (cycle.levels for cycle in bench.run().cycles)
    assert half[0, 0, 0, 1] == 0x8000
    bench.expected[..., 1::3] = 0
    np.testing.assert_array_equal(dark, bench.expected)


@pytest.mark.parametrize("detecting", [False, True])
@pytest.mark.parametrize("share", [0.05, 0.3, 0.6, 0.9])
def test_late_power_up_recovers(share, detecting):
    bench = Bench(lines=1).start()
    if detecting:
        bench.detect(4, lines=1)
    lat = bench.trace()["lat"].edges
    trace = bench.start().cycle().trace()
    model = Al5958qModel(bench.hardware)
    play(model, trace.between(int(lat[int(share * len(lat))]), trace.end))
    np.testing.assert_array_equal(model.cycles[-1].levels, bench.expected)


def changed(bench, **attributes):
    vars(bench).update(attributes)
    return bench


def short_strobe():
    bench = Bench()
    bench.strobe(49)
    return bench


def sent(bench, bits, lat):
    bench.shift(np.zeros((2, bits), int), lat)
    if not lat:
        bench.strobe()
    return bench


BROKEN = {
    "tsu(D)": lambda: Bench(pace={"data_lead": 9}).start(),
    "th(D)": lambda: Bench(pace={"data_lead": 91}).start(),
    "tsu(LAT)": lambda: Bench(pace={"lat_lead": 19}).start(),
    "th(LAT)": lambda: Bench(pace={"lat_lag": 19}).start(),
    "th(CM)": lambda: Bench(pace={"lat_lag": 19}).start(),
    "tw(LAT)": short_strobe,
    "tw(DCK)": lambda: Bench(pace={"dck_high": 19}).start(),
    "tw(GCK)": lambda: Bench(pace={"gck_high": 19}).start(),
    "FDCK": lambda: Bench(chips=1, pace={"dck_high": 20, "dck_low": 21}).start(),
    "FGCK": lambda: Bench(double=True, pace={"gck_high": 41}).start(),
    "tpLH3 + tsu(D)": lambda: Bench(pace={"dck_high": 29, "dck_low": 30}).start(),
    "LAT length": lambda: sent(Bench(), 3, 3),
    "bits a command": lambda: sent(Bench().mark(), 95, 0),
    "bits a block": lambda: sent(Bench().mark().group(), 768, 0),
    "commands a frame": lambda: Bench().mark().commands(0x0540).mark(),
    "blocks a frame": lambda: Bench().mark().group().blocks(Bench(lines=1).picture).mark(),
    "start mark before commands": lambda: Bench().mark().group().group(),
    "start mark within a cycle": lambda: Bench().start().cycle(-1).mark().group(),
    "mode change within a cycle": lambda: Bench().start().cycle(1).commands(0x0640),
    "R CMD1[9:8]": lambda: Bench().mark().commands(0x0440),
    "G CMD1[15:8]": lambda: changed(Bench(), cmd1=(0x0540, 0x0140, 0x40)).start(),
    "chips in different modes": lambda: changed(
        Bench(), cmd1=[(0x0540, 0, 0), (0x0550, 0, 0)]
    ).start(),
    "scan lines": lambda: changed(
        Bench(), cmd1=(0x0140, 0, 0), picture=Bench(lines=1).picture
    ).start(),
    "row switches": lambda: Bench(lines=17, chips=1).start(),
    "counts a line": lambda: Bench(facts={"line_counts": 512}).start(),
    "IOUT": lambda: Bench(rext=(640, 2600, 2600), chips=1, cmd3=0x3F).start(),
    "IOUTN": lambda: Bench(rext=(1300,) * 3, cmd3=48).start(),
    "CMD3[10]": lambda: Bench(rext=(2000, 2000, 2700)).start(),
    "GCK rest": lambda: Bench().start().idle(1e6).mark(),
    "detection before read-out": lambda: sent(Bench(), 8, 8),
}


@pytest.mark.parametrize("rule", BROKEN)
def test_a_broken_rule_is_named(rule):
    assert rule in BROKEN[rule]().run().rules.broken


@pytest.mark.parametrize(
    ("rext", "cmd3", "switches", "milliamps"),
    [(6500, 0x040F, 1, 0.5), (650, 0x003F, 3, 20), (1300, 47, 1, 7.5), (2600, 0x0400, 1, 5 / 64)],
)
def test_currents(rext, cmd3, switches, milliamps):
    bench = Bench(rext=(rext,) * 3, cmd3=cmd3, facts={"switches_per_line": switches})
    rules = bench.start().run().rules
    assert rules.violations == []
    assert rules.closest["IOUT"].measured == pytest.approx(milliamps)
    assert rules.closest["IOUTN"].measured == pytest.approx(96 * milliamps / switches)


@pytest.mark.parametrize(
    ("rest", "blue", "named", "cycles"),
    [(0.99e6, 0x40, 0, 1), (1.9e6, 0x40, 1, 1), (2e6, 0x40, 1, 0), (3e6, 0x4F, 1, 1)],
)
def test_watchdog(rest, blue, named, cycles):
    bench = changed(Bench(), cmd1=(0x0540, 0x40, blue)).start().idle(rest).cycle()
    trace = bench.trace()
    for cuts in ((), range(0, trace.end, MS // 7)):
        model = Al5958qModel(bench.hardware)
        play(model, trace, cuts)
        assert (model.rules.broken.get("GCK rest", 0), len(model.cycles)) == (named, cycles)


@pytest.mark.parametrize(("wait", "broken"), [(1.9e6, {}), (2e6, {"GCK rest": 1})])
def test_gck_may_start_late(wait, broken):
    assert Bench().idle(wait).start().run().rules.broken == broken


@pytest.mark.parametrize(
    ("marks", "pieces", "facts"),
    [(True, 1, {}), (False, 300, {}), (True, 50, {"latch_lat": 1, "line_counts": 600})],
)
def test_detection_finds_defects_and_the_picture_returns(marks, pieces, facts):
    bench = Bench(defects=DEFECTS, cmd3=3, facts=facts).start().cycle(700)
    opens, shorts = bench.detect(5, marks), bench.detect((0, 1, 3), marks)
    for third in (0x4006, 0x8B01, 0xD000):
        bench.mark().group(third).pulses(100)
    model = bench.cycle().start().cycle().run(pieces)

    bench.expected[0, 1, 1, 5] = bench.expected[1, 0, 0, 47] = 0
    assert_shows(model, bench.expected, bench.expected)
    assert np.argwhere(bench.flags(opens)[:, :2]).tolist() == [[0, 1, 1, 5]]
    assert bench.flags(opens)[:, 2:].all()
    assert np.argwhere(bench.flags(shorts)).tolist() == [[1, 0, 0, 47]]
    assert model.thresholds[0, 0] == pytest.approx([0.6, 1.0, 1.8])
    assert model.longest_lit >= 512 * 250 * NS


@pytest.mark.parametrize(
    ("rule", "mistake"),
    [
        ("detection waveform 1: CMD5", {"resets": (0x4000, 0xC800)}),
        ("detection waveform 1: CMD2", {"cmd2": (4, 4, 0)}),
        ("detection waveform 1: CMD3", {"cmd3": (0x0F, 0x0E, 0x0F)}),
        ("detection waveform 1: CMD3", {"cmd3": 0x040F}),
        ("detection waveform 1: GCK", {"early_pulses": 1}),
        ("detection waveform 2: GCK", {"step_pulses": 2}),
        ("detection waveform 3: start mark", {"steps": 7}),
        ("detection waveform 3: start mark", {"rounds": 1}),
        ("detection waveform 3: block", {"grey": 0xFFFE}),
        ("detection waveform 3: 32 LAT", {"lats": 31}),
        ("lines scanned before read-out", {"lines": 1}),
    ],
    ids=str,
)
def test_a_wrong_detection_is_named_and_finds_nothing(rule, mistake):
    bench = Bench(defects=DEFECTS)
    times = bench.detect(**{"cmd2": 4, **mistake})
    model = bench.start().cycle().run()
    assert model.rules.violations[0].rule == rule
    assert not bench.flags(times).any()
    assert len(model.cycles) == 1


@pytest.mark.parametrize(
    ("rule", "mistake"),
    [
        ("FGCK", {"gck": 124}),
        ("FGCK in detection", {"gck": 501}),
        ("FDCK in detection", {"dck_low": 351}),
        ("error flag bits", {"bits": 1536}),
    ],
    ids=str,
)
def test_detection_clocks(rule, mistake):
    bench = Bench()
    bench.detect(0, **mistake)
    assert list(bench.mark().run().rules.broken) == [rule]
