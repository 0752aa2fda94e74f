import string

import numpy as np
import pytest
from PIL import ImageFont

from scanlight.host.errors import InputError
from scanlight.host.text.bdf import read_bdf
from scanlight.host.text.builtin import builtin_font
from scanlight.host.text.outline import OutlineFont

BDF = """STARTFONT 2.1
FONTBOUNDINGBOX 3 4 0 -1
CHARS 2
STARTCHAR L
ENCODING 76
DWIDTH 4 0
BBX 3 3 0 0
BITMAP
80
80
E0
ENDCHAR
STARTCHAR Zhe
ENCODING 1046
DWIDTH 3 0
BBX 1 2 1 -1
BITMAP
80
80
ENDCHAR
ENDFONT
"""


def art(ink):
    return ["".join(".#"[dot] for dot in row) for row in ink.astype(int)]


@pytest.mark.parametrize("height", [7, 8])
def test_the_built_in_font_tells_every_keyboard_character_from_the_others(height):
    font = builtin_font(height)
    keys = string.ascii_letters + string.digits + string.punctuation
    assert all(map(font.has, keys + "äöüßéèñçåøłž°€"))
    assert len({tuple(art(font.draw(key))) for key in keys}) == len(keys)
    assert len(font.draw("Tygj")) == height
    assert art(font.draw("T"))[:7] == ["#####.", *["..#..."] * 6]


def test_a_character_that_the_font_lacks_is_named_once_and_drawn_as_a_box(caplog):
    font = builtin_font()
    assert font.spell("e\u0301 “a”…\u200b") == 'é "a"...'
    assert not caplog.text
    assert font.draw(font.spell("雪雪")).any()
    font.spell("雪")
    assert caplog.text.count("'雪' (U+96EA)") == 1


@pytest.mark.parametrize(
    "saved",
    [BDF.encode(), BDF.replace("\n", "\r\n").encode("utf-8-sig"), BDF.encode("utf-16")],
    ids=["plain", "from Windows", "UTF-16"],
)
def test_a_bdf_glyph_stands_where_its_box_says(tmp_path, saved):
    (tmp_path / "a.bdf").write_bytes(saved)
    font = read_bdf(tmp_path / "a.bdf")
    assert art(font.draw("LЖ")) == ["#......", "#......", "###..#.", ".....#."]
    assert not font.has("M")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BDF[:120], "a.bdf is truncated"),
        (BDF.replace("E0", "XY"), "a.bdf, line 4"),
        (BDF.replace("BBX 1 2", "BBX 1 99999"), "a.bdf, line 13"),
        ("STARTFONT 2.1\nENDFONT\n", "a.bdf has no glyphs"),
    ],
)
def test_a_damaged_bdf_is_refused_with_the_place(tmp_path, text, cause):
    (tmp_path / "a.bdf").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_bdf(tmp_path / "a.bdf")


def test_truetype_is_drawn_at_its_size_and_knows_what_it_lacks(tmp_path):
    (tmp_path / "a.ttf").write_bytes(ImageFont.load_default(10).font_bytes)
    fonts = [OutlineFont(tmp_path / "a.ttf", size) for size in (14, 28)]
    small, large = (np.count_nonzero(font.draw("H").any(axis=1)) for font in fonts)
    assert 9 <= small <= 11 and abs(large - 2 * small) <= 1
    assert fonts[0].has("H") and not fonts[0].has("雪")
