from dataclasses import replace

import numpy as np
import pytest

from scanlight.host.virtual.models.base import Defect, Hardware
from scanlight.host.virtual.models.mbi5353.chip import Mbi5353Model
from scanlight.host.virtual.trace import NS
from tests.host.virtual.models.waveform import Pace, Waveform, play

LOW_GAIN = 0x0A00


class Bench(Waveform):
    """A controller that does everything right unless it is told otherwise."""

    def __init__(self, lines=2, bits=13, section=1024, multiplier=False, pace=None, **hardware):
        self.hardware = Hardware(**{"pins": 2, "chips": 2, "vdd": 5.0, "lines": lines, **hardware})
        facts = self.hardware.facts
        super().__init__(self.hardware.pins, lines, pace, facts.get("dck_edges") != "rising")
        self.lines, self.sections = lines, (1 << bits) // section
        self.line_pulses = facts.get("line_pulses", (section >> multiplier) + 1)
        spwm = (1024, 512, 256, 128).index(section)
        self.global1 = (16 - bits) << 12 | spwm << 10 | (lines - 1) << 5 | multiplier << 4
        shape = (self.pins, lines, self.hardware.chips, 48)
        self.picture = np.random.default_rng(1).integers(0, 1 << 16, shape, np.uint16)
        self.picture[0, 0, 0, :3] = 0, 0xFFFF, 1 << 16 - bits
        self.expected = self.picture >> 16 - bits << 16 - bits

    def write(self, *words, confirm=True):
        if confirm:
            self.command(14)
        self.send(np.broadcast_to(words, (self.pins, self.hardware.chips, 3)), 4)

    def load(self, picture, skip=0):
        for latch in range(16 * self.lines - skip):
            line, channel = divmod(latch, 16)
            self.send(picture[:, line, :, 3 * channel : 3 * channel + 3], 1)

    def sync(self, edges=2, before=300, after=1200):
        self.wait(before)
        self.command(edges)
        self.wait(after)

    def start(self, global2=LOW_GAIN, confirm=True, skip=0, pulses=50, **sync):
        self.write(self.global1, global2, 0, confirm=confirm)
        self.load(self.picture, skip)
        self.pulses(pulses)
        self.sync(**sync)
        return self

    def cycle(self, extra_pulses=0):
        for visit in range(self.sections * self.lines):
            self.line(self.line_pulses + extra_pulses, (visit + 1) % self.lines)
        return self

    def detect(self, command, row, wait=700):
        self.select(row)
        self.command(command)
        self.wait(wait)
        self.command(1)
        return self.clock_out(48 * self.hardware.chips)

    def run(self, cuts=()):
        model = Mbi5353Model(self.hardware)
        self.answer = play(model, self.trace(), cuts)
        return model

    def sampled(self, times):
        bits = [self.answer[f"do{pin}"].before(times) for pin in range(self.pins)]
        return np.reshape(bits, (self.pins, -1, 48))


def assert_shows(model, *pictures):
    assert model.rules.violations == []
    np.testing.assert_array_equal([cycle.levels for cycle in model.cycles], pictures)


@pytest.mark.parametrize("vdd", [5.0, 3.3])
@pytest.mark.parametrize(
    "mode",
    [
        {"lines": 1, "bits": 16},
        {"lines": 2, "bits": 15, "section": 512, "multiplier": True},
        {"lines": 3, "bits": 14, "section": 256},
        {"lines": 32, "section": 128, "multiplier": True, "pins": 1, "chips": 1},
        {"facts": {"dck_edges": "rising", "line_pulses": 1041}},
    ],
    ids=str,
)
def test_levels_are_exact(mode, vdd):
    bench = Bench(vdd=vdd, rext=(880, 880, 880), **mode).start().cycle()
    assert_shows(bench.run(), bench.expected)


def test_cycle_reports_its_visits_and_lit_time():
    first, second = Bench().start().cycle().cycle().run().cycles
    assert second.start == first.end
    assert second.end - second.start == 16 * (102_400 + 1500) * NS
    assert (second.visits, second.lit) == (8, 16 * 102_400 * NS)


def test_loading_and_rewriting_during_the_scan_show_at_vsync():
    bench = Bench().start()
    began = bench.now
    bench.write(bench.global1, LOW_GAIN, 0)
    bench.load(~bench.picture)
    bench.now = began
    bench.cycle().cycle().sync(3)
    assert_shows(bench.cycle().run(), bench.expected, bench.expected, ~bench.picture & 0xFFF8)


@pytest.mark.parametrize("pace", [Pace(), Pace(data_lead=5, dck_high=70, row_lag=-9000)])
def test_cuts_change_nothing(pace):
    bench = Bench(section=256, multiplier=True, pace=pace).start().cycle()
    bench.command(5)
    reads = bench.clock_out(96)
    trace = bench.trace()
    random = np.random.default_rng(2)
    cuts = [reads, random.integers(0, trace.end, 100)]
    cuts += [random.choice(wire.edges, 40) + n for wire in trace.wires.values() for n in (0, 1)]
    whole, whole_answer = bench.run(), bench.answer
    cut = bench.run(np.concatenate(cuts))
    assert cut.rules.broken == whole.rules.broken
    assert {rule: found.measured for rule, found in cut.rules.closest.items()} == {
        rule: found.measured for rule, found in whole.rules.closest.items()
    }
    np.testing.assert_equal(vars(*cut.cycles), vars(*whole.cycles))
    np.testing.assert_array_equal(bench.answer["do1"].edges, whole_answer["do1"].edges)


@pytest.mark.parametrize(
    ("rule", "pace"),
    [
        ("tSU0", {"data_lead": 6}),
        ("tH0", {"data_lead": 45}),
        ("tSU1", {"lat_lead": 9}),
        ("tH1", {"lat_lag": 7}),
        ("tSU3", {"rest": 19}),
        ("tw(LE)", {"lat_lead": 7, "lat_lag": 7}),
        ("tw(DCLK)", {"dck_high": 23}),
        ("FDCLK", {"dck_high": 33, "dck_low": 33}),
        ("tPD0 + tSU0", {"dck_high": 34, "dck_low": 34}),
        ("DCLK duty", {"dck_high": 65}),
        ("tw(GCLK)", {"gck_high": 11}),
        ("FGCLK", {"gck_high": 15, "gck_low": 15}),
        ("tdth", {"dead_high": 299}),
        ("tdtl", {"dead_low": 1199}),
        ("row change outside the dead time", {"row_lag": -10}),
    ],
)
def test_wrong_timing_is_named(rule, pace):
    assert rule in Bench(pace=Pace(**pace)).start().cycle().run().rules.broken


@pytest.mark.parametrize(
    ("rule", "setting", "fine"),
    [
        ("FGCLK", {"multiplier": True}, Pace(gck_high=25, gck_low=25)),
        ("GCLK duty", {"multiplier": True}, Pace(gck_high=30)),
        ("FGCLK", {"vdd": 3.3}, Pace(gck_high=20, gck_low=20)),
        ("tSU0", {"vdd": 3.3}, Pace(data_lead=8)),
        ("tPD0 + tSU0", {"vdd": 3.3}, Pace(dck_high=41.667, dck_low=41.667)),
    ],
)
def test_limits_follow_supply_and_multiplier(rule, setting, fine):
    assert not Bench(pace=fine).start().run().rules.broken
    assert set(Bench(pace=fine, **setting).start().run().rules.broken) == {rule}


@pytest.mark.parametrize(
    ("rule", "mistake"),
    [
        ("confirm command", lambda bench: bench.write(0, 0, 0, confirm=False)),
        ("confirm command", lambda bench: bench.command(11)),
        ("command length", lambda bench: bench.command(15)),
        ("latches a frame", lambda bench: bench.start(skip=1)),
        ("latches a frame", lambda bench: bench.start(skip=32)),
        ("tCC", lambda bench: (bench.command(14), bench.wait(-61), bench.command(14))),
        ("pulses before VSYNC", lambda bench: bench.start(pulses=49)),
        ("tH2", lambda bench: bench.start(before=100)),
        ("tSU2", lambda bench: bench.start(after=1000).cycle()),
        ("IOUT", lambda bench: bench.start(global2=0x0E00).pulses(1)),
        ("IOUT", lambda bench: bench.start().write(bench.global1, 0x0E00, 0)),
        ("reserved gain code", lambda bench: bench.start(global2=0x0800)),
        ("VSYNC within a cycle", lambda bench: (bench.start().line(1025, 1), bench.sync())),
        (
            "mode change within a cycle",
            lambda bench: (bench.start().pulses(9), bench.write(0, LOW_GAIN, 0)),
        ),
        (
            "chips in different modes",
            lambda bench: (
                bench.start().command(14),
                bench.send([[bench.global1, LOW_GAIN, 0, 0, LOW_GAIN, 0]] * 2, 4),
            ),
        ),
        ("tERR-C", lambda bench: bench.detect(9, 0, wait=500)),
        ("command that ends detection", lambda bench: (bench.command(9), bench.command(14))),
    ],
)
def test_wrong_sequence_is_named(rule, mistake):
    bench = Bench(rext=(880, 880, 880))
    mistake(bench)
    assert set(bench.run().rules.broken) == {rule}


def test_slow_grey_clock_is_named():
    bench = Bench(pace=Pace(gck_high=130, gck_low=130))
    bench.pulses(5)
    assert set(bench.start().run().rules.broken) == {"R(GCLK/DCLK)"}


def test_load_must_reach_the_next_chip():
    bench = Bench(vdd=3.3, pace=Pace(rest=25))
    bench.command(5)
    bench.clock_out(96)
    assert set(bench.run().rules.broken) == {"tPD2 + tSU0"}


@pytest.mark.parametrize("extra", [-1, 1])
def test_wrong_pulse_count_gives_wrong_light(extra):
    bench = Bench().start().cycle(extra).cycle(extra)
    model = bench.run()
    assert "pulses a line" in model.rules.broken
    assert (model.cycles[0].levels != bench.expected).any()


def test_light_falls_on_the_row_really_selected():
    bench = Bench().start()
    bench.select(1, -100)
    for visit in range(16):
        bench.line(1025, visit % 2)
    model = bench.run()
    assert set(model.rules.broken) == {"row out of step"}
    np.testing.assert_array_equal(model.cycles[0].levels, bench.expected[:, ::-1])


def test_dark_before_vsync_and_after_reset():
    bench = Bench().cycle().start()
    bench.sync(10)
    bench.cycle().sync()
    assert_shows(bench.cycle().run(), bench.expected)


def test_unwritten_memory_is_noise():
    bench = Bench().start(skip=32).cycle()
    assert bench.run().cycles[0].levels.std() > 10_000


@pytest.mark.parametrize(("command", "level"), [(11, 0xFFF8), (12, 0)])
def test_outputs_are_forced_until_vsync(command, level):
    bench = Bench().start()
    bench.command(14)
    bench.command(command)
    bench.cycle().sync()
    assert_shows(bench.cycle().run(), np.full_like(bench.expected, level), bench.expected)


@pytest.mark.parametrize("codes", [[0, 1, 2, 3], [3, 2, 1, 0]])
def test_registers_read_back_by_bank(codes):
    bench = Bench(facts={"bank_codes": codes})
    green = [codes[2] << 14 | 0x0284, 0x1234, 0x8001]
    bench.write(*green)
    bench.write(codes[0] << 14, 0, 0, confirm=False)
    reads = []
    for command in (5, 6, 7):
        bench.command(command)
        reads.append(bench.clock_out(96))
    bench.run()
    expected = [[codes[0] << 14 | 0x60, 0x0E00, 0], [codes[1] << 14 | 0x3FF, 0, 0], green]
    for times, words in zip(reads, expected, strict=True):
        assert (np.packbits(bench.sampled(times), axis=-1).view(">u2") == words).all()


@pytest.mark.parametrize("mark", [0, 1])
def test_defects_are_detected_and_dark(mark):
    bench = Bench().start().cycle()
    defects = frozenset({Defect("open", 1, 0, 1, 5), Defect("short", 0, 1, 0, 47)})
    facts = {"open_bit": 1, "short_bit": 1} if mark else {}
    bench.hardware = replace(bench.hardware, defects=defects, facts=facts)
    reads = {(test, row): bench.detect(test, row) for test in (9, 13) for row in (1, 0)}
    model = bench.cycle().run()
    found = {key: np.argwhere(bench.sampled(at) == mark).tolist() for key, at in reads.items()}
    assert found == {(9, 0): [], (9, 1): [[1, 0, 5]], (13, 0): [[0, 1, 47]], (13, 1): []}
    bench.expected[1, 1, 0, 5] = bench.expected[0, 0, 1, 47] = 0
    assert_shows(model, bench.expected, bench.expected)


def test_no_current_flows_before_the_dead_time_after_vsync_ends():
    bench = Bench(rext=(880, 880, 880)).start(global2=0x0E00)
    bench.write(bench.global1, LOW_GAIN, 0)
    assert_shows(bench.cycle().run(), bench.expected)


def in_power_saving():
    """The first chip of each chain has a black frame, and the second does not."""
    bench = Bench()
    lit, bench.picture = bench.picture, bench.picture * np.uint16([[0], [1]])
    bench.start(LOW_GAIN | 1)
    return bench, lit


@pytest.mark.parametrize("pieces", [1, 30])
@pytest.mark.parametrize(("wait", "is_whole"), [(1200, False), (1_000_000, True)])
def test_a_chip_takes_a_millisecond_to_leave_power_saving(wait, is_whole, pieces):
    bench, lit = in_power_saving()
    assert bench.run().saving.tolist() == [[True, False]] * 2
    bench.cycle().picture = lit
    began = bench.now
    bench.load(lit)
    bench.now = began
    bench.cycle().sync(after=wait)
    model = bench.cycle().cycle().run(np.linspace(0, bench.now * NS, pieces)[:-1])

    first, second = (cycle.levels for cycle in model.cycles[-2:])
    assert model.rules.violations == []
    assert not model.saving.any()
    np.testing.assert_array_equal(first[:, :, 1], bench.expected[:, :, 1])
    np.testing.assert_array_equal(second, bench.expected)
    share = first[:, :, 0].sum() / bench.expected[:, :, 0].sum()
    assert share == (1 if is_whole else pytest.approx(1 - 1 / 1.66, abs=0.03))


def test_detection_in_power_saving_is_named():
    bench, _ = in_power_saving()
    bench.detect(9, row=0)
    assert list(bench.run().rules.broken) == ["detection in power saving"]
