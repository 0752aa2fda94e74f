from itertools import takewhile

import numpy as np
from PIL import Image
from vcd.reader import TokenKind, tokenize

from scanlight.host.cli import main
from scanlight.host.virtual.models.mbi5353 import chip as mbi5353
from tests.support import linear_levels, random_picture


def test_sim_writes_its_files(small, small_file, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    picture = random_picture(small)
    Image.fromarray(picture).save("in.png")
    outputs = ["-o", "out.png", "--levels", "out.npy", "--vcd", "out.vcd"]

    assert main(["sim", small_file, "in.png", "--gamma", "linear", *outputs]) == 0

    assert "tdtl" in capsys.readouterr().out
    levels = np.load("out.npy")
    assert levels.dtype == np.uint16
    np.testing.assert_array_equal(levels, linear_levels(small, picture))
    with open("out.vcd", "rb") as file:
        header = takewhile(lambda token: token.kind is not TokenKind.ENDDEFINITIONS, tokenize(file))
        names = [token.var.reference for token in header if token.kind is TokenKind.VAR]
    assert sorted(names) == ["a0", "a1", "d0", "dck", "do0", "gck", "lat", "rx", "tx"]


def test_by_default_the_drawn_leds_have_the_picture_s_colours(small, small_file, tmp_path):
    picture = random_picture(small) | 1
    Image.fromarray(picture).save(tmp_path / "in.png")
    assert main(["sim", small_file, str(tmp_path / "in.png"), "-o", str(tmp_path / "out.png")]) == 0
    with Image.open(tmp_path / "out.png") as drawn:
        pitch = drawn.width // 20
        centres = np.asarray(drawn)[pitch // 2 :: pitch, pitch // 2 :: pitch]
    assert np.abs(centres.astype(int) - picture).max() <= 1


def test_a_broken_rule_fails_the_run(small_file, tmp_path, monkeypatch, capsys):
    start = mbi5353.Mbi5353Model.__init__

    def on_a_lower_supply(self, hardware):
        start(self, type(hardware)(**vars(hardware) | {"vdd": 3.3}))

    monkeypatch.setattr(mbi5353.Mbi5353Model, "__init__", on_a_lower_supply)
    Image.new("RGB", (1, 1)).save(tmp_path / "in.png")
    assert main(["sim", small_file, str(tmp_path / "in.png")]) == 1
    lines = capsys.readouterr().out.splitlines()
    assert any("FGCLK" in line and "BROKEN" in line for line in lines)


def test_an_unreadable_picture(small_file, tmp_path, refusal):
    assert "not a picture" in refusal("sim", small_file, small_file)
    assert "No such file" in refusal("push", tmp_path / "none.png")


def test_wrong_usage(refusal):
    assert "scanlight sim --help" in refusal("sim")
