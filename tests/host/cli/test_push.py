import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from PIL import Image

from scanlight.host.cli import main
from tests.support import assert_shows, next_picture, random_picture


@pytest.fixture
def push(bench, tmp_path, monkeypatch, on_the_port):
    monkeypatch.chdir(tmp_path)
    on_the_port(bench)
    return lambda *arguments: main(["push", "--gamma", "linear", *arguments])


def test_an_animation_ends_on_its_last_frame_which_a_truncated_file_leaves_up(
    push, small, bench, tmp_path, capsys
):
    frames = [Image.fromarray(random_picture(small, seed)) for seed in range(3)]
    frames[0].save("clip.png", save_all=True, append_images=frames[1:], duration=20)
    frames[0].save("good.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "good.png").read_bytes()[:150])
    assert push("good.png", "clip.png", "--delay", "0") == 0
    assert push("good.png", "cut.png") == 2
    assert "cut.png is truncated" in capsys.readouterr().err
    assert_shows(small, next_picture(bench), random_picture(small, 2))


@pytest.mark.parametrize("pace", [[], ["--fps", "1000"]])
def test_raw_frames(push, small, bench, tmp_path, monkeypatch, capsys, pace):
    frames = np.array([random_picture(small, seed)[:, :10] for seed in range(20)])
    frames.tofile("raw")
    with open("raw") as file:
        monkeypatch.setattr("sys.stdin", file)
        assert push("-", "--size", "10x3", "--fit", "stretch", "--baud", "1M", *pace) == 0
    assert "of 20 frames" in capsys.readouterr().err
    assert_shows(small, next_picture(bench), frames[-1].repeat(2, axis=1))


def test_sim_takes_the_same_options_and_keeps_16_bits(small_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deep = np.random.default_rng(0).integers(0, 65536, (5, 20, 3), np.uint16)
    tifffile.imwrite("deep.tif", deep, compression="zlib")
    options = ["--fit", "cover", "--loop", "--gamma", "linear", "--levels", "out.npy"]
    assert main(["sim", small_file, "deep.tif", *options]) == 0
    assert_array_equal(np.load("out.npy"), deep[1:4] >> 3 << 3)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("- --loop", "read once"),
        ("- a.png", "read once"),
        ("a.png --fps 30", "raw frames"),
        ("- --size 64", "64x32"),
        ("- --size 0x3", "at least one pixel"),
        ("- --fps 0", "from 0.001"),
        ("a.png --delay nan", "from 0 to"),
        (".", "not a file"),
    ],
)
def test_wrong_usage(push, refusal, arguments, cause):
    assert cause in refusal("push", *arguments.split())
