import numpy as np
import pytest

from scanlight.host.virtual.models.base import Defect, Hardware
from scanlight.host.virtual.models.spwm16.cfd435a import Cfd435aModel
from scanlight.host.virtual.trace import NS
from tests.host.virtual.models.row_waveform import RowWaveform
from tests.host.virtual.models.waveform import Pace, play

LINE_PULSES = ((1041, 529, 273, 145), (529, 273, 145, 81))


class Bench(RowWaveform):
    """A controller that does everything right unless it is told otherwise."""

    def __init__(self, lines=2, bits=13, multiple=0, doubled=False, pace=None, **hardware):
        self.hardware = Hardware(**{"pins": 3, "chips": 2, "vdd": 5.0, "lines": lines, **hardware})
        super().__init__(self.hardware.pins, lines, self.hardware.rows, pace)
        self.fact = self.hardware.facts.get
        self.sections = 1 << bits - 10 + multiple
        self.line_pulses = self.fact("line_pulses", LINE_PULSES[doubled][multiple])
        self.words = [
            0x4000 | multiple << 11 | (lines - 1) << 6,
            0xF280 | (16 - bits) << 2,
            0x1C61 | doubled << 2,
            0x189E,
        ]
        shape = (self.pins, lines, self.hardware.chips, 16)
        self.picture = np.random.default_rng(1).integers(0, 1 << 16, shape, np.uint16)
        self.picture[0, 0, 0, :3] = 0, 0xFFFF, 1 << 16 - bits
        self.expected = self.picture >> 16 - bits << 16 - bits
        if self.fact("grey_at") == "bottom":
            self.picture >>= 16 - bits

    def write(self, register, words, unlock=True):
        if unlock and self.fact("unlock_lat", 14):
            self.command(self.fact("unlock_lat", 14))
        lat = self.fact("register_lats", [4, 6, 8, 10])[register - 1]
        self.send(np.broadcast_to(words, (self.pins, self.hardware.chips)), lat)

    def configure(self, gain=0):
        for register, word in enumerate([self.words[0] | gain, *self.words[1:]], 1):
            self.write(register, word)

    def load(self, picture, skip=0):
        for latch in range(16 * self.lines - skip):
            self.send(picture[:, latch // 16, :, latch % 16], self.fact("latch_lat", 1))

    def sync(self, before=300, after=1200):
        self.wait(before)
        self.command(self.fact("vsync_lat", 3))
        self.wait(after)

    def start(self, gain=0, skip=0, pulses=50, flush=True, **sync):
        for row in [*range(self.lines), 0] if flush else [0]:
            self.select(row)
            self.wait(500)
        self.configure(gain)
        self.load(self.picture, skip)
        self.pulses(pulses)
        self.sync(**sync)
        return self

    def cycle(self, extra_pulses=0):
        for visit in range(self.sections * self.lines):
            self.line(self.line_pulses + extra_pulses, (visit + 1) % self.lines)
        return self

    def run(self, cuts=()):
        model = Cfd435aModel(self.hardware)
        self.answer = play(model, self.trace(), cuts)
        return model


def assert_shows(model, *pictures):
    assert model.rules.violations == []
    np.testing.assert_array_equal([cycle.levels for cycle in model.cycles], pictures)


GAP_ONLY = {"pace": Pace(dead_high=50)}


@pytest.mark.parametrize("doubled", [False, True])
@pytest.mark.parametrize(
    "mode",
    [
        {"lines": 1, "bits": 16},
        {"bits": 15, "multiple": 1, "vdd": 3.3},
        {"lines": 3, "bits": 14, "multiple": 2},
        {"lines": 32, "multiple": 3, "pins": 1, "chips": 1, "mono": True},
        {"lines": 4, "rows": "direct"},
        {"lines": 5, "rows": "sm5368"},
        {"lines": 10, "rows": "sm5266", "chips": 1},
        {"facts": {"grey_at": "bottom", "line_pulses": 1057}},
        {"facts": {"latch_lat": 2, "vsync_lat": 1, "register_lats": [5, 4, 9, 7], "other": 0}},
        {"facts": {"unlock_lat": 0}},
        {"facts": {"unlock_lat": 12, "dead_time_ns": 5000}},
        {"facts": {"dead_time_ns": 500}, "pace": Pace(dead_low=500)},
        {"facts": {"dead_pulse_ns": 0}, **GAP_ONLY},
    ],
    ids=lambda mode: str({key: mode[key] for key in mode if key != "pace"}),
)
def test_levels_are_exact(mode, doubled):
    bench = Bench(doubled=doubled, **mode).start().cycle()
    assert_shows(bench.run(), bench.expected)


@pytest.mark.parametrize("doubled", [False, True])
def test_without_a_dead_pulse_the_last_one_counts(doubled):
    facts = {"dead_pulse_ns": 0, "line_pulses": 1024 >> doubled}
    bench = Bench(doubled=doubled, facts=facts, **GAP_ONLY).start().cycle()
    last_edges = bench.trace()["gck"].edges[-4:]
    assert_shows(bench.run(last_edges), bench.expected)


def test_extra_pulses_are_dark():
    (cycle,) = Bench().start().cycle().run().cycles
    assert (cycle.visits, cycle.lit) == (8, 16 * 102_400 * NS)


def test_loading_and_rewriting_during_the_scan_show_at_vsync():
    bench = Bench().cycle().start()
    began = bench.now
    bench.configure(gain=5)
    bench.load(~bench.picture)
    bench.now = began
    bench.cycle().cycle().sync()
    assert_shows(bench.cycle().run(), bench.expected, bench.expected, ~bench.picture & 0xFFF8)


@pytest.mark.parametrize("pace", [Pace(), Pace(data_lead=2, row_lag=-9000)])
@pytest.mark.parametrize("rows", ["direct", "sm5368"])
def test_cuts_change_nothing(rows, pace):
    bench = Bench(lines=3, doubled=True, rows=rows, pace=pace).start().cycle()
    random = np.random.default_rng(2)
    cuts = [random.choice(w.edges, 15) + n for w in bench.trace().wires.values() for n in (0, 1)]
    whole, whole_answer = bench.run(), bench.answer
    cut = bench.run(np.concatenate(cuts))
    assert cut.rules.broken == whole.rules.broken
    np.testing.assert_equal(vars(*cut.cycles), vars(*whole.cycles))
    np.testing.assert_array_equal(bench.answer["do1"].edges, whole_answer["do1"].edges)


@pytest.mark.parametrize("share", [0.001, 0.01, 0.03, 0.5])
def test_late_power_up_recovers(share):
    bench = Bench(rows="sm5368").start().cycle()
    late = round(bench.now * share * NS)
    trace = bench.start().cycle().trace()
    model = Cfd435aModel(bench.hardware)
    model.feed(trace.between(late, trace.end))
    np.testing.assert_array_equal(model.cycles[-1].levels, bench.expected)


@pytest.mark.parametrize(
    ("rule", "pace"),
    [
        ("TSETUP2", {"data_lead": 2}),
        ("THOLD2", {"data_lead": 96}),
        ("TSETUP1", {"lat_lead": 9}),
        ("TSETUP1", {"lat_lag": 91, "rest": 0}),
        ("THOLD1", {"lat_lag": 9}),
        ("TWLATCH", {"lat_lead": 7, "lat_lag": 7}),
        ("TWDCLK", {"dck_high": 14}),
        ("1/FDCLK", {"dck_high": 16, "dck_low": 16}),
        ("TpLH1 + TSETUP2", {"dck_high": 11, "dck_low": 11}),
        ("TWGCLK", {"gck_high": 29}),
        ("1/FGCLK", {"gck_high": 16, "gck_low": 16}),
        ("dead pulse", {"dead_high": 299}),
        ("dead time", {"dead_low": 1199}),
        ("row change outside the dead time", {"row_lag": -10}),
    ],
)
def test_wrong_timing_is_named(rule, pace):
    assert rule in Bench(pace=Pace(**pace)).start().cycle().run().rules.broken


@pytest.mark.parametrize(
    ("rule", "mistake"),
    [
        ("unlock command", lambda bench: bench.start().write(1, 0xFFFF, unlock=False)),
        ("unlock command", lambda bench: [bench.command(edges) for edges in (14, 1, 4)]),
        ("command length", lambda bench: bench.command(2)),
        ("latches a frame", lambda bench: bench.start(skip=1)),
        ("pulses before VSYNC", lambda bench: bench.start(pulses=49)),
        ("GCLK rest before VSYNC", lambda bench: bench.start(before=-100)),
        ("GCLK rest after VSYNC", lambda bench: bench.start(after=1000).cycle()),
        ("IOUT", lambda bench: bench.start().configure(gain=63)),
        ("VSYNC within a cycle", lambda bench: (bench.start().line(1041, 1), bench.sync())),
        ("mode change within a cycle", lambda bench: (bench.start().pulses(9), bench.write(2, 0))),
        ("chips in different modes", lambda bench: bench.start().write(3, [0, 4])),
    ],
)
def test_wrong_sequence_is_named(rule, mistake):
    bench = Bench(rext=(750, 750, 750))
    mistake(bench)
    assert set(bench.run().rules.broken) == {rule}


def test_wrong_pulse_count_is_named():
    assert "pulses a line" in Bench().start().cycle(-16).run().rules.broken


def test_unflushed_row_register_lights_rows_together():
    bench = Bench(lines=8, rows="sm5368", chips=1).start(flush=False).cycle()
    model = bench.run()
    assert "rows selected at once" in model.rules.broken
    assert (model.cycles[0].levels != bench.expected).any()


def test_second_row_in_the_middle_of_a_line_is_named():
    bench = Bench(rows="direct").start()
    bench.pulses(9)
    bench.set("a1", 0)
    assert "rows selected at once" in bench.run().rules.broken


def test_datasheet_currents():
    bench = Bench()
    bench.write(1, [0, 63])
    np.testing.assert_allclose(bench.run().milliamps((2000, 2000, 2000)), [[1.853, 8.72]] * 3)


@pytest.mark.parametrize(
    ("hardware", "gains", "too_much"),
    [
        ({}, [63, 23, 63], False),
        ({}, [63, 24, 63], True),
        ({"mono": True}, [63, 63, 63], False),
        ({"vdd": 3.3}, [31, 7, 31], False),
        ({"vdd": 3.3}, [32, 7, 31], True),
    ],
)
def test_current_limit_follows_colour_and_supply(hardware, gains, too_much):
    bench = Bench(pins=6, rext=(872, 436, 872), **hardware).start()
    bench.write(1, bench.words[0] | np.array(gains * 2)[:, None])
    assert set(bench.run().rules.broken) == ({"IOUT"} if too_much else set())


def test_data_leaves_the_chain_after_the_worst_delay():
    bench = Bench()
    clocks = bench.shift(np.tile(np.arange(40) == 0, (3, 1)))
    bench.run()
    assert bench.answer["do2"].edges.tolist() == (clocks[31:33] + 20 * NS).tolist()


def test_defective_led_is_dark():
    bench = Bench(defects=frozenset({Defect("open", 1, 0, 1, 5)})).start().cycle()
    bench.expected[1, 1, 0, 5] = 0
    assert_shows(bench.run(), bench.expected)
