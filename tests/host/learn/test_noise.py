"""Our own pins through a bad analyser give the clean result or a refusal, and nothing else."""

from functools import cache

import numpy as np
import pytest

from scanlight.host.errors import ScanlightError
from scanlight.host.learn.nearest import nearest_chips
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.report import summary
from scanlight.host.virtual.simulate import VirtualBoard
from scanlight.host.virtual.trace import SECOND, Trace, Wire
from tests.host.learn.recordings import learnt
from tests.support import design_of, quick_first, random_picture

PANELS = {
    "mbi5353": dict(width=32, height=4, grey_bits=13),
    "cfd435a": dict(width=32, height=4, grey_bits=13, rows="sm5368"),
    "icn2053": dict(width=32, height=8),
    "fm6363": dict(width=32, height=8, rows="sm5266"),
    "dp3264": dict(width=32, height=8),
    "fm6126a": dict(width=32, height=16, grey_bits=8, fps=1000),
    "hub75": dict(width=32, height=8, grey_bits=8, fps=1000, rows="two_wire"),
    "al58263": dict(width=32, height=4, grey_bits=12),
    "al5958q": dict(width=32, height=2, grey_bits=15),
}
KEYS = ("family", "chips", "word_bits", "scan", "rows", "gck_per_row", "row_clocks", "planes")


@cache
def pins(chip, solid=False):
    design = design_of(chip=chip, **PANELS[chip])
    board, picture = VirtualBoard(design, record=True), random_picture(design)
    for _ in range(2):
        board.show(np.full_like(picture, 255) if solid else picture, "linear")
    board.bench.sleep(4.2 / design.plan.waveform.mode.fps)
    assert board.violations == []
    trace, names = board.bench.trace, [pin.name for pin in design.plan.pins if pin.kind != "input"]
    bit = SECOND / design.plan.waveform.dck_hz / (2 if chip == "mbi5353" else 1)
    return Trace({name: trace[name] for name in names}, 0, trace.end), bit


def analysed(trace, period, skews, spikes, random):
    """Each line is late by its skew, and sampled. Then some samples are turned over."""
    wires, phase, count = {}, random.random(), int(trace.end / period)
    for name, wire in trace.wires.items():
        samples = np.ceil((wire.edges + skews.get(name, 0)) / period - phase).astype(np.int64)
        turned = random.integers(1, count, spikes.get(name, 0))
        samples, repeats = np.unique(
            np.concatenate([samples, turned, turned + 1]), return_counts=True
        )
        wires[name] = Wire(
            wire.initial, np.rint(samples[repeats % 2 == 1] * period).astype(np.int64)
        )
    return Capture(Trace(wires, 0, trace.end), period)


def result(capture, true_name=str):
    """A refusal is its message. Words and pictures are by the true name of their probe."""
    try:
        found = learnt(capture)
    except ScanlightError as error:
        return str(error)
    if found.doubts:
        return found.doubts[0]
    nearest, _ = nearest_chips(found)
    report = summary(found, nearest[0])
    known = {key: report[key] for key in KEYS if report[key] is not None}
    known["commands"] = sorted(each["lat"] for each in report["commands"])
    for number, pin in enumerate(found.data_pins):
        name = true_name(found.signals.roles[f"d{pin}"])
        known[f"words on {name}"] = {
            (each["lat"], each["values"][number]) for each in report["registers"]
        }
        if found.frame is not None and found.family != "plain":
            known[f"picture on {name}"] = found.frame[number].tobytes()
    return known


@cache
def clean_result(chip, solid=False):
    return result(Capture(pins(chip, solid)[0], 1))


def spoilt(chip, seed):
    """What comes of one random recording, and what was done to it."""
    random = np.random.default_rng([seed, *chip.encode()])
    solid = bool(random.random() < 0.15)
    trace, bit = pins(chip, solid)
    period = bit / random.choice([1.2, 2.2, 3.1, 4.3, 4.8, 6.7, 9.4]) * random.uniform(0.95, 1)
    # Our lines move half a bit before the edge that takes them, and may come up to that edge.
    common = random.choice([0, 0.25, 0.44])
    skews = {name: bit * (common + random.uniform(-0.05, 0.05)) for name in trace.wires}
    skews["dck"] = 0
    spikes = {name: random.choice([0, 0, 3, 30]) for name in trace.wires}
    capture = analysed(trace, period, skews, spikes, random)

    kept = [name for name in trace.wires if name in ("dck", "lat") or random.random() > 0.15]
    is_named = random.random() < 0.6
    names = {name if is_named else f"Channel {n}": name for n, name in enumerate(kept)}
    wires = {new: capture.trace[old] for new, old in names.items()}
    got = result(Capture(Trace(wires, 0, trace.end), period), names.get)
    # A spike that touches an edge moves it, and one wrong pixel contradicts nothing.
    for name in trace.wires if isinstance(got, dict) else ():
        if spikes[name] or spikes["dck"]:
            got.pop(f"picture on {name}", None)
    # With a solid picture and no top row line, the pins are those of a panel half as high.
    if isinstance(got, dict) and solid and chip == "al58263" and "a1" not in kept:
        got.pop("scan", None)
    how = dict(bit=bit / period, skew=common, kept=kept, named=is_named, solid=solid, spikes=spikes)
    return got, clean_result(chip, solid), how


@pytest.mark.parametrize("chip", quick_first(PANELS, "mbi5353", "icn2053", "hub75", "al5958q"))
def test_a_bad_recording_gives_the_clean_result_or_a_refusal(chip):
    results = [spoilt(chip, seed) for seed in range(12)]
    answers = [each for each in results if isinstance(each[0], dict)]
    for got, clean, how in answers:
        assert got == {key: clean.get(key) for key in got}, how
    assert len(answers) >= 4
