"""Calibration files as people save them, and bad ones."""

import io
import pickle

import numpy as np
import png
import pytest
import tifffile
from PIL import Image

from scanlight.host.panels.calibration import gains_of
from scanlight.host.panels.file import load_design
from tests.support import write_panel

PANEL = dict(chip="mbi5353", width=4, height=3)
WORDS = np.random.default_rng(0).integers(30000, 65536, (3, 4, 3), np.uint16)
GAINS = WORDS / 65535
GREY = GAINS[..., :1]
PLACED = np.array([[x, y, *GAINS[y, x]] for x in range(4) for y in range(3)])


def saved(write, *arguments, **options):
    write(file := io.BytesIO(), *arguments, **options)
    return file.getvalue()


def npy(array):
    return saved(np.save, array)


def csv(array, delimiter=",", fmt="%.9g", **options):
    return saved(np.savetxt, array, fmt, delimiter, **options)


def tiff(array, photometric="rgb", **options):
    return saved(tifffile.imwrite, array, photometric=photometric, **options)


def deep_png(words, **options):
    colors = words.shape[2]
    kind = dict(greyscale=colors < 3, alpha=colors % 2 == 0, bitdepth=16)
    writer = png.Writer(*words.shape[1::-1], **kind, **options)
    return saved(writer.write, words.reshape(len(words), -1).tolist())


def by_pillow(array, kind, **options):
    return saved(Image.fromarray(array).save, kind, **options)


def with_alpha(words, alpha=65535):
    return np.dstack([words, np.full((3, 4), alpha, np.uint16)])


def changed(value, array=GAINS):
    array = array.copy()
    array[1, 2, -1] = value
    return array


def read(folder, content, **keys):
    (folder / "gains").write_bytes(content)
    panel = load_design(PANEL | keys | {"calibration": folder / "gains"}).panel
    return gains_of(panel).reshape(3, 4, -1)


GRID = csv(GAINS.reshape(3, 12))
NUMBERED = csv(np.c_[:3, GAINS.reshape(3, 12)])
IN_COLOUR = {
    "npy": npy(GAINS),
    "npy by columns": npy(np.asfortranarray(GAINS.astype(">f4"))),
    "png": deep_png(WORDS, gamma=0.45),
    "png interlaced, with alpha": deep_png(with_alpha(WORDS), interlace=True),
    "tiff": tiff(WORDS, byteorder=">", compression="zlib"),
    "tiff planes": tiff(np.moveaxis(WORDS, 2, 0), planarconfig="separate"),
    "tiff floats": tiff(GAINS.astype(np.float32)),
    "ppm": b"P6\n# gains\n4 3\n65535\n" + WORDS.astype(">u2").tobytes(),
    "ppm as text": b"P3 4 3 65535\n" + csv(WORDS.ravel()),
    "grid": GRID,
    "savetxt": saved(np.savetxt, GAINS.reshape(3, 12), header="wall 2"),
    "german": "Büro;;\r\n\r\n".encode("cp1252") + GRID.replace(b",", b";").replace(b".", b","),
    "unicode text": GRID.decode().replace(",", "\t").encode("utf-16"),
    "percent": csv(100 * GAINS.reshape(3, 12), fmt="%.9g!").replace(b"!", b"%"),
    "pandas": b",0,1,2,3,4,5,6,7,8,9,10,11\n" + NUMBERED,
    "colours over the grid": b"R,G,B," * 4 + b"\n" + GRID,
    "margin": b",,,\n," + GRID.replace(b"\n", b",,\n,"),
    "list": csv(GAINS.reshape(-1, 3)),
    "list with names": csv(GAINS.reshape(-1, 3)[:, ::-1], header="Blue,Green,Red"),
    "savetxt with names": csv(GAINS.reshape(-1, 3)[:, ::-1], " ", header="b g r"),
    "column": csv(GAINS.ravel()),
    "column with decimal commas": csv(GAINS.ravel()).replace(b".", b","),
    "row": csv(GAINS.reshape(1, -1)),
    "places": csv(PLACED),
    "places with names": b"gain_b,gain_g,gain_r,y,x\n" + csv(PLACED[:, ::-1]),
}
IN_GREY = {
    "npy": npy(GREY[..., 0]),
    "png": deep_png(WORDS[..., :1]),
    "png with alpha": deep_png(with_alpha(WORDS[..., :1])),
    "png, three times": deep_png(WORDS[..., [0, 0, 0]]),
    "tiff with lzw": by_pillow(WORDS[..., 0], "TIFF", compression="tiff_lzw"),
    "pgm": by_pillow(WORDS[..., 0], "PPM"),
    "grid": csv(GREY[..., 0]),
    "places": b"x,y,gain\n" + csv(PLACED[:, :3]),
}


@pytest.mark.parametrize("name", IN_COLOUR)
def test_each_form_gives_the_same_gains(name, tmp_path):
    np.testing.assert_allclose(read(tmp_path, IN_COLOUR[name]), GAINS, atol=1e-7)


@pytest.mark.parametrize("name", IN_GREY)
@pytest.mark.parametrize(("order", "colors"), [("rgb", 3), ("mono", 1)])
def test_one_gain_a_pixel_serves_every_colour(name, order, colors, tmp_path):
    gains = read(tmp_path, IN_GREY[name], color_order=order)
    np.testing.assert_allclose(gains, GREY.repeat(colors, axis=2), atol=1e-7)


def test_an_8_bit_picture_is_taken_with_a_warning(tmp_path, caplog):
    values = (WORDS >> 8).astype(np.uint8)
    np.testing.assert_allclose(read(tmp_path, by_pillow(values, "PNG")), values / 255, atol=1e-7)
    assert "8 bits" in caplog.text


HUGE = dict(descr="<f8", fortran_order=False, shape=(10**6, 10**6, 3))
BAD = {
    "the blue gain of pixel 2,1 must be from 0 to 1, not 1.2: to match": npy(changed(1.2)),
    "pixel 2,1 must be from 0 to 1, not nan": npy(changed(np.nan)),
    "pixel 2,1 must be from 0 to 1, not -0.1": tiff(changed(-0.1)),
    "(and 35 more): divide them all by 65535": npy(WORDS),
    "3 wide and 4 high, and the panel 4 wide and 3 high: turn it": npy(GAINS.swapaxes(0, 1)),
    "has the shape (3, 4, 4): this panel needs (3, 4, 3)": npy(np.ones((3, 4, 4))),
    "1000000 wide": saved(np.lib.format.write_array_header_1_0, HUGE),
    "is truncated: copy": npy(GAINS)[:-1],
    "truncated or damaged": npy(GAINS)[:30],
    "pickled objects": npy(GAINS.astype(object)),
    "is a pickle": pickle.dumps(GAINS),
    "complex128": npy(GAINS.astype(complex)),
    "an archive of arrays": saved(np.savez, GAINS),
    "is empty": b"",
    "2 wide and 3 high": deep_png(WORDS[:, :2]),
    "gains is truncated": deep_png(WORDS)[:-40],
    "is truncated": tiff(WORDS)[:-10],
    "pixel 0,0 is transparent": deep_png(with_alpha(WORDS, 9)),
    "turns or mirrors": tiff(WORDS, extratags=[(274, "H", 1, 3)]),
    "without 16 exact bits": by_pillow(np.zeros((3, 4), np.uint8), "JPEG"),
    "line 3, column 9: the blue gain of pixel 2,1": b"wall\n" + csv(changed(7).reshape(3, 12)),
    "line 2, column 9 must be a number, not '#DIV/0!'": csv(changed(7).reshape(3, 12)).replace(
        b",7,", b",#DIV/0!,"
    ),
    "line 2, column 9 must be a number, not empty": csv(changed(7).reshape(3, 12)).replace(
        b",7,", b",,"
    ),
    "line 4 has 2 values, and line 1 has 12": GRID + b"1,1\n",
    "2 rows of 12 values, and a 4×3 panel needs 3 rows of 12": csv(GAINS.reshape(3, 12)[:2]),
    "lacks 1 of 4×3 pixels, the first at 3,2": csv(PLACED[:-1], header="x,y,r,g,b"),
    "line 12: pixel 0,0 is on line 1 too": csv(PLACED[[*range(11), 0]]),
    "line 3: pixel 1,3 is none of the panel's": csv(PLACED + np.array([1, 1, 0, 0, 0])),
    "far too many values for a 4×3 panel": (b"1," * 999 + b"1\n") * 300,
    "has no numbers": b"to be measured\n",
}


@pytest.mark.parametrize("words", BAD)
def test_a_bad_file_gets_one_line_with_the_place(words, tmp_path, refusal):
    (tmp_path / "gains").write_bytes(BAD[words])
    assert words in refusal("plan", write_panel(tmp_path / "p.toml", **PANEL, calibration="gains"))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (dict(calibration="gains.npy", color_order="mono"), "pixel 0,0 has three different gains"),
        (dict(calibration="none.npy"), "cannot read"),
        (dict(calibration="."), "is not a file"),
        (dict(calibration=0.8), "must be a file's name"),
        (dict(calibraton="gains.npy"), "did you mean 'calibration'"),
        (dict(options={"calibration": "gains.npy"}), "move it above the [options]"),
    ],
)
def test_a_bad_key_gets_its_cause(keys, words, tmp_path, refusal):
    np.save(tmp_path / "gains.npy", GAINS)
    assert words in refusal("plan", write_panel(tmp_path / "p.toml", **PANEL, **keys))
