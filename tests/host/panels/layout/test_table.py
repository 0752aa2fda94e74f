import subprocess
import sys

import numpy as np
import pytest

from scanlight.host.board.board import Board
from scanlight.host.errors import InputError
from scanlight.host.panels.description import MOST_BYTES, Description
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout import Layout, lit_pixels
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.panel import VirtualPanel
from tests.host.panels.layout.test_layouts import assert_upright, place
from tests.support import ROOT, linear_levels, next_picture

HEADER = "x,y,position,line,lane\n"
ROWS = "0,0,5,1,0\n1,0,17,0,1\n0,1,0,0,0\n1,1,3,1,1\n"
CLEAN = HEADER + ROWS


def panel_with(folder, table, width=2, height=2, more=""):
    folder.mkdir(exist_ok=True)
    (folder / "wiring.csv").write_bytes(table if isinstance(table, bytes) else table.encode())
    keys = f'chip="mbi5353"\nwidth={width}\nheight={height}\n[layout]\ntable="wiring.csv"\n{more}'
    (folder / "panel.toml").write_text(keys)
    return folder / "panel.toml"


def shuffled(seed):
    places = np.random.default_rng(seed).permutation(128 * 12).tolist()
    return "".join(f"{n % 128},{n // 128},{at % 384},{at // 384}\n" for n, at in enumerate(places))


def test_a_table_wires_each_tile_and_leaves_spare_outputs(tmp_path):
    design = load_design(panel_with(tmp_path, CLEAN + "-,-,40,0,0", 4, 2, "tiles=[2,1]"))
    assert [place(design, x, 0) for x in range(4)] == [
        (0, 1, 5),
        (1, 0, 17),
        (0, 1, 53),
        (1, 0, 65),
    ]
    assert_upright(design)


def test_a_pixel_without_an_led(tmp_path):
    design = load_design(panel_with(tmp_path, CLEAN.replace("1,1,3,1,1", "1,1,-")))
    assert lit_pixels(design.panel) == 3
    assert set(Layout.of(design.panel, design.plan.chain).order) == {*range(9), 12}
    with pytest.raises(InputError, match="no LED"):
        VirtualPanel(design, ["open:1,1,r"])


@pytest.mark.parametrize(
    "saved",
    [
        ROWS,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        ("Büro, Wand 2;;;;\n\n" + CLEAN.replace(",", ";") + ";;;;\n").encode("cp1252"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("17", "17,00"),
        "Wall 2\n# measured\n" + ROWS.replace(",", " , "),
        CLEAN.replace("17", "1.700000000000000000e+01"),
        CLEAN.upper().replace(",", "   "),
        "".join('"' + row.replace(",", '","') + '",,\n' for row in CLEAN.split()),
        "note,lane,row,pos,y,x\n"
        + "".join(f"a,{','.join(r.split(',')[::-1])}\n" for r in ROWS.split()),
    ],
    ids=range(10),
)
def test_a_table_as_people_save_it_reads_like_a_clean_one(saved, tmp_path):
    clean = load_design(panel_with(tmp_path / "clean", CLEAN))
    assert load_design(panel_with(tmp_path / "saved", saved)).panel == clean.panel


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "wires no pixel"),
        (CLEAN.replace("1,1,3,1,1\n", ""), "lacks 1 of 2×2 pixels, the first at 1,1"),
        (CLEAN.replace("1,1,3", "2,1,3"), "line 5: pixel 2,1 is outside"),
        (CLEAN.replace("1,1,3", "0,1,3"), "line 5: its pixel is on line 4"),
        (CLEAN.replace("3,1,1", "5,1,0"), "line 5: its position, line and lane are on line 2"),
        (CLEAN.replace("17", "1.000"), "line 3: position must be a plain whole number"),
        (CLEAN.replace("0,0,5", "#REF!,0,5"), "line 2: x must be"),
        (CLEAN.replace("17", "-1"), "not '-1'"),
        (CLEAN.replace("17,0,1", "17"), "line 3: lane must be"),
        (CLEAN.replace("17", "999999"), "too many pixels"),
        (CLEAN.replace("x,y", "spalte,zeile"), "line 1: unknown columns"),
        (CLEAN.replace("lane", "lain"), "did you mean 'lane'"),
        (b"PK\3\4\0\0", "as CSV"),
    ],
)
def test_a_bad_table_gets_its_line_and_cause(table, words, tmp_path, refusal):
    assert words in refusal("plan", panel_with(tmp_path, table))


def test_a_large_regular_table_is_carried(tmp_path):
    rows = (f"{x},{y},{x ^ 7},{y % 32},{y // 32}\n" for y in range(64) for x in range(256))
    described = Description.of(load_design(panel_with(tmp_path, "".join(rows), 256, 64)))
    assert Description.decode(described.encode()).panel == described.panel


def test_a_table_too_large_to_carry_comes_from_its_file(tmp_path):
    path = panel_with(tmp_path, shuffled(0), 128, 12)
    design = load_design(path)
    assert len(Description.of(design).encode()) <= MOST_BYTES
    picture = np.random.default_rng(0).integers(0, 256, (12, 128, 3), np.uint8)
    bench = Bench(design)

    board = Board(bench)
    board.clear()
    assert board.set(brightness=1)["brightness"] == 1
    assert board.size == (128, 12)
    with pytest.raises(InputError, match="--panel"):
        board.show(picture)
    with pytest.raises(InputError, match="not the one that was flashed"):
        Board(bench, panel=panel_with(tmp_path / "other", shuffled(1), 128, 12)).show(picture)

    Board(bench, panel=path).show(picture, "linear")
    np.testing.assert_array_equal(next_picture(bench), linear_levels(design, picture))


def test_reading_a_table_for_a_board_needs_no_amaranth():
    code = "import sys, scanlight.host.board.board; print('amaranth' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b"False"
