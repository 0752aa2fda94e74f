import os
from pathlib import Path

import pytest
from PIL import Image

PANEL = 'chip = "al5887"\nwidth = 2\nheight = 1\ncalibration = "gains.npy"\n'
PANEL += '[layout]\ntable = "leds.csv"\n'


@pytest.mark.parametrize(
    "command",
    [
        "sim al5887 a.png -o a.png",
        "sim al5887 a.png -o ./sub/../a.png",
        "sim al5887 link.png -o a.png",
        "sim al5887 a.png -o hard.png",
        "sim al5887 a.png --levels a.png",
        "sim al5887 a.png --vcd a.png",
        "sim al5887 a.png -o new.png --vcd new.png",
        "sim al5887 --text Hi --font a.png -o a.png",
        "sim panel.toml a.png --vcd leds.csv",
        "sim panel.toml a.png --levels gains.npy",
        "virtual panel.toml --levels panel.toml",
        "verilog panel.toml -o panel.toml",
        "learn a.png -o a.png",
        "diagnose --wall sub/wall.toml -o panel.toml",
        "diagnose --wall sub/wall.toml -o gains.npy",
    ],
)
def test_no_command_writes_over_what_it_reads(tmp_path, monkeypatch, refusal, command):
    monkeypatch.chdir(tmp_path)
    Image.new("RGB", (2, 1), "red").save("a.png")
    os.symlink("a.png", "link.png")
    os.link("a.png", "hard.png")
    os.mkdir("sub")
    Path("panel.toml").write_text(PANEL)
    Path("sub/wall.toml").write_text('[[board]]\npanel = "../panel.toml"\nat = [0, 0]\n')
    Path("leds.csv").write_text("the wiring")
    Path("gains.npy").write_text("the calibration")

    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*.*")}

    before = files()
    assert "would overwrite" in refusal(*command.split())
    assert files() == before
