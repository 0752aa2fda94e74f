import numpy as np
import pytest

from scanlight.host.virtual.models.base import Defect, Hardware
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.models.spwm16.hub75_profiles import (
    Fm6353Model,
    Fm6363Model,
    GenericSpwmModel,
    Icn2053Model,
    Mbi5153Model,
)
from scanlight.host.virtual.trace import NS, Trace, Wire
from tests.host.virtual.models.row_waveform import RowWaveform
from tests.host.virtual.models.waveform import Pace, play

ICN2053 = {
    "vsync_lat": 3,
    "before_vsync_lats": [14, 12],
    "register_lats": [4, 6, 8, 10, 2],
    "writes_in_pause": True,
    "line_pulses": 138,
    "first_line_extra": 0,
    "visits": 16,
    "grey_bits": 16,
    "grey_at": "top",
}
FM6353 = ICN2053 | {"grey_bits": 14, "grey_at": "bottom"}
MBI5153 = {"vsync_lat": 2, "before_vsync_lats": [], "register_lats": [4, 8], "grey_bits": 14}
HABITS = {
    Icn2053Model: ICN2053,
    GenericSpwmModel: ICN2053,
    Fm6353Model: FM6353,
    Fm6363Model: FM6353 | {"grey_bits": 13, "line_pulses": 74, "visits": 32, "first_line_extra": 4},
    Mbi5153Model: ICN2053 | MBI5153 | {"writes_in_pause": False, "line_pulses": 513, "visits": 32},
}


class Bench(RowWaveform):
    """A right controller. `habits` change what it does without telling the model."""

    def __init__(self, chip=Icn2053Model, lines=2, reg1=0, pace=None, habits=None, **hardware):
        self.chip, self.reg1 = chip, reg1 | (lines - 1) << 8
        self.hardware = Hardware(**{"pins": 3, "chips": 2, "vdd": 5.0, "lines": lines, **hardware})
        self.habits = HABITS[chip] | dict(self.hardware.facts) | (habits or {})
        pace = {"dead_high": 300 if chip is Mbi5153Model else 50} | (pace or {})
        super().__init__(self.hardware.pins, lines, self.hardware.rows, Pace(**pace))
        shape = (self.pins, lines, self.hardware.chips, 16)
        self.picture = np.random.default_rng(1).integers(0, 1 << 16, shape, np.uint16)
        unused = 16 - self.habits["grey_bits"]
        self.picture[0, 0, 0, :3] = 0, 0xFFFF, 1 << unused
        self.expected = self.picture >> unused << unused
        if self.habits["grey_at"] == "bottom":
            self.picture >>= unused

    def configure(self):
        for number, lat in enumerate(self.habits["register_lats"]):
            self.command(14)
            self.send(np.full((self.pins, self.hardware.chips), 0 if number else self.reg1), lat)

    def load(self, latches=None):
        for latch in range(latches or 16 * self.lines):
            self.send(self.picture[:, latch // 16, :, latch % 16], 1)

    def sync(self, before=300, after=1200):
        self.wait(before)
        for command in [*self.habits["before_vsync_lats"], self.habits["vsync_lat"]]:
            self.command(command)
        if self.habits["writes_in_pause"]:
            self.configure()
        self.wait(after)
        self.pulses(self.habits["first_line_extra"])

    def start(self, pulses=50, clocked=True, **sync):
        for row in [*range(self.lines), 0]:
            self.select(row)
            self.wait(500)
        self.configure()
        began = self.now
        self.load()
        if clocked:
            loading, self.now = self.now - began, began
            self.pulses(int(loading // (self.pace.gck_high + self.pace.gck_low)) + 1)
        self.pulses(pulses)
        self.sync(**sync)
        return self

    def cycle(self, row_step=1):
        for visit in range(self.habits["visits"] * self.lines):
            self.line(self.habits["line_pulses"], (visit + 1) * row_step % self.lines)
        return self

    def keep_dck_running(self):
        """Fill the rest since the last command with idle clocks."""
        end, self.now = self.now, self.edges["dck"][-1] + 100
        self.clock_out(int((end - self.now) // 100))
        return self

    def run(self, cuts=(), resolution=1):
        model = self.chip(self.hardware, Rules(resolution))
        self.answer = play(model, self.trace(), cuts)
        return model


def assert_shows(model, *pictures):
    assert model.rules.violations == []
    np.testing.assert_array_equal([cycle.levels for cycle in model.cycles], pictures)


DESCRIBED = {
    "vsync_lat": 2,
    "before_vsync_lats": [15, 12],
    "register_lats": [3, 4, 5, 6, 7, 8, 9, 11],
    "line_pulses": 64,
    "first_line_extra": 4,
    "visits": 3,
    "grey_bits": 8,
    "grey_at": "bottom",
}
MBI5153_FAST = {"reg1": 0xC0, "habits": {"grey_bits": 13, "visits": 16, "line_pulses": 257}}


@pytest.mark.parametrize(
    ("chip", "setting"),
    [
        (Icn2053Model, {}),
        (Icn2053Model, {"lines": 32, "pins": 1, "chips": 1, "mono": True}),
        (Icn2053Model, {"lines": 5, "rows": "sm5368", "facts": {"grey_bits": 12}}),
        (
            Icn2053Model,
            {"facts": {"dead_pulse_ns": 300, "line_pulses": 128}, "pace": {"dead_high": 300}},
        ),
        (Fm6353Model, {}),
        (Fm6363Model, {"facts": {"dck_runs": False, "first_line_extra": 0}}),
        (GenericSpwmModel, {"lines": 3, "habits": {"register_lats": []}}),
        (GenericSpwmModel, {"facts": DESCRIBED}),
        (GenericSpwmModel, {"facts": {"register_lats": []}}),
        (Mbi5153Model, {}),
        (Mbi5153Model, {"habits": {"vsync_lat": 3}}),
        (Mbi5153Model, {"vdd": 3.3, **MBI5153_FAST}),
        (Mbi5153Model, {"pace": {"row_lag": -100}}),
        (Mbi5153Model, {"facts": {"visits": 64}}),
    ],
)
def test_levels_are_exact_however_the_trace_is_cut(chip, setting):
    bench = Bench(chip, **setting).start()
    synced = len(bench.edges["gck"])
    wires = bench.cycle().trace().wires
    random = np.random.default_rng(2)
    cuts = [random.choice(w.edges, 5) + n for w in wires.values() for n in (0, 1)]
    cuts += [wires["gck"].edges[synced - 10 : synced + 4], wires["gck"].edges[-4:]]
    assert_shows(bench.run(), bench.expected)
    assert_shows(bench.run(np.concatenate(cuts)), bench.expected)


def test_fm6363_needs_its_data_clock():
    bench = Bench(Fm6363Model).start(pulses=0).cycle()
    assert set(bench.run().rules.broken) == {"DCLK rest"}
    assert_shows(bench.keep_dck_running().run(), bench.expected)


def test_a_power_of_two_of_the_pulses_is_lit():
    (cycle,) = Bench().start().cycle().run().cycles
    assert (cycle.visits, cycle.lit) == (16, 32 * 128 * 100 * NS)


def test_light_falls_on_the_row_really_selected():
    bench = Bench(facts={"visits": 2})
    bench.picture >>= 1
    model = bench.start().cycle(row_step=0).run()
    assert "row out of step" in model.rules.broken
    np.testing.assert_array_equal(model.cycles[0].levels[:, 0], bench.picture.sum(axis=1))
    assert not model.cycles[0].levels[:, 1].any()


def test_outputs_are_dark_unless_turned_on():
    never_on = Bench(habits={"before_vsync_lats": []}).start().cycle().run()
    assert set(never_on.rules.broken) == {"outputs-on command"}
    assert not never_on.cycles[0].levels.any()
    bench = Bench().start()
    bench.command(13)
    bench.cycle().sync()
    assert_shows(bench.cycle().run(), 0 * bench.expected, bench.expected)


def test_vsync_may_open_the_start_up():
    bench = Bench()
    bench.sync()
    bench.load()
    bench.sync()
    assert_shows(bench.cycle().run(), bench.expected)


def test_lat_may_float_high_at_first():
    bench = Bench().start().cycle()
    trace, model = bench.trace(), Icn2053Model(bench.hardware)
    lat = Wire(True, np.append(100, trace["lat"].edges))
    model.feed(Trace({**trace.wires, "lat": lat}, 0, trace.end))
    assert_shows(model, bench.expected)


def test_row_change_may_share_a_sample_with_the_next_pulse():
    bench = Bench(pace={"row_lag": 1200}).start().cycle()
    assert "row change outside the dead time" in bench.run().rules.broken
    assert_shows(bench.run(resolution=41_667), bench.expected)


def test_reset_stops_the_scan_and_keeps_the_registers():
    bench = Bench(Mbi5153Model).start()
    bench.command(10)
    bench.cycle().command(5)
    clocks = bench.clock_out(16)
    assert_shows(bench.run())
    assert np.packbits(bench.answer["do0"].before(clocks)).tolist() == [1, 0]


@pytest.mark.parametrize("chip", [Icn2053Model, Mbi5153Model])
@pytest.mark.parametrize("share", [0.002, 0.02, 0.5])
def test_late_power_up_recovers(chip, share):
    bench = Bench(chip).start().cycle()
    late = round(bench.now * share * NS)
    trace = bench.start().cycle().trace()
    model = chip(bench.hardware)
    model.feed(trace.between(late, trace.end))
    np.testing.assert_array_equal(model.cycles[-1].levels, bench.expected)


@pytest.mark.parametrize(
    ("rule", "chip", "setting"),
    [
        ("data set-up", Icn2053Model, {"pace": {"data_lead": 4}}),
        ("data hold", Icn2053Model, {"pace": {"data_lead": 96}}),
        ("LAT set-up", Icn2053Model, {"pace": {"lat_lead": 9}}),
        ("LAT hold", Icn2053Model, {"pace": {"lat_lag": 9}}),
        ("LAT width", Icn2053Model, {"pace": {"lat_lead": 7, "lat_lag": 7}}),
        ("tw(DCLK)", Icn2053Model, {"pace": {"dck_high": 9}}),
        ("tw(GCLK)", Icn2053Model, {"pace": {"gck_high": 9}}),
        ("FDCLK", Icn2053Model, {"pace": {"dck_high": 19, "dck_low": 19}}),
        ("FGCLK", Icn2053Model, {"pace": {"gck_high": 19, "gck_low": 19}}),
        ("dead time", Icn2053Model, {"pace": {"dead_low": 1199}}),
        ("row change outside the dead time", Icn2053Model, {"pace": {"row_lag": -10}}),
        ("pulses a line", Icn2053Model, {"habits": {"line_pulses": 137}}),
        ("pulses a line", Icn2053Model, {"habits": {"first_line_extra": 4}}),
        ("command length", Mbi5153Model, {"facts": {"vsync_lat": 2}, "habits": {"vsync_lat": 3}}),
        ("dead pulse", Mbi5153Model, {"pace": {"dead_high": 299}}),
        ("LAT fall to DCLK", Mbi5153Model, {"pace": {"lat_lag": 60, "rest": 0}}),
        ("LAT low", Mbi5153Model, {"pace": {"lat_lag": 40, "lat_lead": 40, "rest": 0}}),
        ("GCLK/DCLK", Mbi5153Model, {"pace": {"gck_high": 260, "gck_low": 260}}),
        ("GCLK duty", Mbi5153Model, {"pace": {"gck_high": 30}, **MBI5153_FAST}),
        ("FGCLK", Mbi5153Model, {"pace": {"gck_high": 29, "gck_low": 29}, **MBI5153_FAST}),
        ("FGCLK", Mbi5153Model, {"pace": {"gck_high": 24, "gck_low": 24}, "vdd": 3.3}),
    ],
)
def test_wrong_timing_is_named(rule, chip, setting):
    assert rule in Bench(chip, **setting).start().cycle().run().rules.broken


@pytest.mark.parametrize(
    ("rule", "chip", "mistake"),
    [
        (
            "register write within a cycle",
            Icn2053Model,
            lambda b: (b.start().pulses(9), b.configure()),
        ),
        ("VSYNC within a cycle", Icn2053Model, lambda b: (b.start().line(138, 1), b.sync())),
        ("latches a frame", Icn2053Model, lambda b: (b.start().load(31), b.sync())),
        ("GCLK rest after VSYNC", Icn2053Model, lambda b: (b.command(3), b.pulses(1))),
        ("latches a frame", Mbi5153Model, lambda b: b.sync()),
        ("pulses before VSYNC", Mbi5153Model, lambda b: b.start(pulses=45)),
        ("GCLK rest before VSYNC", Mbi5153Model, lambda b: b.start(before=150)),
        ("GCLK rest after VSYNC", Mbi5153Model, lambda b: b.start(after=1000).cycle()),
        ("GCLK during the load", Mbi5153Model, lambda b: b.start(clocked=False)),
        ("data latch in VSYNC's pause", Mbi5153Model, lambda b: b.start().load(1)),
    ],
)
def test_wrong_sequence_is_named(rule, chip, mistake):
    bench = Bench(chip)
    mistake(bench)
    assert set(bench.run().rules.broken) == {rule}


def test_defective_led_is_dark():
    bench = Bench(defects=frozenset({Defect("open", 1, 0, 1, 5)})).start().cycle()
    bench.expected[1, 1, 0, 5] = 0
    assert_shows(bench.run(), bench.expected)


def test_a_stall_of_the_grey_clock_while_lit_is_named():
    bench = Bench().start().cycle()
    stalled = bench.edges["gck"][-100]
    for edges in bench.edges.values():
        edges[:] = [edge + 400 * (edge >= stalled) for edge in edges]
    assert set(bench.run().rules.broken) == {"clock stall while lit"}
