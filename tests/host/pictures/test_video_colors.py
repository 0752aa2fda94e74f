import subprocess
from shutil import which

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scanlight.host.errors import InputError
from scanlight.host.pictures import load_picture, video
from scanlight.host.pictures.sources import open_file

pytestmark = pytest.mark.skipif(not which("ffmpeg"), reason="ffmpeg is not installed")
ORANGE = (220, 120, 30)
# The shares of red and blue in luma.
WEIGHTS = {"smpte170m": (0.299, 0.114), "bt709": (0.2126, 0.0722), "bt2020nc": (0.2627, 0.0593)}
BT2020 = "-colorspace bt2020nc -color_primaries bt2020"
FROM_709_TO_2020 = [[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.088, 0.8956]]


def encode(path, samples, layout, size, options):
    raw = ["-f", "rawvideo", "-pix_fmt", layout, "-s", "{}x{}".format(*size), "-i", "-"]
    command = ["ffmpeg", "-v", "error", *raw, *options.split(), path]
    subprocess.run(command, input=samples.tobytes(), check=True)
    return path


def flat(path, rgb, matrix, options="", size=(32, 16), bits=8, full=False):
    """One colour, from 0 to 1, coded here so that ffmpeg's encoder has no say."""
    (red, blue), (r, g, b) = WEIGHTS[matrix], rgb
    y = red * r + (1 - red - blue) * g + blue * b
    yuv = np.array([y, (b - y) / (2 - 2 * blue), (r - y) / (2 - 2 * red)])
    yuv = yuv * 255 + (0, 128, 128) if full else yuv * (219, 224, 224) + (16, 128, 128)
    area = size[0] * size[1]
    samples = np.rint(yuv * 2 ** (bits - 8)).repeat([area, area // 4, area // 4])
    layout, kind = ("yuv420p", "u1") if bits == 8 else ("yuv420p10le", "<u2")
    return encode(path / "a.mkv", samples.astype(kind), layout, size, f"-c:v ffv1 {options}")


def assert_shows(path, expected, tolerance=2):
    for fit in ("stretch", "none"):
        shown = load_picture(path, (4, 2), fit)
        shown = shown / np.iinfo(shown.dtype).max * 255
        assert_allclose(shown, np.broadcast_to(expected, shown.shape), atol=tolerance)


@pytest.mark.parametrize("matrix", WEIGHTS)
@pytest.mark.parametrize(
    ("size", "bits", "full"), [((32, 16), 8, False), ((1280, 720), 8, True), ((32, 16), 10, False)]
)
def test_tags_are_followed(tmp_path, matrix, size, bits, full):
    tags = f"-colorspace {matrix} -color_primaries bt709 -color_range {'pc' if full else 'tv'}"
    assert_shows(flat(tmp_path, np.divide(ORANGE, 255), matrix, tags, size, bits, full), ORANGE)


@pytest.mark.parametrize(
    ("size", "matrix"),
    [
        ((720, 576), "smpte170m"),
        ((480, 640), "smpte170m"),
        ((1280, 536), "bt709"),
        ((960, 720), "bt709"),
        ((720, 1280), "bt709"),
    ],
)
def test_without_tags_the_size_decides(tmp_path, size, matrix):
    assert_shows(flat(tmp_path, np.divide(ORANGE, 255), matrix, size=size), ORANGE)


def test_wide_primaries(tmp_path):
    wide = (FROM_709_TO_2020 @ np.divide(ORANGE, 255) ** 2.4) ** (1 / 2.4)
    assert_shows(flat(tmp_path, wide, "bt2020nc", BT2020, bits=10), ORANGE)


def pq(nits):
    power = (nits / 10000) ** 0.1593017578
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(nits):
    scene = nits / 1000 / max(1e-9, nits @ (0.2627, 0.678, 0.0593) / 1000) ** (0.2 / 1.2)
    upper = 0.17883277 * np.log(np.maximum(12 * scene, 1) - 0.28466892) + 0.55991073
    return np.where(scene <= 1 / 12, np.sqrt(3 * scene), upper)


@pytest.mark.parametrize(("curve", "tag"), [(pq, "smpte2084"), (hlg, "arib-std-b67")])
@pytest.mark.parametrize(
    ("light", "expected"),
    [(0, 0), (0.18, 118), (1, 247), (4, 255), ((0.7157, 0.1878, 0.013), ORANGE)],
)
def test_hdr_is_tone_mapped(tmp_path, curve, tag, light, expected):
    signal = curve(203 * (FROM_709_TO_2020 @ np.broadcast_to(light, 3)))
    path = flat(tmp_path, signal, "bt2020nc", f"{BT2020} -color_trc {tag}", bits=10)
    assert_shows(path, expected)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mov", "-c:v png"),
        ("a.mov", "-c:v qtrle"),
        ("a.mov", "-c:v prores_ks -profile:v 4444"),
        ("a.mkv", "-c:v ffv1 -pix_fmt yuva420p"),
        ("a.webm", "-c:v libvpx -auto-alt-ref 0 -qmin 0 -qmax 4 -crf 4"),
        ("a.webm", "-c:v libvpx-vp9 -lossless 1"),
    ],
)
@pytest.mark.parametrize("alpha", [0, 102, 255])
def test_alpha_is_over_black(tmp_path, name, options, alpha):
    samples = np.full((16, 32, 4), (*ORANGE, alpha), np.uint8)
    path = encode(tmp_path / name, samples, "rgba", (32, 16), options)
    assert_shows(path, np.multiply(ORANGE, alpha / 255))


def test_hidden_colour_does_not_seep(tmp_path):
    samples = np.tile(np.uint8([[0, 0, 0, 255], [255, 255, 255, 0]]), (32, 32, 1))
    path = encode(tmp_path / "a.mov", samples, "rgba", (64, 32), "-c:v png")
    assert load_picture(path, (4, 2)).max() == 0


def test_alpha_that_ffmpeg_cannot_read_is_a_warning(tmp_path, monkeypatch, caplog):
    samples = np.full((16, 32, 4), (*ORANGE, 0), np.uint8)
    path = encode(tmp_path / "a.webm", samples, "rgba", (32, 16), "-c:v libvpx-vp9 -lossless 1")
    monkeypatch.setitem(video._ALPHA_DECODERS, "vp9", "libabsent")
    assert_shows(path, ORANGE)
    assert "a.webm is shown without its alpha" in caplog.text


@pytest.mark.parametrize(
    "name", ["a.m1v", "a.m2v", "a.mpg", "a.ts", "a.m2ts", "a.h264", "a.y4m", "a.flv"]
)
def test_no_picture_format_claims_a_video(tmp_path, name):
    samples = np.full((30, 16, 32, 3), ORANGE, np.uint8)
    path = encode(tmp_path / name, samples, "rgb24", (32, 16), "-pix_fmt yuv420p")
    assert_shows(path, ORANGE, 3)


@pytest.mark.parametrize("name", ["a.m4a", "a.ogg", "a.mp3", "a.flac", "a.aac"])
def test_sound_is_named(tmp_path, name):
    command = ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", "sine=d=0.2", tmp_path / name]
    subprocess.run(command, check=True)
    with pytest.raises(InputError, match=f"{name} (is|has no video track, at most) sound"):
        open_file(tmp_path / name)
