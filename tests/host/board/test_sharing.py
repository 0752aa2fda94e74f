"""One board, and several terminals or threads."""

import json
import os
import stat
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event

import numpy as np
import pytest
from PIL import Image

import scanlight as api
from scanlight.host.board.board import Board
from scanlight.host.errors import InputError, ScanlightError
from scanlight.host.link import holder
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.endpoints import PseudoTerminal
from tests.benchmarks.show import dimming_time
from tests.support import (
    COMMAND,
    SMALL,
    assert_shows,
    design_of,
    next_picture,
    quick_first,
    random_picture,
    running,
    scanlight,
    wait_for_levels,
)

HOLDERS = {
    "push": ["push", "white.png", "white.png", "--loop", "--delay", "0.01"],
    "text": ["text", "-", "--background", "white"],
    "serve": ["serve", *(f"--{name}-port=0" for name in ("ddp", "sacn", "artnet"))],
}


@pytest.fixture
def port(small_file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.new("RGB", (20, 3), "white").save("white.png")
    with running("virtual", small_file, "--levels", "levels.npy") as name:
        yield name


@contextmanager
def holding(port, name):
    command = [*COMMAND, *HOLDERS[name], "--port", port]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as process:
        try:
            process.stdin.write(b"\n")
            process.stdin.flush()
            while not holder.ask_holder(port):
                assert process.poll() is None
                time.sleep(0.05)
            yield process
        finally:
            process.kill()


def info(port):
    return json.loads(scanlight("info", "--json", "--port", port, check=True).stdout)


@pytest.mark.parametrize("name", quick_first(HOLDERS, "push"))
def test_set_and_info_work_through_the_holder_and_after_it_is_killed(port, name):
    scanlight("push", "white.png", "--port", port, check=True)
    with holding(port, name) as process:
        named = f"`scanlight {name}` (process {process.pid})"
        assert scanlight("set", "brightness=30%", "--port", port).stdout.split() == [
            "brightness",
            "0.3",
        ]
        wait_for_levels(Path("levels.npy"), np.full((3, 20, 3), 19656))
        assert info(port)["held_by"] == named
        wrong = scanlight("set", "brightness=3", "--port", port)
        assert wrong.returncode == 2 and "brightness" in wrong.stderr
        for command in (["pattern", "red"], ["diagnose"]):
            busy = scanlight(*command, "--port", port)
            assert busy.returncode == 1 and named in busy.stderr

    assert "held_by" not in info(port)
    with holding(port, name) as process:
        assert str(process.pid) in info(port)["held_by"]


def test_a_program_shares_its_board_and_lets_go_when_it_drops_it(port):
    board = api.open_board(port)
    board.show("white.png")
    assert info(port) == {**board.info(), "held_by": holder.ask_holder(port)["process"]}
    del board
    assert "held_by" not in info(port)


def test_only_its_user_can_reach_a_holder():
    with closing(PseudoTerminal()) as terminal, closing(holder.Holder(terminal.name)):
        path = Path(holder._address(terminal.name))
        assert stat.S_ISSOCK(path.stat().st_mode)
        assert [each.stat().st_mode & 0o777 for each in (path.parent, path)] == [0o700, 0o600]
    assert not path.exists()


def test_a_folder_that_others_may_enter_is_not_used(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(holder, "_FOLDERS", tmp_path)
    (folder := tmp_path / f"scanlight-{os.getuid()}").mkdir()
    folder.chmod(0o777)
    with closing(holder.Holder("loop://")) as held:
        held.share(dict)
        assert not list(folder.iterdir()) and "not this user's private folder" in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="only /proc tells who has a port")
def test_another_program_with_the_port_is_named(refusal):
    program = "import serial, sys; p = serial.Serial(sys.argv[1], exclusive=True); print(); input()"
    with closing(PseudoTerminal()) as terminal:
        command = [sys.executable, "-uc", program, terminal.name]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
            other.stdout.readline()
            line = refusal("info", "--port", terminal.name, status=1)
            other.kill()
    assert f"(process {other.pid})" in line


@pytest.mark.parametrize("baud", quick_first([12_000_000, 3_000_000], 12_000_000))
def test_a_change_is_on_the_leds_within_a_fifth_of_a_second(baud):
    assert 0 < dimming_time(design_of(chip="mbi5353", width=64, height=32), baud) < 0.2


def test_max_amps_none_lifts_the_panel_files_limit_too():
    design = design_of(**SMALL, rext=880, max_amps=0.01)
    bench, white = Bench(design), np.full((3, 20, 3), 255, np.uint8)
    board = Board(bench)
    board.show(white)
    assert next_picture(bench).max() < 20000
    assert "max_amps" not in board.set(max_amps="none")
    assert_shows(design, next_picture(bench), white)
    Board(bench).show(white)
    assert_shows(design, next_picture(bench), white)
    board.set(max_amps=0.01)
    assert next_picture(bench).max() < 20000
    assert bench.panel.model.rules.violations == []


@pytest.mark.parametrize("kind", ["virtual", "serial"])
def test_one_thread_shows_while_others_set_and_ask(small, request, kind):
    is_virtual, done = kind == "virtual", Event()
    board = (
        api.open_virtual(small) if is_virtual else api.open_board(request.getfixturevalue("port"))
    )
    picture = random_picture(small)

    def show():
        while not done.is_set():
            board.stream(picture[::-1], "linear")
            board.show(picture, "linear")

    with board, ThreadPoolExecutor(3) as pool:
        showing = pool.submit(show)
        asking = pool.submit(lambda: [board.info()["link_errors"] for _ in range(5)])
        try:
            for brightness in (0.2, 1, 0.5):
                assert board.set(brightness=brightness)["brightness"] == brightness
        finally:
            done.set()
        showing.result()
        assert asking.result() == [0] * 5
        if is_virtual:
            assert_shows(small, board.levels(), np.rint(picture * 128.5).astype(np.uint16))
            assert board.violations == []
    if not is_virtual:
        with pytest.raises(ScanlightError, match="closed"):
            board.show(picture)


def test_paths_dicts_and_numpy_numbers_are_taken(small, tmp_path):
    picture = random_picture(small)
    Image.fromarray(picture).save(tmp_path / "a.png")
    board = api.open_virtual({**SMALL, "width": np.int64(20)})
    board.show(tmp_path / "a.png", gamma=np.float32(1))
    assert_shows(small, board.levels(), picture)
    values = board.set(brightness=np.float32(0.5), white=np.ones(3), blank=np.False_)
    assert json.loads(json.dumps(values))["brightness"] == 0.5
    assert board.violations == []


@pytest.mark.parametrize(
    ("call", "taken"),
    [
        (lambda board: board.show(None), "a Pillow image, a numpy array or a path"),
        (lambda board: board.stream([[1]]), "a Pillow image, a numpy array or a path"),
        (lambda board: board.show("absent.png"), "absent.png"),
        (lambda board: board.show(np.zeros((3, 20)), gamma=[1]), "srgb"),
        (lambda board: board.show(np.zeros((3, 20)), fit=[]), "contain"),
        (lambda board: board.set(brightness="half"), "0 to 1"),
        (lambda board: board.set(brightness=None), "0 to 1"),
        (lambda board: board.set(gamma=None), "srgb"),
        (lambda board: board.text(5), "a string"),
        (lambda board: board.text("a", speed="fast"), "a number"),
        (lambda board: api.open_virtual(5), "a path, a name, a dict or a Design"),
        (lambda board: api.open_virtual(SMALL, faults=[3]), "open:3,1,g"),
        (lambda board: api.open_virtual(SMALL, engine=3), "compiled"),
        (lambda board: api.open_board(3), "a serial port's name"),
        (lambda board: api.make_driver(SMALL, "50M"), "a number"),
    ],
)
def test_a_wrong_type_is_refused_with_what_is_taken(bench, call, taken):
    with pytest.raises(InputError, match=taken):
        call(Board(bench))
