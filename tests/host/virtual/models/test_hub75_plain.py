from dataclasses import replace

import numpy as np
import pytest

from scanlight.host.virtual.models.base import Defect, Hardware
from scanlight.host.virtual.models.plain.chip import Fm6126aModel, Fm6127Model, Hub75Model
from scanlight.host.virtual.trace import NS, Trace
from tests.host.virtual.models.waveform import Pace, Waveform, play

PANEL = Hardware(pins=3, chips=2, lines=4, vdd=5)
GREY = np.random.default_rng(1).integers(0, 256, (3, 4, 2, 16))
UNIT = 125 / 3
# A plane and a length in units. The top plane is cut in two.
SLICES = [(0, 1), (7, 64), *((plane, 1 << plane) for plane in range(1, 7)), (7, 64)]
FM6126A_WORDS = {11: 0x7FFF, 12: 0x0040}


def scan(words=None, lat=0, pace=None, unit=UNIT, slices=SLICES, spoil=None, cycles=2):
    """Whole cycles, and the start of another. The waveform's `gck` is high while lit."""
    wave = Waveform(PANEL.pins, PANEL.lines, pace, both_edges=False)
    for shown in [slices] * cycles + [slices[:1]]:
        for edges, word in (words or {}).items():
            wave.send(np.full((PANEL.pins, PANEL.chips), word), edges)
        for plane, units in shown:
            for row in range(PANEL.lines):
                wave.shift((GREY[:, row] >> plane & 1).reshape(PANEL.pins, -1), lat)
                if not lat:
                    wave.set("lat", 1)
                    wave.set("lat", 0, 30)
                wave.select(row)
                wave.wait(100)
                wave.set("gck", 1)
                wave.wait(unit * units)
                wave.set("gck", 0)
    if spoil:
        wave.wait(1000)
        spoil(wave)
    trace = wave.trace()
    return Trace({**trace.wires, "gck": ~trace["gck"]}, trace.start, trace.end)


def run(chip, trace, cuts=(), **changes):
    model = chip(replace(PANEL, **changes))
    play(model, trace, cuts)
    return model


@pytest.mark.parametrize(
    ("chip", "words", "lat"),
    [
        (Hub75Model, None, 0),
        (Hub75Model, None, 1),
        (Fm6126aModel, FM6126A_WORDS, 3),
        (Fm6127Model, {11: 0xFFCE, 12: 0xE062, 10: 0x5F00}, 0),
    ],
)
def test_levels_are_exact_however_the_trace_is_cut(chip, words, lat):
    trace = scan(words, lat)
    edges = trace["gck"].edges
    anywhere = np.random.default_rng(2).integers(0, trace.end, 200)
    for cuts in ((), anywhere, [*edges, *edges + 1]):
        model = run(chip, trace, cuts)
        assert not model.rules.violations
        first, second = model.cycles
        assert (first.start, first.end) == (edges[0], second.start)
        for cycle in model.cycles:
            assert (cycle.levels == GREY << 8).all()
            assert cycle.visits == len(SLICES)
            assert cycle.lit == pytest.approx(255 * UNIT * NS * PANEL.lines, abs=40)


@pytest.mark.parametrize("words", [None, {11: 0x7FFF, 12: 0}])
def test_fm6126a_is_dark_until_its_outputs_are_turned_on(words):
    assert not run(Fm6126aModel, scan(words)).cycles[-1].levels.any()


def test_a_defective_led_is_dark():
    model = run(Hub75Model, scan(), defects=frozenset({Defect("open", 1, 0, 2, 5)}))
    assert np.argwhere(model.cycles[0].levels != GREY << 8).tolist() == [[1, 2, 0, 5]]


def test_a_late_start_finds_the_cycle():
    trace = scan(FM6126A_WORDS)
    for start in np.linspace(trace.end // 20, trace.end // 3, 12, dtype=int):
        (cycle,) = run(Fm6126aModel, trace.between(start, trace.end)).cycles
        assert (cycle.levels == GREY << 8).all()


def latch_while_lit(wave):
    wave.set("gck", 1)
    wave.shift(np.zeros((3, 32), int), 1)


def move_while_lit(wave):
    wave.set("gck", 1)
    wave.select(1, 100)


def move_in_a_hurry(wave):
    wave.set("gck", 1)
    wave.set("gck", 0, 100)
    wave.select(1, 150)
    wave.set("gck", 1, 290)


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("DCK period", {"pace": Pace(dck_high=19, dck_low=19, data_lead=10)}),
        ("DCK width", {"pace": Pace(dck_high=14)}),
        ("data set-up", {"pace": Pace(data_lead=4)}),
        ("data hold", {"pace": Pace(data_lead=96)}),
        ("LAT set-up", {"pace": Pace(lat_lead=9), "lat": 1}),
        ("LAT hold", {"pace": Pace(lat_lag=9), "lat": 1}),
        ("LAT width", {"pace": Pace(lat_lead=9, lat_lag=9), "lat": 1}),
        ("command length", {"lat": 4}),
        ("OE width", {"unit": 39}),
        ("shortest plane", {"slices": [*SLICES, (1, 2)]}),
        ("clocks between latches", {"spoil": lambda wave: wave.command(1)}),
        ("LAT while OE is low", {"spoil": latch_while_lit}),
        ("row change while OE is low", {"spoil": move_while_lit}),
        ("dead time", {"spoil": move_in_a_hurry}),
    ],
)
def test_a_broken_rule_is_named(rule, changes):
    assert rule in run(Hub75Model, scan(cycles=1, **changes)).rules.broken


def test_two_rows_at_once_are_named():
    assert "rows selected at once" in run(Hub75Model, scan(cycles=1), rows="direct").rules.broken
