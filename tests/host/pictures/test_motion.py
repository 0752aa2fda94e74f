import os
import struct
import subprocess
import tracemalloc
from contextlib import closing
from itertools import islice
from shutil import which

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from scanlight.host.errors import InputError
from scanlight.host.pictures import fit_picture, load_picture
from scanlight.host.pictures.clip import Target
from scanlight.host.pictures.raw import newest, read_pictures
from scanlight.host.pictures.sources import open_file, playlist

needs_ffmpeg = pytest.mark.skipif(not which("ffmpeg"), reason="ffmpeg is not installed")
NOISE = np.random.default_rng(0).integers(0, 256, (6, 16, 32, 3), np.uint8)
BLACK, RED, GREEN, WHITE = COLORS = [[0, 0, 0], [255, 0, 0], [0, 255, 0], [255, 255, 255]]


def played(path, size, fit="contain"):
    frames = list(open_file(path)(Target(size, fit, "srgb")))
    pictures = [fit_picture(frame.picture, size, fit, "srgb") for frame in frames]
    return np.array(pictures), [frame.seconds for frame in frames]


def animate(path, pictures, **options):
    first, *rest = map(Image.fromarray, pictures)
    first.save(path, save_all=True, append_images=rest, lossless=True, **options)
    return path


def encode(path, *options, pictures=NOISE):
    raw = ["-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "32x16", "-r", "20", "-i", "-"]
    command = ["ffmpeg", "-v", "error", *raw, *options, f"file:{path}"]
    subprocess.run(command, input=pictures.tobytes(), check=True)
    return path


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_frames_and_their_delays(tmp_path, suffix):
    pictures = NOISE[:4] & 0xC0
    path = animate(tmp_path / f"a.{suffix}", pictures, duration=[0, 10, 20, 700])
    shown, seconds = played(path, (32, 16))
    assert_array_equal(shown, pictures)
    assert seconds == [0.1, 0.1, 0.02, 0.7]


def test_gif_disposal_is_a_browser_s(tmp_path):
    def dot(x, color, disposal, transparent=False):
        control = struct.pack("<3sBHBx", b"!\xf9\4", disposal << 2 | transparent, 5, color)
        # Three 3-bit codes: clear, the colour, end.
        codes = struct.pack("<BBHx", 2, 2, 4 | color << 3 | 5 << 6)
        return control + struct.pack("<c4Hx", b",", x, 0, 1, 1) + codes

    white_background = struct.pack("<6sHHBBx", b"GIF89a", 3, 1, 0x81, 3) + bytes(np.uint8(COLORS))
    dots = [dot(0, 1, 1), dot(1, 2, 2), dot(0, 2, 3), dot(2, 2, 0), dot(0, 3, 0, transparent=True)]
    (tmp_path / "a.gif").write_bytes(white_background + b"".join(dots) + b";")
    assert played(tmp_path / "a.gif", (3, 1))[0][:, 0].tolist() == [
        [RED, BLACK, BLACK],
        [RED, GREEN, BLACK],
        [GREEN, BLACK, BLACK],
        [RED, BLACK, GREEN],
        [RED, BLACK, GREEN],
    ]


def test_apng_blends_and_leaves_out_its_default_image(tmp_path):
    pictures = np.uint8([[*WHITE, 255], [*RED, 255], [*GREEN, 51]]).reshape(3, 1, 1, 4)
    path = animate(tmp_path / "a.png", pictures, default_image=True, blend=1, duration=50)
    assert played(path, (1, 1))[0][:, 0, 0].tolist() == [RED, [204, 51, 0]]


@pytest.mark.parametrize("suffix", ["gif", "png", "webp"])
def test_a_truncated_animation_is_refused_before_its_first_frame(tmp_path, suffix):
    path = animate(tmp_path / f"a.{suffix}", NOISE)
    path.write_bytes(path.read_bytes()[:-100])
    with pytest.raises(InputError, match="is truncated"):
        open_file(path)


def test_memory_does_not_grow_with_length(tmp_path):
    def peak(count):
        path = animate(tmp_path / "a.gif", np.resize(NOISE[..., 0], (count, 16, 32)))
        tracemalloc.start()
        with closing(playlist([open_file(path)], Target((32, 16), "none", "srgb"), True)) as frames:
            assert sum(1 for _ in islice(frames, 2 * count)) == 2 * count
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(300) < peak(30) + 100_000


@needs_ffmpeg
@pytest.mark.parametrize("name", ["-i.mkv", "pipe:0", 'it\'s "a" %d $x.mkv', "concat:a|b"])
def test_a_video_is_exact_whatever_its_name(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    shown, seconds = played(encode(name, "-c:v", "ffv1", "-f", "matroska"), (32, 16))
    assert_array_equal(shown, NOISE)
    assert seconds == [0.05] * 6


@needs_ffmpeg
def test_video_is_fitted_by_its_shape_on_screen(tmp_path):
    white = np.full_like(NOISE, 255)
    square = encode(tmp_path / "a.mp4", "-aspect", "1", pictures=white)
    assert_allclose(load_picture(square, (4, 2))[0, :, 0], [0, 255, 255, 0], atol=3)
    exact = encode(tmp_path / "a.mkv", "-c:v", "ffv1")
    assert_array_equal(load_picture(exact, (8, 4), "none"), NOISE[0, 6:10, 12:20])


@needs_ffmpeg
@pytest.mark.parametrize("name", ["a.mp4", "faststart.mp4", "a.mkv", "a.avi"])
def test_a_truncated_video(tmp_path, name):
    path = encode(tmp_path / name, *(["-movflags", "faststart"] if "fast" in name else []))
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 4])
    with pytest.raises(InputError, match="is truncated"):
        open_file(path)


@needs_ffmpeg
def test_a_playlist_is_not_followed(tmp_path):
    encode(tmp_path / "a.mkv")
    (tmp_path / "list").write_text("ffconcat version 1.0\nfile a.mkv\n")
    with pytest.raises(InputError, match="not a picture"):
        open_file(tmp_path / "list")


def test_without_ffmpeg_the_cure_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "a.mp4").write_bytes(b"\0\0\0 ftypisom")
    with pytest.raises(InputError, match="install ffmpeg"):
        open_file(tmp_path / "a.mp4")


def test_live_frames_give_the_newest_then_a_pause_then_the_error():
    reader, writer = os.pipe()
    os.write(writer, bytes(range(15)))
    with closing(newest(read_pictures(reader, (1, 1)))) as frames:
        received = []
        while sum(1 + frame.skipped for frame in received) < 5:
            received += filter(None, [next(frames)])
        assert received[-1].picture.tolist() == [[[12, 13, 14]]]
        assert next(frames) is None
        os.write(writer, b"\0")
        os.close(writer)
        with pytest.raises(InputError, match="frame 6 has 1 of the 3 bytes"):
            list(frames)
    os.close(reader)
