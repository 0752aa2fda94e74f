import struct
import subprocess
import sys
import wave
import zlib
from contextlib import ExitStack
from io import BytesIO

import numpy as np
import pillow_heif
import png
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageOps, features

from scanlight.host.errors import InputError
from scanlight.host.pictures import fit_picture, load_picture, sources
from scanlight.host.pictures.clip import Target
from scanlight.host.pictures.sources import first_picture, open_file, open_input

SIZE = (16, 16)
RGBA = np.random.default_rng(0).integers(0, 256, (16, 16, 4), np.uint8)
RGB = RGBA[..., :3]
OVER_BLACK = np.rint(RGB / 255 * RGBA[..., 3:])
OPAQUE = ["PPM", "PCX", "DIB"]
WITH_ALPHA = ["TGA", "QOI", "SGI", "JPEG2000", "DDS", "ICO"]


def encoded(samples, kind, **options):
    file, image = (
        BytesIO(),
        samples if isinstance(samples, Image.Image) else Image.fromarray(samples),
    )
    if kind == "HEIF":
        pillow_heif.register_heif_opener()
        options |= dict(quality=-1, chroma=444)
    elif kind == "AVIF":
        options |= dict(quality=100, subsampling="4:4:4", speed=10)
    image.save(file, kind, **options)
    return file.getvalue()


@pytest.fixture
def write(tmp_path):
    def write(data):
        path = tmp_path / "misnamed.mp4"
        path.write_bytes(data)
        return path

    return write


def frames(path, size):
    played = list(open_file(path, 7)(Target(size, "contain", "srgb")))
    pictures = [fit_picture(frame.picture, size, "contain", "srgb") for frame in played]
    return np.array(pictures), [frame.seconds for frame in played]


@pytest.mark.parametrize("kind", [*OPAQUE, *WITH_ALPHA, "AVIF", "HEIF"])
def test_a_raster_is_a_still_whatever_its_name(write, kind, monkeypatch):
    monkeypatch.setenv("PATH", "")
    samples, expected = (RGB, RGB) if kind in OPAQUE else (RGBA, OVER_BLACK)
    shown, seconds = frames(write(encoded(samples, kind)), SIZE)
    assert_allclose(shown[0], expected, atol=2 if kind in ("AVIF", "HEIF") else 0)
    assert seconds == [7]


@pytest.fixture
def pipe(write, monkeypatch):
    def pipe(data, size=None):
        monkeypatch.setattr(sys, "stdin", files.enter_context(write(data).open()))
        return first_picture(open_input(size, 1), Target(SIZE, "contain", "srgb"))

    with ExitStack() as files:
        yield pipe


@pytest.mark.parametrize(
    "kind", [*OPAQUE, *WITH_ALPHA, "AVIF", "HEIF", "PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF"]
)
def test_a_piped_file_is_shown_as_a_named_one(write, pipe, kind):
    data = encoded(RGB, kind)
    assert_array_equal(pipe(data), load_picture(write(data), SIZE))


@pytest.mark.parametrize(
    "color", [b"\xff\xd8\xff", b"BM\0", b"P6\n", b"P5 ", b"\0\0\1", b"\0\0\2", b"\1\xda\0", b"II*"]
)
def test_a_raw_colour_is_no_signature(pipe, color):
    assert pipe(color * 256).tobytes() == color * 256


def test_with_a_size_standard_input_is_always_raw(pipe):
    data = encoded(RGB, "PNG")[: RGB.size]
    assert pipe(data, SIZE).tobytes() == data


def test_a_bad_piped_file_is_called_standard_input(pipe, monkeypatch):
    with pytest.raises(InputError, match=r"^standard input is truncated: copy"):
        pipe(encoded(RGB, "PNG")[:400])
    monkeypatch.setattr(sources, "_MOST_PIPED_MEGABYTES", 0)
    with pytest.raises(InputError, match=r"^standard input is a file of over"):
        pipe(encoded(RGB, "PNG"))


@pytest.mark.parametrize("kind", ["XBM", "MSP", "PPM", "TGA", "ICNS"])
def test_one_bit(write, kind):
    assert load_picture(write(encoded(np.ones(SIZE, bool), kind)), SIZE).min() == 255


def test_formats_that_pillow_only_reads(write):
    psd = struct.pack(">4sH6xHIIHH14x", b"8BPS", 1, 3, 16, 16, 8, 3)
    assert_array_equal(load_picture(write(psd + RGB.transpose(2, 0, 1).tobytes()), SIZE), RGB)
    xpm = b'/* XPM */\nstatic char *a[] = {\n"2 1 2 1",\n"a c #FF8000",\n"b c None",\n"ab"\n};\n'
    assert load_picture(write(xpm), (2, 1)).tolist() == [[[255, 128, 0], [0, 0, 0]]]


@pytest.mark.parametrize("kind", [1, 2], ids=["ICO", "CUR"])
@pytest.mark.parametrize("inside", ["png", "palette", "bmp", "masked"])
def test_an_icon_s_transparency(write, kind, inside):
    image, expected = Image.fromarray(RGBA), OVER_BLACK
    if inside == "palette":
        image = image.quantize(16)
        expected = fit_picture(image, SIZE, "none", "srgb")
    if inside == "masked":
        header = struct.pack("<IiiHH24x", 40, 16, 32, 1, 24)
        body = header + RGB[::-1, :, ::-1].tobytes() + b"\xff\0\0\0" * 16
        data = bytearray(
            struct.pack("<3H4B2H2I", 0, 1, 1, 16, 16, 0, 0, 1, 24, len(body), 22) + body
        )
        expected = RGB * (np.arange(16) >= 8)[:, None]
    else:
        data = bytearray(encoded(image, "ICO", bitmap_format=inside))
    if kind == 2:
        data[2], data[10:14] = 2, struct.pack("<HH", 3, 5)
    assert_array_equal(load_picture(write(data), SIZE), expected)


@pytest.mark.parametrize("white", [15, 255, 1023, 65535])
@pytest.mark.parametrize("magic", [2, 3, 5, 6])
def test_netpbm_at_any_depth(write, magic, white):
    values = np.repeat([0, 1, white // 3, white], 3 if magic in (3, 6) else 1)
    body = values.astype(">u2" if white > 255 else "u1").tobytes()
    body = body if magic > 3 else " ".join(map(str, values)).encode()
    shown = load_picture(write(b"P%d\n# a remark\n4 1\n%d\n" % (magic, white) + body), (4, 1))
    top = 65535 if white > 255 else 255
    assert shown[0].T.tolist() == [[0, round(top / white), top // 3, top]] * 3


@pytest.mark.parametrize("kind", ["AVIF", "HEIF"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_heif_is_turned_once(write, kind, orientation):
    image = Image.fromarray(RGB[:8])
    image.getexif()[274] = orientation
    upright = ImageOps.exif_transpose(image)
    path = write(encoded(image, kind, exif=image.getexif().tobytes()))
    assert_allclose(load_picture(path, upright.size), upright, atol=3)


@pytest.mark.parametrize("kind", ["AVIF", "HEIF"])
@pytest.mark.parametrize(
    ("primaries", "transfer", "stored", "expected"),
    [
        (1, 13, (200, 100, 50), (200, 100, 50)),
        (12, 13, (200, 100, 50), (215, 93, 31)),
        (9, 16, (148, 148, 148), (247, 247, 247)),
        (9, 18, (191, 191, 191), (246, 246, 246)),
    ],
)
def test_a_heif_s_colour_tags(write, kind, primaries, transfer, stored, expected):
    tags = dict(color_primaries=primaries, transfer_characteristics=transfer)
    data = bytearray(encoded(np.full_like(RGB, stored), kind, **tags))
    struct.pack_into(">HH", data, data.index(b"nclx") + 4, primaries, transfer)
    assert_allclose(load_picture(write(data), SIZE)[0, 0], expected, atol=2)
    assert_allclose(load_picture(write(data), SIZE, gamma="linear")[0, 0], stored, atol=1)


def test_an_animated_avif(write):
    both = np.array([RGBA, ~RGBA])
    more = dict(save_all=True, append_images=[Image.fromarray(both[1])], duration=[50, 300])
    shown, seconds = frames(write(encoded(both[0], "AVIF", **more)), SIZE)
    assert_allclose(shown, both[..., :3] / 255 * both[..., 3:], atol=3)
    assert seconds == [0.05, 0.3]


def test_an_animated_avif_is_upright(write):
    data = encoded(RGB[:8], "AVIF", save_all=True, append_images=[Image.fromarray(~RGB[:8])])
    # Pillow crashes on saving an animation with a rotation, so one replaces an optional box.
    shown = frames(write(data.replace(b"ccst\0", b"irot\1")), (8, 16))[0]
    assert_allclose(shown, np.rot90([RGB[:8], ~RGB[:8]], 1, (1, 2)), atol=4)


@pytest.mark.parametrize("kind", ["MPO", "HEIF"])
def test_further_views_are_no_animation(write, kind):
    data = encoded(RGB, kind, save_all=True, append_images=[Image.fromarray(~RGB)])
    assert frames(write(data), SIZE)[1] == [7]


@pytest.mark.parametrize("count", [1, 3], ids=["still", "animated"])
@pytest.mark.parametrize(("bits", "bands"), [(1, 1), (2, 1), (4, 1), (8, 1), (16, 1), (16, 3)])
@pytest.mark.parametrize("share", [1, 1 / 3])
def test_a_png_s_transparent_level(write, count, bits, bands, share):
    white, file = 2**bits - 1, BytesIO()
    levels = [0, round(white / 3), white]
    key = round(white * share) - (0x101 * 0x55 - 0x5500) * (bits == 16 and share < 1)
    row = np.repeat([*levels, key], bands).tolist()
    writer = png.Writer(4, 1, greyscale=bands == 1, bitdepth=bits, transparent=(key,) * bands)
    writer.write(file, [row])
    *chunks, (_, data), end = png.Reader(bytes=file.getvalue()).chunks()
    chunks += [(b"acTL", struct.pack(">II", count, 0))] if count > 1 else [(b"IDAT", data)]
    for n in range(count if count > 1 else 0):
        chunks.append((b"fcTL", struct.pack(">5I2H2x", max(0, 2 * n - 1), 4, 1, 0, 0, 1, 10)))
        chunks.append((b"fdAT", struct.pack(">I", 2 * n) + data) if n else (b"IDAT", data))
    png.write_chunks(file := BytesIO(), [*chunks, end])
    shown = frames(write(file.getvalue()), (4, 1))[0]
    expected = [0 if level == key else level / white for level in (*levels, key)]
    if bands == 3 and count > 1 and share < 1:
        # An animation has 8 bits, at which this level is the transparent one.
        expected[1] = 0
    assert_allclose(shown[:, 0, :, 0] / np.iinfo(shown.dtype).max, [expected] * count)


@pytest.mark.parametrize("kind", [*OPAQUE, *WITH_ALPHA, "AVIF", "HEIF"])
def test_a_truncated_raster_is_named(write, kind, capfd):
    data = encoded(RGB, kind)
    with pytest.raises(InputError, match=r"misnamed.mp4 is truncated[^\n]*\Z"):
        open_file(write(data[: len(data) * 3 // 4]))
    assert capfd.readouterr().err == ""


def wav():
    with wave.open(file := BytesIO(), "wb") as sound:
        sound.setparams((1, 2, 8000, 0, "NONE", ""))
        sound.writeframes(bytes(800))
    return file.getvalue()


def tiff(samples, **options):
    tifffile.imwrite(file := BytesIO(), samples, **options)
    return file.getvalue()


REFUSED = [
    ("is PostScript or EPS", encoded(RGB, "EPS")),
    ("is a PDF", encoded(RGB, "PDF")),
    ("is an SVG", b'<?xml version="1.0"?>\n<!-- a -->\n<svg width="1" height="1"/>'),
    ("is a WMF", b"\xd7\xcd\xc6\x9a\0\0" + struct.pack("<5H6x", 0, 0, 9, 9, 72) + b"\1\0\t\0" * 9),
    ("is HDF5 data", b"\x89HDF\r\n\x1a\n" + bytes(99)),
    ("is GRIB data", b"GRIB\0\0\0\1" + bytes(99)),
    ("is JPEG XL", b"\xff\x0a" + zlib.compress(RGB.tobytes())),
    ("is a camera's raw", tiff(RGB[..., 0], photometric="cfa", extratags=[(50706, 1, 4, b"1400")])),
    ("is a TIFF with samples of", tiff(np.float32(RGB), photometric="rgb")),
    ("is a TIFF with samples of", tiff(np.uint16(RGB[..., :2]), extrasamples=["unassalpha"])),
    ("has a float of 255", tiff(np.full(SIZE, 255, np.float32))),
    ("has a float of 255", encoded(np.full(SIZE, 255, np.float32), "PPM")),
    ("is truncated", b"P6 4 4 65535 " + bytes(95)),
    ("is sound", wav()),
    ("is text", b"P1 comes first\n"),
    ("is text", b"#define WIDTH 64\n"),
    ("is text", b"Name: panel\n"),
    ("is not a picture", RGB.tobytes()),
]


@pytest.mark.parametrize(("cause", "data"), REFUSED, ids=[cause for cause, _ in REFUSED])
def test_a_refusal_names_the_file_and_what_it_is(write, monkeypatch, cause, data):
    def only_ffprobe(command, start=subprocess.Popen, **options):
        assert command[0] == "ffprobe"
        return start(command, **options)

    monkeypatch.setattr(subprocess, "Popen", only_ffprobe)
    with pytest.raises(InputError, match=f"misnamed.mp4 {cause}"):
        open_file(write(data))


def test_a_missing_decoder_is_named(write, monkeypatch):
    heic, avif = encoded(RGB, "HEIF"), encoded(RGB, "AVIF")
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    monkeypatch.setattr(features, "check", lambda name: False)
    with pytest.raises(InputError, match=r"mp4 is HEIC.*pip install pillow-heif.*\[heic\]"):
        open_file(write(heic))
    with pytest.raises(InputError, match=r"mp4 is AVIF.*pip install"):
        open_file(write(avif))


def test_a_still_is_panned_and_an_animation_is_not(write):
    target, wide = Target((14, 16), "contain", "srgb", 10), Image.fromarray(RGB)
    played = open_file(write(encoded(wide, "QOI")))(target)
    assert_array_equal([frame.picture for frame in played], [RGB[:, x : x + 14] for x in range(3)])
    animation = encoded(wide, "PNG", save_all=True, append_images=[Image.fromarray(~RGB)])
    assert len(list(open_file(write(animation))(target))) == 2
