"""`--wall`, against virtual boards on serial ports."""

import json
import signal
import socket
import struct
import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import scanlight as api
from scanlight.host.cli import main
from scanlight.host.wall import member
from scanlight.host.wall.file import load_wall
from scanlight.host.wall.patterns import boards_pattern
from tests.host.usb import plug_in, usb_port
from tests.support import (
    COMMAND,
    SMALL,
    linear_levels,
    running,
    scanlight,
    wait_for_levels,
    write_panel,
)

PICTURE = np.random.default_rng(0).integers(1, 256, (6, 20, 3), np.uint8)


def write_wall(*boards, key="port"):
    entries = (
        f'[[board]]\npanel = "{panel}"\nat = [0, {3 * n}]\n{key} = "{where}"\n'
        for n, (panel, where) in enumerate(boards)
    )
    Path("wall.toml").write_text("".join(entries))


@pytest.fixture
def boards(tmp_path, monkeypatch):
    """The processes of two boards, one above the other. The lower has an open LED."""
    monkeypatch.chdir(tmp_path)
    Image.fromarray(PICTURE).save("a.png")
    with ExitStack() as stack:
        processes = []
        for name, fault in (("top", []), ("bottom", ["--fault", "open:3,1,g"])):
            write_panel(Path(f"{name}.toml"), **SMALL)
            command = [*COMMAND, "virtual", f"{name}.toml", "--levels", f"{name}.npy", *fault]
            process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
            stack.callback(process.kill)
            processes.append(process)
        for process in processes:
            process.port = process.stdout.readline().decode().strip()
        write_wall(("top.toml", processes[0].port), ("bottom.toml", processes[1].port))
        yield processes


def wait_for(small, picture):
    levels = linear_levels(small, picture)
    levels[4, 3, 1] = 0
    wait_for_levels(Path("top.npy"), levels[:3])
    wait_for_levels(Path("bottom.npy"), levels[3:])


def on_wall(*words):
    return main([*words, "--wall", "wall.toml"])


def test_pictures_patterns_and_faults_have_the_walls_coordinates(boards, small, capsys):
    assert on_wall("push", "a.png", "--gamma", "linear") == 0
    wait_for(small, PICTURE)
    assert on_wall("diagnose", "--json") == 3
    (fault,) = json.loads(capsys.readouterr().out)["faults"]
    assert [fault[key] for key in ("x", "y", "color", "board")] == [3, 4, "g", 2]
    assert on_wall("pattern", "boards", "--gamma", "linear") == 0
    wait_for(small, boards_pattern(load_wall("wall.toml")))
    assert on_wall("text", "", "--background", "blue") == 0
    wait_for(small, np.full((6, 20, 3), [0, 0, 255], np.uint8))


def test_serve_feeds_a_wall_while_set_and_info_reach_it_and_one_board_goes(boards, small):
    ports = [f"--{name}-port=0" for name in ("ddp", "sacn", "artnet")]
    with running("serve", "--wall", "wall.toml", "--gamma", "linear", *ports) as line:
        address = "127.0.0.1", int(line.split("127.0.0.1:")[1].split(",")[0])

        def send(picture):
            with socket.socket(type=socket.SOCK_DGRAM) as udp:
                header = struct.pack(">BBBBIH", 0x41, 0, 0x0B, 1, 0, picture.size)
                udp.sendto(header + picture.tobytes(), address)

        send(PICTURE)
        wait_for(small, PICTURE)
        scanlight("set", "white=1,0,1", "--wall", "wall.toml", check=True)
        wait_for(small, PICTURE * np.array([1, 0, 1], np.uint8))
        facts = json.loads(scanlight("info", "--json", "--wall", "wall.toml", check=True).stdout)
        assert ["`scanlight serve`" in board["held_by"] for board in facts["boards"]] == [True] * 2

        boards[1].kill()
        boards[1].wait()
        send(~PICTURE)
        result = scanlight("set", "white=1,1,1", "--wall", "wall.toml")
        assert result.returncode == 1 and "board 2 (bottom)" in result.stderr
        wait_for_levels(Path("top.npy"), linear_levels(small, ~PICTURE[:3]))


def test_a_board_that_hangs_is_left_out_and_catches_up(boards, small, monkeypatch, caplog):
    with api.open_wall("wall.toml") as wall:
        wall.show(PICTURE, "linear")
        boards[1].send_signal(signal.SIGSTOP)
        monkeypatch.setattr(member, "_LATE_IN_SIMULATION", 3)
        wall.show(~PICTURE, "linear")
        assert "board 2 (bottom): it does not answer" in caplog.text
        wait_for_levels(Path("top.npy"), linear_levels(small, ~PICTURE[:3]))
        boards[1].send_signal(signal.SIGCONT)
        wait_for(small, ~PICTURE)


def test_boards_are_found_by_serial_number_in_any_order(boards, small, monkeypatch, refusal):
    write_wall(("top.toml", "IB1"), ("bottom.toml", "ib2"), key="serial")
    top, bottom = (usb_port(each.port, f"1-{n}:1.1", f"IB{n}") for n, each in enumerate(boards, 1))
    plug_in(monkeypatch, bottom, top)
    assert on_wall("push", "a.png", "--gamma", "linear") == 0
    wait_for(small, PICTURE)

    plug_in(monkeypatch, top)
    for command in (["push", "a.png"], ["flash"], ["info"]):
        line = refusal(*command, "--wall", "wall.toml", status=1)
        assert "board 2 (bottom): no board has serial ib2: plug it in (plugged in: IB1)" in line


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (dict(width=16), "it is flashed for 20×3 mbi5353, not 16×3 mbi5353"),
        (dict(color_order="grb"), "it is flashed for a 20×3 mbi5353 that is wired or turned"),
    ],
)
def test_a_wrong_panel_gets_one_line_and_nothing_is_shown(boards, refusal, keys, cause):
    write_panel(Path("bottom.toml"), **SMALL | keys)
    for command in (["push", "a.png"], ["set", "blank"]):
        assert f"board 2 (bottom): {cause}" in refusal(*command, "--wall", "wall.toml")
    with api.open_board(boards[0].port) as board:
        assert board.info()["frames_shown"] == 0 and not board.settings.blank
