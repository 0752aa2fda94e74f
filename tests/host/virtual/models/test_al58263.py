import numpy as np
import pytest

from scanlight.host.virtual.models.al58263.chip import Al58263Model
from scanlight.host.virtual.models.base import Defect, Hardware
from scanlight.host.virtual.trace import NS
from tests.host.virtual.models.waveform import Pace, Waveform, play

WATCHDOG, SAVING, MANUAL, RESET, PWM, INTERNAL, MODE1 = (
    1 << bit for bit in (0, 1, 10, 11, 12, 13, 15)
)
ROWS = MANUAL | RESET | PWM
GAIN = 0b101011 << 4
MS = 1e6


class Bench(Waveform):
    """A controller that does everything right unless it is told otherwise."""

    def __init__(self, mode=ROWS, lines=2, bits=8, gain=GAIN, pace=None, **hardware):
        self.hardware = Hardware(**{"pins": 3, "chips": 2, "vdd": 5.0, "lines": lines, **hardware})
        super().__init__(self.hardware.pins, lines, pace or Pace(lat_lead=30), both_edges=False)
        self.lines, self.bits, self.word = lines, bits, mode | gain
        self.is_blank = False
        shape = (self.pins, lines, self.hardware.chips, 16)
        self.picture = np.random.default_rng(1).integers(0, 1 << bits, shape, np.uint16)
        self.picture[0, 0, 0, :3] = 0, (1 << bits) - 1, 1
        self.expected = self.picture << 16 - bits
        self.write()

    def write(self):
        self.send(np.full((self.pins, self.hardware.chips), self.word), 10)
        return self

    def load(self, line=None, skip=0):
        """Without a line, zeros."""
        words = self.picture[:, line or 0] * (line is not None)
        for output in range(skip, 16 if self.word & MODE1 else 15):
            self.send(words[..., output], output % 2)
            if output % 2 == 0:
                self.set("lat", 1)
                self.set("lat", 0, 60)
                self.wait(100)
        self.send(words[..., 15] * (not self.word & MODE1), 2 + skip)
        return self

    def visit(self, line, pulses=None, blank=False, reset=True, late=0):
        """The first edge comes a count after the counter starts, and zeros soon after the last."""
        self.select(line)
        first = self.bits == 16 or not self.edges["gck"] or self.is_blank
        if reset and first and self.word & MANUAL:
            self.command(12)
        self.load(line)
        if reset and not (first and self.word & MANUAL):
            self.command(12)
        self.now = self.edges["lat"][-1] + self.pace.gck_low + late
        start = self.now
        self.pulses(pulses or 1 << self.bits - 1)
        self.is_blank = blank
        if blank:
            end, self.now = self.now, start + 100
            self.load()
            if self.word & MANUAL:
                self.edges["lat"][-1] = max(self.edges["lat"][-1], self.edges["gck"][-1] + 20)
            self.now = max(self.now, end + 100)
        return self

    def cycle(self, **visit):
        for line in range(self.lines):
            self.visit(line, **visit)
        return self

    def run_gck(self, pulses=32768):
        self.pulses(pulses)
        return self

    def rest(self, duration):
        self.wait(duration)
        return self

    def instruct(self, pulses, apart=250, lag=200):
        self.wait(100)
        self.set("lat", 1)
        self.clock_out(14)
        self.edges["lat"].pop()
        for _ in range(pulses):
            self.wait(apart)
            for pin in range(self.pins):
                self.set(f"d{pin}", 1, -100)
                self.set(f"d{pin}", 0)
        self.wait(lag)
        self.set("lat", 0)
        return self

    def detect(self, pulses, wait=200, **instruct):
        self.instruct(pulses, **instruct).wait(wait)
        self.read_at = self.clock_out(16 * self.hardware.chips)
        return self

    def sleep(self, high=True, wake=4 * MS):
        self.load().set("gck", high)
        self.instruct(12).wait(2 * MS)
        self.command(8)
        self.set("gck", 0)
        return self.rest(wake)

    def read(self):
        self.command(6)
        self.read_at = self.clock_out(272 * self.hardware.chips)
        return self

    def run(self, cuts=0):
        self.command(8)
        trace, model = self.trace(), Al58263Model(self.hardware)
        rng = np.random.default_rng(2)
        times = [rng.choice(wire.edges, cuts) for wire in trace.wires.values() if len(wire.edges)]
        self.answer = play(model, trace, np.append(times, np.add(times, 1)))
        return model

    def words_read(self):
        bits = [self.answer[f"do{pin}"].before(self.read_at) for pin in range(self.pins)]
        return np.packbits(bits, axis=1).view(">u2").reshape(self.pins, self.hardware.chips, -1)


def assert_shows(model, *pictures):
    assert not model.rules.violations
    np.testing.assert_array_equal([cycle.levels for cycle in model.cycles], pictures)


@pytest.mark.parametrize("cuts", [0, 15])
@pytest.mark.parametrize(
    ("mode", "lines", "bits", "blank"),
    [
        (ROWS, 3, 8, False),
        (ROWS | MODE1, 2, 11, True),
        (ROWS, 1, 9, False),
        (ROWS, 2, 16, True),
        (MANUAL | RESET, 2, 16, True),
        (MANUAL, 1, 16, True),
        (RESET, 1, 16, True),
    ],
)
def test_levels_are_exact(mode, lines, bits, blank, cuts):
    bench = Bench(mode, lines, bits).cycle(blank=blank).write().cycle(blank=blank).load()
    model = bench.run(cuts)
    assert_shows(model, bench.expected, bench.expected)
    first, second = model.cycles
    assert (first.end, second.visits) == (second.start, 1)
    assert second.lit == (lines << bits) * 50 * NS


@pytest.mark.parametrize("mode", [0, PWM | MODE1])
def test_automatic_synchronisation_finishes_the_old_frame(mode):
    bench = Bench(mode, 1, 16)
    start = bench.now
    bench.pulses(3 * 32768)
    bench.now = start
    bench.load(0).rest(4 * MS).load()
    assert_shows(bench.run(5), bench.expected, 0 * bench.expected)


@pytest.mark.parametrize("cuts", [0, 15])
def test_light_flows_while_the_counter_waits_at_zero(cuts):
    """A count takes 50 ns here."""
    bench = Bench().cycle(late=1000).load()
    counts = np.minimum(bench.picture + 20 * (bench.picture > 0), 255)
    assert_shows(bench.run(cuts), counts << 8)


def test_visits_that_are_cut_short_add_up_to_the_grey_bits():
    bench = Bench(facts={"grey_bits": 9}).cycle().cycle().load()
    model = bench.run(5)
    assert_shows(model, bench.expected)
    assert model.cycles[0].visits == 2


def test_the_internal_clock_needs_no_gck():
    bench = Bench(MANUAL | INTERNAL, 1, 16).load(0).rest(23 * MS)
    assert_shows(bench.run(3), bench.expected)


@pytest.mark.parametrize(("mode", "lines", "bits"), [(ROWS, 2, 8), (MANUAL, 1, 16), (RESET, 1, 16)])
def test_sleep_is_no_cycle(mode, lines, bits):
    bench = Bench(mode, lines, bits).cycle(blank=True)
    bench.command(12)
    model = bench.sleep().cycle(blank=True).run(5)
    assert_shows(model, bench.expected, bench.expected)
    assert model.cycles[1].start - model.cycles[0].end > 6 * MS * NS


def test_zero_data_saving_does_not_suit_scanning():
    assert "Twake" in Bench(ROWS | SAVING).cycle(blank=True).run().rules.broken


def test_a_chip_is_dark_while_it_wakes_from_zero_data():
    bench = Bench(MANUAL | SAVING, 1, 16).load(0).run_gck(3 * 32768)
    model = bench.run(3)
    assert not model.cycles.pop(0).levels.any()
    assert (model.cycles.pop(0).levels < bench.expected).any()
    assert_shows(model, bench.expected)


@pytest.mark.parametrize("cuts", [0, 30])
def test_read_back(cuts):
    bench = Bench().visit(0).read()
    bench.command(8)
    model = bench.visit(1).load().run(cuts)
    assert_shows(model, bench.expected)
    assert (bench.words_read()[..., 0] == bench.word).all()
    np.testing.assert_array_equal(bench.words_read()[..., :0:-1], bench.picture[:, 0])


DEFECTS = frozenset(
    {
        Defect("open", 1, 0, 1, 0),
        Defect("open", 1, 0, 0, 4),
        Defect("short", 1, 0, 1, 1),
        Defect("ground", 1, 0, 0, 2),
        Defect("thermal", 2, 0),
        Defect("rext", 2, 1),
        Defect("watchdog", 0, 1),
    }
)


@pytest.mark.parametrize(
    ("pulses", "faults"),
    [
        (2, {(1, 0): 0xA000}),
        (4, {(1, 0): 0x4000}),
        (6, {(1, 0): 0x2000}),
        (10, {(1, 0): 0xE000}),
        (8, {(2, 0): 0x8000, (0, 1): 1}),
        (14, {(2, 1): 0x8000, (0, 1): 1}),
    ],
)
def test_detection(pulses, faults):
    bench = Bench(ROWS | WATCHDOG, defects=DEFECTS).cycle().load().detect(pulses)
    model = bench.run(5)
    found = ~bench.words_read()[..., 0]
    assert {place: word for place, word in np.ndenumerate(found) if word} == faults
    dark = bench.expected
    dark[1, 1, 0, :2] = dark[1, 0, 0, 4] = dark[1, :, 0, 2] = dark[2, :, 1] = dark[0, :, 1] = 0
    assert_shows(model, dark)


def test_pulses_pass_down_the_chain_however_the_trace_is_cut():
    bench = Bench(pins=1).detect(4)
    bench.run()
    trace, whole = bench.trace(), bench.answer["do0"]
    assert np.isin(trace["d0"].edges[-8:] + 2 * 35 * NS, whole.edges).all()
    edges = np.concatenate([wire.edges for wire in trace.wires.values()])
    cut = play(Al58263Model(bench.hardware), trace, np.append(edges, edges + 1))
    np.testing.assert_array_equal(cut["do0"].edges, whole.edges)


@pytest.mark.parametrize(
    ("mode", "rest", "word"), [(WATCHDOG, 31, 0xFFFE), (WATCHDOG, 29, 0xFFFF), (0, 31, 0xFFFF)]
)
def test_watchdog(mode, rest, word):
    bench = Bench(ROWS | mode).cycle().load().rest(rest * MS).detect(8)
    assert not bench.run().rules.violations
    assert (bench.words_read() == word).all()


def test_late_power_up():
    bench = Bench().cycle().detect(2).write().cycle().write().cycle().load()
    trace = bench.trace()
    for start in trace["lat"].rises[:40:3].tolist():
        model = Al58263Model(bench.hardware)
        model.feed(trace.between(start, start))
        model.feed(trace.between(start + 1, trace.end))
        np.testing.assert_array_equal(model.cycles[-1].levels, bench.expected)


@pytest.mark.parametrize(
    ("code", "milliamps"),
    [(0b101011, 24.12), (0b111000, 1.577 * 24.018), (0, 0.125 * 24.018), (63, 1.878 * 24.018)],
)
def test_current(code, milliamps):
    currents = Bench(gain=code << 4).run().command.milliamps((560, 1120, 560))
    assert currents[:2, 0] == pytest.approx([milliamps, milliamps / 2], rel=1e-3)


def paced(vdd=5.0, **pace):
    return Bench(pace=Pace(**pace), vdd=vdd).visit(0)


def sent(edges, bench):
    bench.command(edges)
    return bench


def mixed_modes():
    bench = Bench()
    bench.send([[ROWS, 0]] * 3, 10)
    return bench


def row_left_early():
    bench = Bench().instruct(2)
    bench.select(1, 90)
    return bench.rest(200)


def two_rows():
    bench = Bench(lines=4, rows="direct")
    bench.edges |= {"a2": [], "a3": []}
    bench.select(3)
    return bench.load(0)


def uneven_pulses():
    bench = Bench().instruct(4)
    del bench.edges["d1"][-4:]
    return bench


BROKEN = {
    "row held for Terr1": row_left_early,
    "rows with an output on": two_rows,
    "DI pulses differ between pins": uneven_pulses,
    "tsu(D)": lambda: paced(data_lead=4),
    "th(D)": lambda: paced(data_lead=96),
    "tsu(LAT)": lambda: paced(lat_lead=19),
    "th(LAT)": lambda: paced(lat_lag=19),
    "th(CM)": lambda: paced(rest=0, lat_lag=85),
    "tw(LAT)": lambda: paced(lat_lead=20, lat_lag=20),
    "tw(DCK)": lambda: paced(dck_low=19),
    "tw(GCK)": lambda: paced(gck_high=19),
    "FDCK": lambda: paced(3.3, dck_high=32, dck_low=32),
    "FGCK": lambda: paced(gck_high=30, gck_low=30),
    "tpLH3 + tsu(D)": lambda: paced(3.3, dck_high=29, dck_low=29),
    "tsu(LAT) before GCK": lambda: Bench().visit(0, late=-31),
    "th(LAT) after GCK": lambda: sent(12, Bench().run_gck(99).rest(-9910)),
    "tpls": lambda: Bench().detect(2, apart=220),
    "DI pulses through the chain": lambda: Bench().detect(2, lag=30),
    "Terr1": lambda: Bench(pace=Pace(dck_high=25, dck_low=25)).detect(2, wait=40),
    "Terr3": lambda: Bench(vdd=3.3).detect(6, wait=70),
    "unknown detection": lambda: Bench().detect(3),
    "unknown command L4": lambda: sent(4, Bench()),
    "command that ends reading": lambda: Bench().read().write(),
    "words a frame": lambda: Bench().load(0, skip=1),
    "IOUT": lambda: Bench(vdd=3.3, rext=(560, 560, 380)).load(0),
    "chips in different modes": mixed_modes,
    "watchdog with internal GCK": lambda: Bench(INTERNAL | WATCHDOG),
    "Twake": lambda: Bench().sleep(wake=3.9 * MS).cycle(),
    "GCK high in sleep": lambda: Bench().sleep(high=False),
    "GCK stopped with an output on": lambda: Bench().load(0).rest(2 * MS),
    "row change with an output on": lambda: Bench(bits=16).cycle(),
    "row order": lambda: Bench().visit(0).visit(0).load(),
    "counts a visit": lambda: Bench().visit(0, 129).load(),
    "unequal visits": lambda: Bench().visit(0).visit(1, 256).load(),
    "visit without counter reset": lambda: Bench().cycle(reset=False).load(),
}


@pytest.mark.parametrize("rule", BROKEN)
def test_a_broken_rule_is_named(rule):
    assert rule in BROKEN[rule]().run().rules.broken
