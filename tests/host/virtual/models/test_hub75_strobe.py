from dataclasses import replace

import numpy as np
import pytest

from scanlight.host.virtual.models.base import Defect, Hardware
from scanlight.host.virtual.models.strobe.profiles import (
    Dp3264Model,
    Fm6373Model,
    GenericStrobeModel,
    Icnd2055Model,
    Sm16380shModel,
)
from scanlight.host.virtual.trace import Trace, Wire
from tests.host.virtual.models.waveform import play

VISITS = 3
PANEL = Hardware(pins=3, chips=2, lines=2, vdd=5, facts={"visits": VISITS})
GREY = np.random.default_rng(1).integers(0, 1 << 13, (3, 2, 2, 16))
PERIOD = 62_500
WIRES = ("lat", "gck", "a0", "d0", "d1", "d2")

PLAIN = {"opening": [14], "before": [], "after": []}
WRAPPED = {"opening": [11, 14], "before": [0x00AA, 0x01AA], "after": [0x0055, 0x0155]}
SM16380SH = WRAPPED | {"opening": [14], "after": [0xF003, 0x0055, 0x0155], "first": 10}


def command(edges, words=None, idle=8):
    """The level of each of WIRES at each clock."""
    length = edges if words is None else 32
    block = np.zeros((len(WIRES), length + idle), bool)
    block[0, length - edges : length] = True
    if words is not None:
        octets = np.broadcast_to(words, (3, 2)).astype(">u2", order="C").view(np.uint8)
        block[3:, :length] = np.unpackbits(octets, axis=1)
    return block


def frames(
    opening=(14,),
    before=(),
    after=(),
    first=12,
    width=4,
    period=128,
    change=100,
    idle=8,
    lines=2,
    rows=(0, 1) * VISITS * 2,
    latches=32,
    table=range(0x02, 0x23),
):
    """The table, a load, and then two frames of two cycles each."""

    def vsync(address):
        words = [*before, address << 8 | lines - 1, *after]
        commands = [command(edges, idle=idle) for edges in (3, *opening)]
        return commands + [command(5, word) for word in words]

    blocks = [block for address in table for block in vsync(address)]
    blocks += [command(1, GREY[:, n // 16, :, n % 16], idle=n % 2) for n in range(latches)]
    for _ in range(2):
        blocks += vsync(0x03)
        for visit, row in enumerate(rows):
            block = np.zeros((len(WIRES), period), bool)
            block[1, : width if visit else first] = True
            block[2, :change], block[2, change:] = row, rows[(visit + 1) % len(rows)]
            blocks.append(block)
    levels = np.hstack(blocks)
    wires = {
        name: Wire(False, PERIOD * np.flatnonzero(np.diff(level, prepend=False)))
        for name, level in zip(WIRES, levels, strict=True)
    }
    dck = Wire(False, PERIOD // 2 * np.arange(1, 2 * levels.shape[1]))
    return Trace(wires | {"dck": dck}, 0, PERIOD * levels.shape[1])


def run(chip, trace, cuts=(), **changes):
    model = chip(replace(PANEL, **changes))
    play(model, trace, cuts)
    return model


@pytest.mark.parametrize(
    ("chip", "sequence", "bits"),
    [
        (Dp3264Model, PLAIN, 13),
        (Icnd2055Model, WRAPPED, 13),
        (Fm6373Model, WRAPPED, 13),
        (Sm16380shModel, SM16380SH, 13),
        (GenericStrobeModel, WRAPPED, 13),
    ],
)
def test_levels_are_exact_however_the_trace_is_cut(chip, sequence, bits):
    trace = frames(**sequence)
    edges = np.concatenate((trace["gck"].edges, trace["a0"].edges, trace["dck"].edges[-90:]))
    anywhere = np.random.default_rng(2).integers(0, trace.end, 200)
    spans = set()
    for cuts in ((), anywhere, [*edges, *edges + 1]):
        model = run(chip, trace, cuts)
        assert not model.rules.violations
        assert len(model.cycles) == 4
        for cycle in model.cycles:
            assert (cycle.levels == GREY << 16 - bits).all()
            assert cycle.visits == VISITS
        assert model.cycles[1].lit == 2 * VISITS * 86 * PERIOD
        assert model.cycles[1].end - model.cycles[1].start == 2 * VISITS * 128 * PERIOD
        spans.add(tuple((cycle.start, cycle.end, cycle.lit) for cycle in model.cycles))
    assert len(spans) == 1


def test_the_users_facts_are_followed():
    facts = {"visits": VISITS, "grey_at": "top", "grey_bits": 12, "row_change_clock": 60}
    model = run(Dp3264Model, frames(change=60), facts=facts)
    assert not model.rules.violations
    assert (model.cycles[0].levels == GREY & 0xFFF0).all()


def test_light_goes_to_the_row_really_selected():
    levels = run(Dp3264Model, frames(change=47)).cycles[1].levels >> 3
    assert np.abs(levels - GREY.mean(axis=1, keepdims=True)).max() <= 0.5


def test_a_defective_led_is_dark():
    model = run(Dp3264Model, frames(), defects=frozenset({Defect("open", 1, 0, 1, 5)}))
    assert np.argwhere(model.cycles[0].levels != GREY << 3).tolist() == [[1, 1, 0, 5]]


def test_a_late_start_recovers_when_all_is_sent_again():
    trace = frames()
    twice = {
        name: Wire(False, np.concatenate((wire.edges, wire.edges + trace.end)))
        for name, wire in trace.wires.items()
    }
    twice["dck"] = Wire(False, PERIOD // 2 * np.arange(1, 4 * trace.end // PERIOD))
    for start in np.linspace(1, trace.end, 15, dtype=int):
        late = Trace(twice, 0, 2 * trace.end).between(start, 2 * trace.end)
        assert (run(Dp3264Model, late).cycles[-1].levels == GREY << 3).all()


@pytest.mark.parametrize(
    ("rule", "changes"),
    [
        ("first strobe width", {"first": 4}),
        ("strobe width", {"width": 5}),
        ("row period", {"period": 127}),
        ("row change while lit", {"change": 89}),
        ("row out of step", {"rows": (0, 0, 1, 1, 0, 1)}),
        ("VSYNC within a cycle", {"rows": (0, 1)}),
        ("idle clocks", {"idle": 7}),
        ("scan lines", {"lines": 3}),
        ("latches a frame", {"latches": 31}),
        ("registers not written", {"table": [0x02]}),
        ("command after VSYNC", {"opening": [14]}),
        ("command length", {"opening": [11, 13]}),
        ("command out of sequence", {"after": [0x0055, 0x0155, 0x0155]}),
        ("wrong fixed word", {"before": [0x00AA, 0x01AB]}),
        ("strobe before the register words", {"after": [0x0055]}),
    ],
)
def test_a_broken_rule_is_named(rule, changes):
    assert rule in run(Icnd2055Model, frames(**WRAPPED | changes)).rules.broken


def test_a_pause_of_dck_is_named():
    trace = frames()
    dck = Wire(False, np.delete(trace["dck"].edges, [-20, -19]))
    paused = Trace({**trace.wires, "dck": dck}, trace.start, trace.end)
    assert set(run(Dp3264Model, paused).rules.broken) == {"DCK pause"}


def test_a_vsync_away_from_row_0_is_named():
    trace = frames()
    inverted = Trace({**trace.wires, "a0": ~trace["a0"]}, trace.start, trace.end)
    assert "VSYNC away from row 0" in run(Dp3264Model, inverted).rules.broken
