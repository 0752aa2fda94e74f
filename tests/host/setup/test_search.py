"""Whole searches, on simulated panels and with the simulated viewer."""

from itertools import count, product

import numpy as np
import pytest

from scanlight.host.panels.file import load_design
from scanlight.host.setup import viewer
from scanlight.host.setup.questions import Task
from scanlight.host.setup.search import NothingLit
from tests.host.setup.truths import FAMILIES, random_truth, rehearse, shown_on
from tests.support import quick_first

SIZE = dict(width=16, height=8)


def found(truth, stated=None, **more):
    """A search that must end in an exact picture."""
    stated = {key: truth[key] for key in ("chip", "width", "height")} | (stated or {})
    result = rehearse(stated, truth, **more)
    result.is_exact, result.broken = shown_on(truth, result.outcome.design)
    assert result.is_exact
    return result


@pytest.mark.parametrize("case", quick_first(product(FAMILIES, range(2)), ("al5958q", 0)), ids=str)
def test_a_random_panel_is_found(case):
    result = found(random_truth(*case), {"chip": case[0]})
    assert result.questions <= 30 and result.builds == 2
    # Where a chip's lines are many times too long, even its full white is dim.
    assert result.worst_current < (0.25 if case[0] == "mbi5353" else 0.1)
    # Eyes cannot see a least time, nor tell rows that run backwards from a mirror.
    assert result.broken <= {"dead pulse", "row out of step", "row order"}


@pytest.mark.long
@pytest.mark.parametrize(
    ("chip", "options"),
    [
        ("cfd435a", dict(latch_lat=9, vsync_lat=1, unlock_lat=0)),
        ("cfd435a", dict(latch_lat=4, register_lats=(11, 12), line_pulses=333, multiplier=False)),
        ("cfd435a", dict(vsync_lat=14, unlock_lat=3, grey_at="bottom", grey_bits=13)),
        ("mbi5353", dict(bank_codes=(2, 3, 0, 1), dck_edges="rising", invert_data=True)),
        ("mbi5353", dict(dck_edges="rising", invert_dck=True, invert_oe=True, line_pulses=4000)),
        ("mbi5353", dict(dck_edges="rising")),
        ("al5958q", dict(start_lat=2, latch_lat=3, line_counts=1000, invert_oe=True)),
        ("al58263", dict(invert_data=True, invert_dck=True)),
        ("icn2053", dict(latch_lat=7, first_line_extra=53, line_pulses=300)),
        ("mbi5153", dict(vsync_lat=6, unlock_lat=0, grey_at="bottom")),
        ("dp3264", dict(latch_lat=2, vsync_lat=7, write_lat=9)),
    ],
)
def test_the_file_names_each_wrong_fact(chip, options):
    depth = {"grey_bits": options["grey_bits"]} if "grey_bits" in options else {}
    options = {name: value for name, value in options.items() if name not in depth}
    result = found(dict(chip=chip, **SIZE, do=False, options=options, **depth))
    written = dict(result.outcome.found["options"])
    written.pop("pulses_before_vsync", None)
    assert written == options
    assert not result.broken


@pytest.mark.parametrize(
    "chip",
    quick_first(["fm6126a", "hub75", "icn2053", "fm6363", "mbi5252", "icnd1065l"], "fm6126a"),
)
def test_an_unknown_hub75_chip_is_named(chip):
    result = found(dict(chip=chip, **SIZE), {"chip": "hub75"})
    assert result.outcome.design.panel.chip == chip
    assert not result.broken


@pytest.mark.parametrize(
    ("chip", "options"),
    [
        ("mbi5353", dict(bank_codes=(3, 0, 2, 1), short_bit=1, invert_data=True)),
        pytest.param("al5958q", dict(start_lat=11, latch_lat=2), marks=pytest.mark.long),
        pytest.param("al58263", dict(invert_data=True, invert_dck=True), marks=pytest.mark.long),
    ],
)
def test_what_the_return_wire_tells_is_not_asked(chip, options):
    heard, asked = (found(dict(chip=chip, **SIZE, do=do, options=options)) for do in (True, False))
    assert heard.outcome.found["options"].items() >= options.items()
    assert heard.questions < asked.questions
    assert not heard.broken


def slipping(at, slip):
    numbers = count()

    def eyes(question, sights):
        right = viewer.answer(question, sights)
        return slip(question, right) if next(numbers) == at else right

    return eyes


TURNED = dict(**SIZE, do=False, color_order="grb", layout={"rotate": 180})
SLIPS = {
    "next": lambda question, right: (right + 1) % (question.most + 1),
    "none": lambda question, right: 0 if right else question.most,
    "not sure": lambda question, right: None,
}


@pytest.mark.parametrize(
    "case", quick_first(list(zip(range(11), [*SLIPS] * 4, strict=False)), (2, "not sure")), ids=str
)
def test_one_wrong_answer_does_not_end_in_a_wrong_file(case):
    truth = dict(chip="al5958q", **TURNED, options={"line_counts": 300})
    result = found(truth, eyes=slipping(case[0], SLIPS[case[1]]))
    assert result.outcome.found["options"] == truth["options"]
    assert result.outcome.wiring is None and not result.broken


@pytest.mark.long
@pytest.mark.parametrize("at", range(6))
def test_nor_does_one_about_a_plain_panel(at):
    truth = dict(chip="hub75", **TURNED, rows="sm5368", options={"invert_dck": True})
    result = found(truth, eyes=slipping(at, SLIPS["next"]))
    assert result.outcome.found["options"] == truth["options"]
    assert not result.broken


def test_a_wiring_that_no_fold_fits_is_walked_and_written(tmp_path):
    # Four bands share one lane in pairs of LEDs, and every other band runs backwards.
    y, x = np.indices((8, 16)).reshape(2, -1)
    band = y // 2
    position = 8 * (x // 2) + 2 * band + (x % 2 ^ band % 2)
    rows = "".join(f"{a},{b},{p},{b % 2},0\n" for a, b, p in zip(x, y, position, strict=True))
    (tmp_path / "true.csv").write_text("x,y,position,line,lane\n" + rows)
    truth = dict(chip="al5958q", **SIZE, layout={"table": (tmp_path / "true.csv").as_posix()})

    located = []

    def eyes(question, sights):
        located.append(question.task is Task.LOCATE)
        return viewer.answer(question, sights)

    result = found(truth, eyes=eyes)
    assert 0 < sum(located) < 32 and not result.broken
    (tmp_path / "mine.csv").write_text("mine")
    _, table = result.outcome.write(tmp_path / "mine.toml")
    assert (table.name, (tmp_path / "mine.csv").read_text()) == ("mine-2.csv", "mine")
    assert load_design(tmp_path / "mine.toml").panel == result.outcome.design.panel


def test_a_panel_that_never_lights_ends_the_search():
    truth = dict(chip="al5958q", **SIZE, do=False)
    with pytest.raises(NothingLit):
        rehearse(dict(chip="al58263", **SIZE), truth)
