"""`scanlight setup` as a user runs it."""

import json
import os
import re
import select
import shlex
import signal
import subprocess
import sys
import time
import tomllib
from contextlib import contextmanager

import numpy as np
import pytest

from scanlight.host.cli import main
from scanlight.host.panels.file import load_design
from scanlight.host.setup.outcome import Outcome
from scanlight.host.setup.stated import Stated
from tests.host.setup.truths import rehearse, shown_on
from tests.support import (
    COMMAND,
    linear_levels,
    running,
    scanlight,
    wait_for_levels,
    write_panel,
)

STATED = dict(chip="al5958q", width=16, height=8)
TRUTH = STATED | dict(color_order="brg", options={"start_lat": 6})


@pytest.fixture
def files(tmp_path):
    stated = write_panel(tmp_path / "panel.toml", **STATED)
    return stated, write_panel(tmp_path / "truth.toml", **TRUTH), tmp_path / "my panel.toml"


@contextmanager
def in_a_terminal(arguments):
    """The process, and a function that types a line and reads on to the next prompt."""
    ours, theirs = os.openpty()
    streams = dict(stdin=theirs, stdout=theirs, stderr=theirs)
    # A test run in a shell's background would hand down that Ctrl-C is ignored.
    streams["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **streams) as process:

        def converse(typed=None, until=r"(back\)|to stop): $"):
            if typed is not None:
                os.write(ours, f"{typed}\n".encode())
            text, deadline = b"", time.monotonic() + 240
            while not re.search(until, said := re.sub(r"\x1b\[[\d;]*m", "", text.decode("latin1"))):
                assert time.monotonic() < deadline, said
                if select.select([ours], [], [], 0.2)[0]:
                    text += os.read(ours, 4096)
                else:
                    assert process.poll() is None, said
            return said

        try:
            yield process, converse
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminals")
def test_the_prompts_through_a_terminal_against_a_virtual_board(files, tmp_path):
    stated, truth, mine = files
    levels = tmp_path / "levels.npy"
    rehearsed = rehearse(STATED, TRUTH)
    first, *answers = rehearsed.answers
    with running("virtual", stated, "--really", truth, "--levels", levels) as port:
        with in_a_terminal(["setup", stated, "--write", mine, "--port", port]) as (process, say):
            assert "current-limited" in say()
            assert "1. Did anything light?" in say("")
            assert "none of the answers" in say("17")
            assert "slower" in say("?")
            assert "2. " in say("yes")
            assert "1. Did anything light?" in say("b")
            say(first)
            while not (levels.exists() and np.load(levels).any()):
                time.sleep(0.05)
            process.send_signal(signal.SIGINT)
            going_on = say(until=r"The panel is dark.*\n.*--answers 1\s").splitlines()[-1]
            assert process.wait() == 130
        wait_for_levels(levels, np.zeros((8, 16, 3)))
        assert not mine.exists()

        with in_a_terminal(shlex.split(going_on)[1:]) as (process, say):
            say()
            asked = "".join(map(say, ["", *answers[:-1]]))
            assert "2 green" in asked and "none of these" in asked and "Watch: 1 2 " in asked
            assert "W" + "R" * 7 + "." * 6 + "B." in asked
            say(answers[-1], until="shows the test picture")
            assert process.wait() == 0
        design = load_design(mine)
        wait_for_levels(levels, linear_levels(design, rehearsed.outcome.test_picture.picture))
    assert shown_on(truth, design) == (True, set())


def test_a_rehearsal_gives_json_and_a_file_that_says_what_was_found(files):
    stated, truth, mine = files
    result = scanlight("setup", stated, "--write", mine, "--really", truth, "--json")
    assert result.returncode == 0 and "current-limited supply" in result.stderr
    facts = json.loads(result.stdout)
    assert facts["questions"] == len(re.findall(r"(?m)^\d+\. ", result.stderr))
    assert facts["builds"] == 2 and 0 < facts["worst_current"] < 0.1
    assert 'color_order = "brg"  # found' in mine.read_text()
    assert "start_lat = 6  # found" in mine.read_text()


def test_a_dark_panel_ends_in_the_checks_and_no_file(files, tmp_path, capsys):
    _, truth, mine = files
    stated = write_panel(tmp_path / "other.toml", chip="al58263", width=16, height=8, do=False)
    assert main(["setup", stated, "--write", str(mine), "--really", truth]) == 1
    assert re.search(r"(?s)Power.*Wiring.*Levels.*scanlight learn", capsys.readouterr().err)
    assert not mine.exists()


@pytest.mark.parametrize(
    ("panel", "cause"),
    [
        (dict(chip="al5887", width=4, height=3), "no commands to find"),
        (dict(chip="mbi5335", width=16, height=8), "did you mean 'mbi5353'"),
        (dict(width=16), "height is missing"),
        (dict(chip="mbi5353", width=32, height=8), "give both the same"),
        (dict(width=512, height=1024), "one tile"),
        (dict(width=16, height=8, scna=4), "did you mean 'scan'"),
    ],
)
def test_bad_input_gets_one_line(files, tmp_path, capsys, panel, cause):
    _, truth, mine = files
    stated = write_panel(tmp_path / "bad.toml", **panel)
    assert main(["setup", stated, "--write", str(mine), "--really", truth]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


def test_it_never_replaces_a_file(files, capsys):
    stated, truth, _ = files
    assert main(["setup", stated, "--write", truth, "--really", truth]) == 2
    assert "exists already" in capsys.readouterr().err
    assert load_design(truth).panel.options == TRUTH["options"]


def test_all_that_was_stated_reaches_the_new_file(tmp_path):
    name = 'it\'s "a" #table\U0001f4a1.csv'.replace('"', "" if os.name == "nt" else '"')
    rows = "".join(f"{x},0,{15 - x}\n" for x in range(16))
    (tmp_path / name).write_text("x,y,position\n" + rows)
    table = dict(chip="MBI5353Q", width=16, height=1, vdd="3.3V", rext=[2000] * 3)
    table |= dict(pins={"lat": "PMOD1B:10"}, options={"color2": 0x0100})
    table |= dict(layout={"table": name, "tile": [{"at": [0, 0], "gain": 0.5}]})
    stated = Stated.of(table, tmp_path)
    guess = stated.guess.with_keys(scan=1)
    outcome = Outcome.of(stated, guess, stated.table["layout"])
    (path,) = outcome.write(tmp_path / "new" / "mine.toml")
    layout = table["layout"] | {"table": f"../{name}"}
    assert tomllib.loads(path.read_text("utf-8")) == table | {"layout": layout}
    assert load_design(path).panel == outcome.design.panel
