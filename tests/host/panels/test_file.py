import codecs

import pytest

from scanlight.host.panels.file import load_design
from tests.support import write_panel

DEMO = {"chip": "mbi5353", "width": 64, "height": 32}
CLEAN = """chip = "mbi5353"  # 880 µ
width = 64
height = 32
vdd = 3.3
rext = 2200
color_order = "grb"
"""


@pytest.mark.parametrize(
    ("change", "cause", "cure"),
    [
        ({"hieght": 3}, "'hieght'", "'height'"),
        ({"chip": "mbi5335"}, "'mbi5335'", "'mbi5353'"),
        ({"options": {"multiplyer": True}}, "'multiplyer'", "'multiplier'"),
        ({"options": {"fps": 30}}, "not an option", "above the [options]"),
        ({"current": 19}, "current is an option", "below an [options]"),
        ({"current_gain": 100}, "current_gain is an option", "below an [options]"),
        ({"layout.vsync_lat": 2}, "vsync_lat is an option", "below an [options]"),
        ({"options": {"dck_edges": "falling"}}, '"falling"', '"both" or "rising"'),
        ({"options": {"scan_lines": 3}}, "must stay 31", "panel file"),
        ({"options": {"current": 5}}, "needs rext", "add it"),
        ({"width": -4}, "width", "above zero"),
        ({"width": 6.5}, "width", "whole number"),
        ({"vdd": 12}, "not 12", "3 to 5.5"),
        ({"height": 64, "scan": 64}, "too many lines", "chip's name"),
        ({"height": 48, "scan": 32}, "does not divide", "panel's print"),
        ({"width": 1024}, "too many pixels", "21845"),
        ({"scan": 2}, "16 data pins", "under [pins]"),
        ({"fps": 200}, "out of reach", "116.5 is the most"),
        ({"fps": 60, "grey_bits": 16}, "out of reach", "14.5 is the most"),
        ({"refresh": 9000}, "out of reach", "5660.3 is the most"),
        ({"grey_bits": 12}, "out of reach", "13, 14, 15, 16"),
    ],
)
def test_a_bad_panel_gets_its_cause_and_cure(change, cause, cure, tmp_path, refusal):
    line = refusal("plan", write_panel(tmp_path / "panel.toml", **DEMO | change))
    assert cause in line
    assert cure in line


def test_a_missing_or_broken_file(tmp_path, refusal):
    assert "mbi5353" in refusal("plan", tmp_path / "none.toml")
    (tmp_path / "panel.toml").write_text("chip = mbi5353\n")
    assert "line 1" in refusal("plan", tmp_path / "panel.toml")
    (tmp_path / "panel.toml").write_text("")
    assert "chip is missing" in refusal("plan", tmp_path / "panel.toml")


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("mbi5353", "MBI5353GFN-B").replace("width", "Width").encode(),
        CLEAN.replace("color_order", "colour_order").replace("grb", "GRB").encode(),
        CLEAN.replace("3.3", '"3.3V"').replace("2200", '"2.2 kΩ"').encode(),
    ],
    ids=range(9),
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(saved, tmp_path):
    (tmp_path / "clean.toml").write_bytes(CLEAN.encode())
    (tmp_path / "saved.toml").write_bytes(saved)
    assert load_design(tmp_path / "saved.toml").panel == load_design(tmp_path / "clean.toml").panel


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("rows = “binary”", "straight quotes"),
        ("vdd = 3,3", "decimal point"),
        ("vdd = 3.3V", "in quotes"),
        ("do = False", "small letters"),
        ('layout.table = "C:\\panels\\wall.csv"', "/ between folders"),
        ("rotate = 90", "below a [layout]"),
        ('layout.table = "none.csv"', "cannot read"),
    ],
)
def test_a_slip_of_the_pen_gets_its_cure(line, cure, tmp_path, refusal):
    text = f'chip = "mbi5353"\nwidth = 16\nheight = 4\n{line}\n'
    (tmp_path / "panel.toml").write_text(text, "utf-8")
    assert cure in refusal("plan", tmp_path / "panel.toml")
