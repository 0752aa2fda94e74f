"""A refusal's cure leads on to a panel that works, and never changes a fact of that panel."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scanlight import InputError, load_design
from scanlight.gateware.drivers import CHIPS
from scanlight.host.panels.layout.reader import KEYS as LAYOUT_KEYS

FACTS = ("chip", "width", "height", "scan")
_KEYS = ("fps", "refresh", "grey_bits", "rows", "color_order", *FACTS)
_CURE = re.compile(r'(?:try|such as) (\w+ = (?:\[[^\]]*\]|"\w+"|[\w.]*\w))')

PANELS = st.fixed_dictionaries(
    {
        "chip": st.sampled_from(list(CHIPS)),
        "width": st.sampled_from([16, 32, 40, 64, 128, 160, 256]),
        "height": st.sampled_from([8, 16, 20, 32, 45, 64, 80, 86, 108, 128]),
    },
    optional={
        "scan": st.sampled_from([2, 4, 8, 16, 32, 40, 43, 64]),
        "fps": st.sampled_from([30, 200, 5000]),
        "refresh": st.sampled_from([1000, 20_000, 1e6]),
        "grey_bits": st.sampled_from([4, 8, 13, 16]),
        "rows": st.sampled_from(["direct", "sm5266", "sm5368", "two_wire"]),
        "color_order": st.sampled_from(["mono", "rg"]),
    },
)


def refusal_of(panel):
    try:
        load_design(panel)
    except InputError as error:
        return str(error)
    return None


def cured(panel, cure):
    ((key, value),) = tomllib.loads(cure).items()
    assert key not in FACTS
    if key in _KEYS:
        return panel | {key: value}
    table = "layout" if key in LAYOUT_KEYS else "options"
    return panel | {table: panel.get(table, {}) | {key: value}}


@settings(max_examples=150)
@given(PANELS)
def test_following_a_cure_never_brings_its_refusal_back(panel):
    seen = []
    while (refusal := refusal_of(panel)) is not None:
        assert not re.search(
            r"(raise|lower|fewer|more|try|use) (the )?(scan|width|height)", refusal
        )
        # The same refusal with other figures is still the same.
        kind = re.sub(r"[\d.]+", "", refusal.split(":")[0])
        assert kind not in seen, (seen, refusal)
        seen.append(kind)
        if not (cure := _CURE.search(refusal)):
            return
        panel = cured(panel, cure[1])


@pytest.mark.parametrize(("size", "scan"), [((64, 32), 8), ((32, 16), 2), ((80, 40), 10)])
def test_an_outdoor_tile_is_asked_for_its_fold(size, scan):
    assert "fold" in refusal_of(dict(chip="hub75", width=size[0], height=size[1], scan=scan))


def test_four_tiles_get_one_question_with_or_without_a_wrong_scan():
    panel = dict(chip="hub75", width=128, height=128)
    assert "how are the tiles" in refusal_of(panel) == refusal_of(panel | {"scan": 64})
    assert refusal_of(cured(panel, _CURE.search(refusal_of(panel))[1])) is None


@pytest.mark.parametrize(
    ("panel", "lanes", "lines"),
    [
        (dict(chip="mbi5353", width=192, height=108), 4, 27),
        (dict(chip="hub75", width=120, height=90, scan=30), 3, 30),
        (
            dict(chip="hub75", width=64, height=64, layout=dict(tiles=[1, 2], chain_per_row=True)),
            4,
            16,
        ),
        (dict(chip="icn2053", width=64, height=128, scan=32), 4, 32),
        (dict(chip="cfd435a", width=64, height=128), 4, 32),
        (dict(chip="fm6373", width=128, height=64, scan=64, rows="DP32020B"), 1, 64),
    ],
)
def test_ordinary_panels_are_driven(panel, lanes, lines):
    chain = load_design(panel).plan.chain
    assert (chain.lanes, chain.lines) == (lanes, lines)


@pytest.mark.parametrize(
    ("panel", "pixels"),
    [
        (dict(chip="al5887"), 48),
        (dict(chip="al5887", color_order="mono"), 144),
        (dict(chip="hub75"), 21845),
        (dict(chip="hub75", color_order="rg"), 32768),
        (dict(chip="hub75", board="hx8k"), 1024),
    ],
)
def test_the_capacity_is_that_of_the_chip_in_hand(panel, pixels):
    assert load_design(panel | dict(width=4, height=2)).most_pixels == pixels
    assert f"drives {pixels} " in refusal_of(panel | dict(width=pixels // 2 + 1, height=2))
