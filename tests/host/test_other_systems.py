"""What Windows does otherwise, imitated. link/test_ports.py has its ports, and macOS's."""

import errno
import io
import os
import sys
import time
from pathlib import Path

import pytest

from scanlight.host.bitstream.build import synthesised
from scanlight.host.cli import main, plan
from scanlight.host.errors import InputError
from scanlight.host.files import replacing
from tests.support import ROOT, scanlight


@pytest.fixture
def windows_text(monkeypatch):
    """A text file gets CRLF and the ANSI code page, unless it is opened for others."""
    usual = io.open

    def as_on_windows(
        file, mode="r", buffering=-1, encoding=None, errors=None, newline=None, **more
    ):
        if "b" not in mode:
            encoding = "cp1252" if encoding in (None, "locale") else encoding
            newline = "\r\n" if newline is None and "r" not in mode else newline
        return usual(file, mode, buffering, encoding, errors, newline, **more)

    monkeypatch.setattr(io, "open", as_on_windows)


def test_a_design_synthesises_in_a_cache_with_an_awkward_name(
    small, windows_text, tmp_path, monkeypatch
):
    monkeypatch.setenv("SCANLIGHT_CACHE", str(tmp_path / "Jürgen's files (Ω)"))
    assert (synthesised(small, bytes(4)) / "top.json").stat().st_size


def test_a_simulation_runs_and_its_files_are_the_same(small_file, windows_text, tmp_path):
    picture, pins = ROOT / "docs/images/sunset.png", tmp_path / "pins.vcd"
    assert main(["sim", small_file, str(picture), "--vcd", str(pins)]) == 0
    assert b"\r" not in pins.read_bytes()


@pytest.mark.parametrize("code_page", ["cp1252", "cp932"])
def test_output_to_a_file_spells_out_what_the_code_page_lacks(small_file, code_page):
    options = dict(env={**os.environ, "PYTHONIOENCODING": code_page}, encoding=code_page)
    result = scanlight("sim", small_file, ROOT / "docs/images/sunset.png", **options)
    assert result.returncode == 0
    assert ">= 300 ns" in result.stdout


@pytest.mark.parametrize(("refusals", "is_replaced"), [(3, True), (1000, False)])
def test_a_file_that_a_viewer_has_open_is_waited_for(tmp_path, monkeypatch, refusals, is_replaced):
    path, replace, left = tmp_path / "levels.npy", Path.replace, [PermissionError()] * refusals
    path.write_bytes(b"old")

    def in_use(source, target):
        if left:
            raise left.pop()
        replace(source, target)

    monkeypatch.setattr(Path, "replace", in_use)
    monkeypatch.setattr(time, "sleep", lambda seconds: None)
    monkeypatch.setattr(sys, "platform", "win32")
    try:
        with replacing(path) as scratch:
            scratch.write_bytes(b"new")
    except InputError:
        assert not is_replaced
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [b"new" if is_replaced else b"old"]


def test_a_closed_pipe_ends_the_command_quietly(monkeypatch, capfd):
    def closed(arguments):
        monkeypatch.setattr(sys, "platform", "win32")
        raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(plan, "run_plan", closed)
    assert main(["plan", "mbi5353"]) == 1
    assert capfd.readouterr().err == ""
