"""From the gains to the LEDs' light, by each way that they can reach the sender."""

import json
import re
import shutil
import tomllib
import zlib

import numpy as np
import pytest

from scanlight.gateware.protocol import Op
from scanlight.host.bitstream.store import stored_content
from scanlight.host.board.board import Board
from scanlight.host.cli import main
from scanlight.host.errors import InputError
from scanlight.host.frames.encoder import FrameEncoder
from scanlight.host.frames.settings import Settings
from scanlight.host.panels.description import Description
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout import Layout
from scanlight.host.pictures.clip import TimedFrame
from scanlight.host.pictures.color import level_table
from scanlight.host.setup.outcome import Outcome
from scanlight.host.setup.stated import Stated
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.simulate import VirtualBoard, simulate
from tests.support import SMALL, assert_shows, next_picture, random_picture, write_panel

WHITE = np.full((3, 20, 3), 255, np.uint8)


def calibrated_file(folder, seed=0, **keys):
    """A panel file, and its gains."""
    panel = SMALL | keys
    shape = panel["height"], panel["width"], 3
    gains = np.random.default_rng(seed).uniform(0.5, 1, shape).astype(np.float32)
    folder.mkdir(exist_ok=True)
    np.save(folder / "gains.npy", gains)
    return write_panel(folder / "panel.toml", **panel, calibration="gains.npy"), gains


def assert_white_is(gains, bench, board):
    board.show(WHITE)
    assert_shows(bench.design, next_picture(bench), np.rint(65535 * gains).astype(np.uint16))
    assert not bench.panel.model.rules.violations


def encoder_of(design):
    layout = Layout.of(design.plan.panel, design.plan.chain)
    return FrameEncoder(Description.of(design), layout, Settings(()), "srgb", False), layout


def test_gains_are_as_the_viewer_sees_them_and_multiply_with_a_tiles(tmp_path):
    _, gains = calibrated_file(tmp_path, width=2, height=32)
    tile = dict(at=[0, 1], gain=[0.5, 1, 0.25], color_order="gbr")
    keys = dict(width=2, height=32, color_order="brg", calibration=tmp_path / "gains.npy")
    design = load_design(SMALL | keys | {"layout": dict(rotate=90, tiles=[1, 2], tile=[tile])})
    picture = random_picture(design)
    gains[16:] *= tile["gain"]
    result = simulate(design, picture)
    wanted = np.rint(level_table("srgb")[picture] * gains).astype(np.uint16)
    assert_shows(design, result.levels, wanted)
    assert not result.violations


def test_the_flashed_gains_come_from_the_cache_or_the_panel_file(tmp_path, cache_folder, caplog):
    path, gains = calibrated_file(tmp_path)
    bench = Bench(load_design(path))
    assert_white_is(gains, bench, Board(bench))

    (kept,) = cache_folder.glob("*/*")
    kept.write_bytes(kept.read_bytes()[::-1])
    with pytest.raises(InputError, match="--panel"):
        Board(bench).show(WHITE)
    load_design(path)
    assert_white_is(gains, bench, Board(bench))

    shutil.rmtree(cache_folder)
    board = Board(bench)
    assert board.set(brightness=1)["brightness"] == 1
    assert "mbi5353" in str(board.info())
    assert board.diagnose() == []
    with pytest.raises(InputError, match="--panel"):
        board.show(WHITE)
    other, others = calibrated_file(tmp_path / "other", seed=1)
    assert_white_is(others, bench, Board(bench, panel=other))

    caplog.clear()
    plain = write_panel(tmp_path / "plain.toml", **SMALL)
    assert_white_is(np.ones_like(gains), bench, Board(bench, panel=plain))
    assert "has no calibration" in caplog.text


@pytest.mark.parametrize(
    "given", [str, lambda path: load_design(path).panel], ids=["file", "panel"]
)
def test_a_new_calibration_needs_no_flash(tmp_path, bench, given, caplog):
    path, gains = calibrated_file(tmp_path)
    assert_white_is(gains, bench, Board(bench, panel=given(path)))
    assert "not read" not in caplog.text
    wider, _ = calibrated_file(tmp_path / "wider", width=21)
    with pytest.raises(InputError, match=r"21.*20"):
        Board(bench, panel=given(wider)).show(WHITE)


def test_an_unwritable_cache_is_no_error(tmp_path, cache_folder):
    cache_folder.write_text("a file is in the way")
    path, gains = calibrated_file(tmp_path)
    board = VirtualBoard(load_design(path))
    assert_white_is(gains, board.bench, board)


def test_the_description_names_the_gains_by_content_only(tmp_path, small):
    one, same, other = (
        Description.of(load_design(calibrated_file(tmp_path / name, seed)[0])).encode()
        for name, seed in (("one", 0), ("same", 0), ("other", 1))
    )
    assert one == same != other
    text = zlib.decompressobj().decompress(Description.of(small).encode()[2:])
    assert not {"calibration", "led_gains"} & set(json.loads(text)["panel"])


def test_the_power_limit_sees_the_calibrated_light(tmp_path):
    np.save(tmp_path / "half.npy", np.full((3, 20), 0.5))
    keys = SMALL | dict(white_amps=1, max_amps=0.6, calibration=tmp_path / "half.npy")
    assert encoder_of(load_design(keys))[0].encode(WHITE).headroom == pytest.approx(1.2, abs=1e-3)
    dimmed = encoder_of(load_design(keys | {"max_amps": 0.25}))[0].encode(WHITE)
    assert np.frombuffer(dimmed.body, ">u2").max() == 65535 // 4


def test_stored_frames_are_calibrated(tmp_path):
    path, gains = calibrated_file(tmp_path, standalone=True)
    bench = Bench(design := load_design(path))
    content = stored_content(Board(bench), [TimedFrame(WHITE, 1.0)], None, "contain")
    bench = bench.restarted(content)
    levels = next(each for _ in range(50) if (each := next_picture(bench)).any())
    assert_shows(design, levels, np.rint(65535 * gains).astype(np.uint16))
    assert not bench.panel.model.rules.violations


def test_plan_says_what_8_bit_frames_really_cost(tmp_path, capsys):
    def warnings(path):
        assert main(["plan", path, "--json"]) == 0
        return " ".join(json.loads(capsys.readouterr().out)["warnings"])

    assert "calibrated" not in warnings(calibrated_file(tmp_path)[0])
    path, gains = calibrated_file(tmp_path, width=128, height=128, scan=32)
    said = re.search(r"16-bit frames do not fit.*", warnings(path))[0]

    (encoder, layout), table = encoder_of(load_design(path)), level_table("srgb")
    gains, sent = gains.ravel()[layout.order], []
    for value in range(256):
        frame = encoder.encode(np.full((128, 128, 3), value, np.uint8))
        assert frame.op == Op.FRAME
        sent.append(np.frombuffer(frame.body, np.uint8))
    for value, name in ((255, "white"), (128, 128), (16, 16)):
        error = np.abs(table[sent[value]] / (table[value] * gains) - 1).max()
        assert f"{error:.1%} at {name}" in said
    steps = [frame[gains.argmin()] for frame in sent]
    assert f"keeps {len(set(steps))} of 256 steps and {len(set(steps[:32]))} of the" in said


def test_setup_keeps_the_calibration_and_tests_without_it(tmp_path):
    path, _ = calibrated_file(tmp_path)
    stated = Stated.read(path)
    outcome = Outcome.of(stated, stated.guess.with_keys(scan=3), {})
    (written,) = outcome.write(tmp_path / "new" / "mine.toml")
    assert tomllib.loads(written.read_text())["calibration"] == "../gains.npy"
    assert load_design(written).panel.calibration == load_design(path).panel.calibration

    shown = outcome.test_picture.design
    assert Description.of(shown).encode() == Description.of(load_design(written)).encode()
    assert Layout.outline(shown.plan.panel).gains is None
