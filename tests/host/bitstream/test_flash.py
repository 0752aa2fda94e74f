import os
from types import SimpleNamespace

import pytest

from scanlight.host.bitstream import flash
from scanlight.host.board.board import Board
from scanlight.host.cli import bitstream, main
from scanlight.host.link import link
from tests.support import random_picture


@pytest.fixture
def programmer(tmp_path, monkeypatch):
    """Puts a stand-in of the given name alone on the PATH. It records its arguments."""
    monkeypatch.setattr(bitstream, "build", lambda *_: SimpleNamespace(bitstream="top.bin"))

    def install(name, status=0):
        script = tmp_path / name
        script.write_text(
            f'#!/bin/sh\necho "$@" > {tmp_path}/called\necho no FTDI\nexit {status}\n'
        )
        script.chmod(0o755)
        monkeypatch.setenv("PATH", os.fspath(tmp_path))
        return tmp_path / "called"

    return install


def test_a_running_panel_is_dark_before_the_programmer_starts(
    bench, small, programmer, monkeypatch
):
    Board(bench).show(random_picture(small))
    called = programmer("iceprog")
    monkeypatch.setattr(flash, "SerialPort", lambda name: bench)
    lit_at_start = []

    def program(*arguments):
        lit_at_start.append(bench.panel.picture(bench.next_cycle()).any())
        flash.program(*arguments)

    monkeypatch.setattr(bitstream, "program", program)
    assert main(["flash", "mbi5353"]) == 0
    assert lit_at_start == [False]
    assert called.read_text() == "top.bin\n"


def test_a_board_without_scanlight_is_programmed_too(programmer, tmp_path):
    called = programmer("openFPGALoader")
    assert main(["flash", "mbi5353", "--port", str(tmp_path / "none")]) == 0
    assert called.read_text() == "-b ice40_generic top.bin\n"


def test_a_board_of_another_version_can_still_be_flashed(bench, programmer, monkeypatch, capsys):
    called = programmer("iceprog")
    monkeypatch.setattr(flash, "SerialPort", lambda name: bench)
    monkeypatch.setattr(link, "VERSION", 2)
    assert main(["flash", "mbi5353"]) == 0
    assert called.exists()
    assert "cannot be blanked" in capsys.readouterr().err


def test_a_failing_programmer_is_quoted(programmer, tmp_path, capsys):
    programmer("iceprog", status=2)
    assert main(["flash", "mbi5353", "--port", str(tmp_path / "none")]) == 1
    assert "no FTDI" in capsys.readouterr().err.splitlines()[-1]


def test_without_a_programmer_the_line_says_how_to_get_one(programmer, refusal):
    programmer("something-else")
    assert "apt install fpga-icestorm" in refusal("flash", "mbi5353", status=1)
