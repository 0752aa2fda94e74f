import json
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest

from scanlight.host.board.board import Board
from scanlight.host.cli import main
from scanlight.host.errors import InputError
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout, picture_size
from scanlight.host.panels.layout.folds import MAPPERS
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.panel import VirtualPanel
from tests.support import design_of, linear_levels, next_picture


def laid_out(width, height, chip="mbi5353", panel=(), **layout):
    return design_of(chip=chip, width=width, height=height, layout=layout, **dict(panel))


def layout_of(design):
    described = Description.decode(Description.of(design).encode())
    return Layout.of(described.panel, described.chain)


def place(design, x, y):
    """The lane, line and position that the host sends a pixel to."""
    layout = layout_of(design)
    lanes, lines, *_ = layout.outputs.shape
    pixels = layout.outputs.reshape(lanes, lines, -1, 3)[..., 0] // 3
    (found,) = np.argwhere(pixels == y * layout.size[0] + x)
    return tuple(found)


def assert_upright(design):
    """Ideal chips put the host's samples on the virtual panel's LEDs."""
    layout, chain, panel = layout_of(design), design.plan.chain, VirtualPanel(design)
    by_pin = layout.outputs.reshape(chain.lanes, chain.lines, chain.chips, -1, chain.pins_per_lane)
    levels = np.moveaxis(by_pin, -1, 1).reshape(chain.pins, chain.lines, chain.chips, -1)
    picture = np.arange(np.prod(layout.shape)).reshape(layout.shape)
    seen = panel.picture(SimpleNamespace(levels=levels))
    np.testing.assert_array_equal(seen, np.broadcast_to(picture, seen.shape))


TWO_BY_TWO = dict(width=32, height=8, tile_size=[16, 4])


@pytest.mark.parametrize(
    ("keys", "pixel", "expected"),
    [
        (dict(width=4, height=16, rotate=90), (3, 0), (0, 0, 0)),
        (dict(width=4, height=16, rotate=90), (0, 1), (0, 3, 1)),
        (dict(width=4, height=16, rotate=270), (0, 15), (0, 0, 0)),
        (dict(width=4, height=16, rotate=90, mirror="left_right"), (0, 2), (0, 0, 2)),
        (dict(width=16, height=4, mirror="top_bottom"), (2, 0), (0, 3, 2)),
        (TWO_BY_TWO, (1, 5), (0, 1, 33)),
        (TWO_BY_TWO | dict(chain="serpentine"), (31, 7), (0, 0, 32)),
        (TWO_BY_TWO | dict(chain="serpentine_upright"), (31, 7), (0, 3, 47)),
        (TWO_BY_TWO | dict(far_end="bottom_right"), (16, 4), (0, 0, 0)),
        (TWO_BY_TWO | dict(chain_per_row=True), (17, 5), (1, 1, 17)),
        (TWO_BY_TWO | dict(tile=[dict(at=[1, 0], rotate=180)]), (16, 0), (0, 3, 31)),
        (dict(width=40, height=3, tiles="2x1"), (20, 0), (0, 0, 32)),
        (dict(width=6, height=3, chip="al5887", tiles=[2, 1]), (4, 1), (0, 0, 16)),
        # Worked out from the formula in the docs.
        (dict(width=32, height=16, fold="Stripe"), (3, 1), (0, 1, 35)),
        (dict(width=32, height=16, fold="Stripe"), (3, 13), (1, 1, 3)),
        (dict(width=32, height=32, fold="checkered"), (17, 2), (0, 2, 49)),
        (dict(width=32, height=16, fold=3), (9, 0), (0, 0, 22)),
        (dict(width=32, height=16, fold=3), (9, 4), (0, 0, 25)),
        (dict(width=32, height=16, fold="ZStripe"), (10, 14), (1, 2, 26)),
        (dict(width=32, height=16, fold="P10Outdoor1R1G1-1"), (10, 0), (0, 0, 29)),
        (dict(width=40, height=20, fold="QiangLiQ8"), (5, 16), (1, 1, 9)),
        (dict(width=64, height=64, fold="P3Outdoor64x64MultiplexMapper"), (5, 0), (0, 0, 11)),
        (dict(width=32, height=16, fold=dict(block=8, reversed_bands=[1])), (10, 5), (0, 1, 29)),
        (dict(width=32, height=16, fold=5), (5, 1), (0, 1, 13)),
        (dict(width=32, height=16, fold="ZnMirrorZStripe"), (5, 13), (1, 1, 9)),
        (dict(width=32, height=16, fold="Kaler2Scan"), (9, 1), (0, 1, 86)),
        (dict(width=32, height=16, fold=7), (9, 14), (1, 0, 25)),
        (dict(width=32, height=16, fold="P10-128x4-Z"), (9, 2), (1, 1, 81)),
        (dict(width=32, height=16, fold="P10CoremanMapper"), (9, 4), (0, 0, 25)),
        (dict(width=40, height=20, fold=16), (38, 19), (0, 0, 6)),
        (dict(width=40, height=20, fold=16), (0, 0), (1, 4, 79)),
        (dict(width=32, height=16, fold=18), (9, 3), (0, 1, 49)),
        (dict(width=64, height=16, fold=19, tiles=[2, 1]), (41, 6), (0, 2, 177)),
        (dict(width=32, height=8, fold="halves"), (17, 6), (1, 6, 1)),
        (dict(width=32, height=8, fold="halves_swapped"), (17, 6), (0, 6, 1)),
        (dict(width=32, height=8, fold="second_lane"), (17, 6), (1, 6, 17)),
        (dict(width=64, height=16, fold="zstripe", tiles=[2, 1]), (42, 14), (1, 2, 90)),
    ],
)
def test_a_pixel_lands_where_the_docs_say(keys, pixel, expected):
    design = laid_out(**keys)
    assert place(design, *pixel) == expected
    assert_upright(design)


@pytest.mark.parametrize("name", MAPPERS)
def test_each_named_fold_follows_the_formula(name):
    mapper = MAPPERS[name]
    lines, block = mapper.lines or 4, mapper.block or 32 // mapper.share
    design = laid_out(32, 4 * lines, fold=name)
    y, x = np.indices((4 * lines, 32))
    band, i = y // lines % 2, x % block
    within = np.where(np.isin(band, mapper.reversed_bands), block - 1 - i, i)
    position = 2 * block * (x // block) + block * (band != mapper.first_band) + within
    outputs = layout_of(design).outputs.reshape(2, lines, 64, 3)
    assert (outputs[y // (2 * lines), y % lines, position, 0] == 3 * (32 * y + x)).all()
    assert_upright(design)


@pytest.mark.parametrize(
    ("chip", "order"),
    [*product(("mbi5353", "cfd435a", "al5887"), ("brg", "mono"))],
)
def test_the_host_and_the_virtual_panel_agree_on_any_mix(chip, order):
    choose = np.random.default_rng(1).choice
    for _ in range(20):
        rotate, tile_rotate = (int(choose(4)) * 90 for _ in range(2))
        across, down = (2, 2) if chip == "al5887" else (3, 2)[:: -1 if rotate % 180 else 1]
        size = (3, 2) if chip == "al5887" else (10, 4)
        width, height = size[:: -1 if (rotate + tile_rotate) % 180 else 1]
        keys = dict(
            rotate=rotate,
            tile_rotate=tile_rotate,
            tiles=[across, down],
            mirror=str(choose(["none", "left_right", "top_bottom"])),
            chain=str(choose(["rows", "serpentine", "serpentine_upright"])),
            far_end=f"{choose(['top', 'bottom'])}_{choose(['left', 'right'])}",
            tile=[dict(at=[1, 0], rotate=(tile_rotate + 180) % 360)],
        )
        if order != "mono":
            keys["tile"].append(dict(at=[0, 1], color_order="gbr"))
        if chip != "al5887":
            keys |= [{}, dict(chain_per_row=True), dict(fold=dict(block=5))][choose(3)]
        design = laid_out(across * width, down * height, chip, dict(color_order=order), **keys)
        assert_upright(design)


@pytest.mark.parametrize("number", range(1, 23))
def test_every_multiplexer_has_its_number_and_uses_each_output_once(number):
    size = {6: (32, 32), 10: (40, 20), 16: (40, 20), 22: (80, 40)}.get(number, (32, 16))
    design = laid_out(*size, "hub75", fold=number)
    assert sorted(layout_of(design).order) == list(range(3 * size[0] * size[1]))
    assert_upright(design)


def test_scan_is_left_to_the_chip_or_comes_from_one_tile():
    assert laid_out(**TWO_BY_TWO).panel.scan is None
    assert laid_out(**TWO_BY_TWO, chain_per_row=True).panel.scan == 4
    assert design_of(chip="mbi5353", width=16, height=4).panel.layout is None


def test_a_wall_shows_upright_with_its_gains_and_names_its_faults():
    tiles = [dict(at=[0, 0], gain=[0.5, 1, "25%"]), dict(at=[1, 1], color_order="GBR")]
    keys = dict(rotate=90, tiles=[2, 2], chain="serpentine", fold=dict(block=5), tile=tiles)
    design = laid_out(8, 20, panel=dict(grey_bits=13), **keys)
    picture = np.random.default_rng(0).integers(0, 256, (20, 8, 3), np.uint8)
    bench = Bench(design)
    Board(bench).show(picture, "linear")
    light = picture * 257.0
    light[:10, :4] *= [0.5, 1, 0.25]
    expected = linear_levels(design, np.rint(light).astype(np.uint16))
    np.testing.assert_array_equal(next_picture(bench), expected)

    faults = Board(Bench(design, faults=["open:1,2,g", "short:6,17,r"])).diagnose()
    found = [(fault.kind, fault.x, fault.y, fault.color) for fault in faults]
    assert found == [("open", 1, 2, "g"), ("short", 6, 17, "r")]


def test_plan_shows_the_picture_s_size(tmp_path, capsys):
    path = tmp_path / "panel.toml"
    path.write_text('chip="mbi5353"\nwidth=8\nheight=32\n[Layout]\nRotation="-90°"\ntiles="2 × 2"')
    assert main(["plan", str(path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert [facts[key] for key in ("width", "height", "scan", "chips")] == [8, 32, 4, 4]
    assert main(["plan", str(path)]) == 0
    assert "2×2 tiles of 16×4, turned by 270°" in capsys.readouterr().out
    assert picture_size(laid_out(**TWO_BY_TWO).panel) == (32, 8)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(rotate=45), "0, 90, 180 or 270"),
        (dict(rotat=90), "did you mean 'rotate'"),
        (dict(mirror=True), '"left_right"'),
        (dict(scan=8), r"above the \[layout\]"),
        (dict(gain=0.5), "for one tile"),
        (dict(tiles=[3, 1]), "do not make 32×16"),
        (dict(tiles=[2, 1], tile_size=[8, 16]), "do not make"),
        (dict(tiles=2), "two numbers"),
        (dict(tile=[dict(chain="rows")]), "for all tiles"),
        (dict(tile=[dict(gain=1.2)]), "dim the rest"),
        (dict(tile=[dict(rotate=90)]), "not square"),
        (dict(tile=[dict(at=[1, 0])]), "top left"),
        (dict(tile=[{}, {}]), "twice"),
        (dict(tile=[dict(color_order="mono")]), "cannot be mixed"),
        (dict(width=64, fold="Kaler2Scan"), r"try tile_size = \[32, 16\]"),
        (dict(fold=19, panel=dict(scan=8)), "another fold"),
        (dict(fold="coreman"), "1/8 scan"),
        (dict(fold="strype"), "'stripe'"),
        (dict(fold=dict(block=5)), "must divide"),
        (dict(fold=dict(block=8, first_band=2)), "0 .upper. or 1"),
        (dict(fold=1, table="a.csv"), "keep one"),
        (dict(chip="al5887", width=4, height=4, fold=1), "one line"),
        (dict(chip="al5887", width=4, height=4, tiles=[1, 2], chain_per_row=True), "one chain"),
        (dict(panel=dict(rotate=90)), r"below a \[layout\]"),
    ],
)
def test_a_bad_layout_gets_its_cause_and_cure(keys, words):
    with pytest.raises(ValueError, match=words):
        laid_out(**dict(width=32, height=16) | keys)


def test_too_many_tiles_of_their_own_are_refused():
    gains = np.random.default_rng(0).random((128, 3)).tolist()
    tiles = [dict(at=[n, 0], gain=gain) for n, gain in enumerate(gains)]
    with pytest.raises(InputError, match="round their gains"):
        Description.of(laid_out(128, 1, tiles=[128, 1], tile=tiles)).encode()
