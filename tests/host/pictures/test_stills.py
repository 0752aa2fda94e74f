import struct
import subprocess
import zlib
from io import BytesIO
from shutil import which

import numpy as np
import png
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image, ImageCms, ImageOps

from scanlight.host.errors import InputError
from scanlight.host.pictures import fit_picture, load_picture
from scanlight.host.pictures.color import to_light

SIZE = (24, 16)
DEEP = np.random.default_rng(0).integers(0, 65536, (16, 24, 4), np.uint16)
RGB = (DEEP[..., :3] >> 8).astype(np.uint8)
SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()


def over_black(samples):
    return np.rint(samples[..., :-1] / 65535 * samples[..., -1:])


@pytest.mark.parametrize("suffix", ["png", "bmp", "tiff", "webp"])
def test_a_picture_of_the_panel_s_size_is_exact(tmp_path, suffix):
    Image.fromarray(RGB).save(tmp_path / f"a.{suffix}", lossless=True, icc_profile=SRGB)
    assert_array_equal(load_picture(tmp_path / f"a.{suffix}", SIZE), RGB, strict=True)


@pytest.mark.parametrize("mode", [mode for mode in Image.MODES if mode[0] not in "IF"])
def test_every_8_bit_mode(mode):
    white = Image.new("RGB", (3, 3), "white")
    image = white.convert("LA" if mode == "La" else "RGBA" if mode == "RGBa" else "RGB").convert(
        mode
    )
    assert fit_picture(image, (2, 2), "contain", "srgb").min() >= 254


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize("bands", [1, 2, 3, 4])
def test_16_bit_png(tmp_path, bands, interlace):
    samples, alpha = DEEP[..., :bands], bands % 2 == 0
    writer = png.Writer(*SIZE, greyscale=bands < 3, alpha=alpha, bitdepth=16, interlace=interlace)
    with (tmp_path / "a.png").open("wb") as file:
        writer.write(file, samples.reshape(16, -1).tolist())
    expected = np.broadcast_to(over_black(samples) if alpha else samples, RGB.shape)
    assert_array_equal(load_picture(tmp_path / "a.png", SIZE), expected)
    with Image.open(tmp_path / "a.png") as image:
        assert_array_equal(fit_picture(image, SIZE, "contain", "linear"), expected)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("planar", [False, True])
@pytest.mark.parametrize("extra", [None, "unassalpha", "assocalpha"])
@pytest.mark.parametrize(
    "how", [dict(rowsperstrip=5), dict(compression="zlib", predictor=True), dict(tile=(16, 16))]
)
def test_16_bit_tiff(tmp_path, order, planar, extra, how):
    samples = DEEP if extra else DEEP[..., :3]
    tifffile.imwrite(
        tmp_path / "a.tif",
        np.moveaxis(samples, 2, 0) if planar else samples,
        photometric="rgb",
        planarconfig="separate" if planar else "contig",
        extrasamples=extra and [extra],
        byteorder=order,
        extratags=[(274, "H", 1, 6)],
        **how,
    )
    expected = over_black(DEEP) if extra == "unassalpha" else DEEP[..., :3]
    assert_array_equal(load_picture(tmp_path / "a.tif", SIZE[::-1]), np.rot90(expected, -1))


@pytest.mark.skipif(not which("ffmpeg"), reason="ffmpeg writes the file, and is not installed")
@pytest.mark.parametrize("name", ["lzw.tif", "packbits.tif", "paeth.png"])
def test_16_bits_from_another_encoder(tmp_path, name):
    option = "-pred" if name.endswith("png") else "-compression_algo"
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb48le", "-s", "24x16", "-i", "-"]
    command = ["ffmpeg", "-v", "error", *raw, option, name[:-4], tmp_path / name]
    subprocess.run(command, input=DEEP[..., :3].astype("<u2").tobytes(), check=True)
    assert_array_equal(load_picture(tmp_path / name, SIZE), DEEP[..., :3])


@pytest.mark.parametrize("suffix", ["jpg", "png", "tiff", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[274] = orientation
    Image.fromarray(RGB).save(tmp_path / f"a.{suffix}", exif=exif)
    with (tmp_path / f"a.{suffix}").open("rb") as file:
        upright = ImageOps.exif_transpose(Image.open(file))
    assert upright.size == (SIZE if orientation < 5 else SIZE[::-1])
    assert_array_equal(load_picture(tmp_path / f"a.{suffix}", upright.size), upright)


def test_cmyk_jpeg_and_palette_transparency(tmp_path):
    Image.new("CMYK", (8, 8), (0, 255, 255, 0)).save(tmp_path / "a.jpg")
    assert_allclose(load_picture(tmp_path / "a.jpg", (1, 1))[0, 0], (255, 0, 0), atol=2)
    image = Image.frombytes("P", (3, 1), bytes([0, 1, 2]))
    image.putpalette([200] * 9)
    image.save(tmp_path / "a.png", transparency=bytes([0, 128, 255]))
    assert load_picture(tmp_path / "a.png", (3, 1))[0, :, 0].tolist() == [0, 100, 200]


def linear_profile_with_red_and_blue_swapped():
    profile = bytearray(SRGB.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ"))
    start = profile.index(b"para")
    profile[start : start + 14] = b"curv\0\0\0\0\0\0\0\1\1\0"
    return bytes(profile.replace(b"?XYZ", b"bXYZ"))


@pytest.mark.parametrize("samples", [RGB, DEEP[..., :3]], ids=["8", "16"])
def test_a_colour_profile_is_applied_unless_gamma_is_linear(tmp_path, samples):
    path, white = tmp_path / "a.tif", np.iinfo(samples.dtype).max
    tifffile.imwrite(path, samples, iccprofile=linear_profile_with_red_and_blue_swapped())
    light = to_light("srgb", load_picture(path, SIZE) / white)
    assert_allclose(light, samples[..., ::-1] / white, atol=max(2 / white, 2e-4))
    assert_array_equal(load_picture(path, SIZE, gamma="linear"), samples)


def test_a_damaged_profile_is_left_out(tmp_path, caplog):
    Image.fromarray(RGB).save(tmp_path / "a.png", icc_profile=SRGB[:100])
    assert_array_equal(load_picture(tmp_path / "a.png", SIZE), RGB)
    assert "colour profile" in caplog.text


@pytest.mark.parametrize("share", [0.02, 0.5, 0.9])
@pytest.mark.parametrize("kind", ["PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF", "LZW", "ZIP"])
def test_a_truncated_file_is_named(tmp_path, kind, share, capfd):
    whole = BytesIO()
    if kind == "ZIP":
        tifffile.imwrite(whole, DEEP[..., :3], compression="zlib")
    elif kind == "LZW":
        Image.fromarray(RGB).save(whole, "TIFF", compression="tiff_lzw")
    else:
        Image.fromarray(RGB).save(whole, kind)
    data = whole.getvalue()
    (tmp_path / "cut").write_bytes(data[: int(len(data) * share)])
    with pytest.raises(InputError, match="cut is truncated"):
        load_picture(tmp_path / "cut", SIZE)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("size", "cause"),
    [
        ((12000, 9000), "truncated"),
        ((13000, 13000), "160 megapixels"),
        ((60000, 60000), "160 megapixels"),
        ((1, 70000), "65,535 pixels a side"),
    ],
)
def test_the_limit_is_judged_from_the_header(tmp_path, refusal, size, cause):
    header = b"IHDR" + struct.pack(">II5B", *size, 1, 0, 0, 0, 0)
    chunk = struct.pack(">I17sI", 13, header, zlib.crc32(header))
    (tmp_path / "a.png").write_bytes(png.signature + chunk + b"\0\0\1\0IDAT")
    assert cause in refusal("push", tmp_path / "a.png", "--port", tmp_path / "no port")
