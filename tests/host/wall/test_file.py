import json
from pathlib import Path

import pytest

from scanlight.host.cli import main
from scanlight.host.wall.file import load_wall, wall_size
from scanlight.host.wall.patterns import boards_pattern
from tests.support import write_panel

WALL = """[[board]]
panel = "left.toml"
at = [0, 0]
port = "/dev/ttyUSB1"

[[board]]
panel = "hub75"
at = [64, 8]
serial = 1234
name = "Door"
"""


@pytest.fixture
def wall(tmp_path):
    write_panel(tmp_path / "left.toml", chip="mbi5353", width=64, height=32)

    def write(text=WALL, encoding="utf-8"):
        (tmp_path / "wall.toml").write_bytes(text.encode(encoding))
        return tmp_path / "wall.toml"

    return write


def test_plan_gives_each_boards_place_and_plan(wall, capsys):
    path = wall(WALL.replace("\n", "\r\n").replace("panel", "Panel"), "utf-16")
    assert main(["plan", "--wall", str(path), "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    keys = ("number", "name", "at", "chip", "port", "serial")
    first, second = ([board[key] for key in keys] for board in facts["boards"])
    assert first == [1, "left", [0, 0], "mbi5353", "/dev/ttyUSB1", None]
    assert second == [2, "Door", [64, 8], "hub75", None, "1234"]
    assert facts["width"] == 64 + facts["boards"][1]["width"]
    assert facts["height"] == 8 + facts["boards"][1]["height"]
    assert main(["plan", "--wall", str(path)]) == 0
    assert "== board 2 (Door)" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("[64, 8]", "[60, 8]", "board 1 (left) and board 2 (Door) overlap, from 60,8 to 63,31"),
        ("serial = 1234", 'port = "/dev/../dev/ttyUSB1"', "are both on /dev/ttyUSB1"),
        ('port = "/dev/ttyUSB1"', 'serial = "1234"', "both have serial 1234"),
        ("name =", "port =", "board 2: it has both serial and port"),
        ("[64, 8]", "[64, -8]", "board 2: at must be two whole numbers"),
        ("[64, 8]", "[64.5, 8]", "board 2: at must be two whole numbers"),
        ("[64, 8]", "64", "board 2: at must be two whole numbers"),
        ("at = [64, 8]", "", "board 2: at is missing"),
        ("serial", "seriel", "board 2: unknown key 'seriel': did you mean 'serial'"),
        ("left.toml", "lift.toml", "board 1: no panel file"),
        ("[[board]]", "[[boards]]", "did you mean 'board'"),
        (WALL, "", "it has no boards"),
        (WALL, "board = 3", "it has no boards"),
        (WALL, 'chip = "hub75"', "this is a panel file"),
    ],
)
def test_a_bad_wall_gets_one_line(wall, refusal, right, wrong, cause):
    line = refusal("plan", "--wall", wall(WALL.replace(right, wrong)))
    assert "wall.toml: " in line and cause in line


def test_flags_that_do_not_go_with_a_wall(wall, refusal):
    assert "give neither" in refusal("info", "--wall", wall(), "--port", "COM3")
    assert "give neither" in refusal("plan", "hub75", "--wall", wall())
    assert "give a PANEL" in refusal("plan")
    assert "give --wall" in refusal("pattern", "boards")
    assert "would overwrite" in refusal("diagnose", "--wall", wall(), "-o", wall())
    assert "give it with --wall" in refusal("plan", wall())


def test_the_pattern_differs_by_number_and_by_name_and_stays_on_its_board():
    def pattern(*names, height=32):
        panel = dict(chip="mbi5353", width=64, height=height)
        boards = [dict(panel=panel, at=[70 * n, 0], name=name) for n, name in enumerate(names)]
        spots = load_wall({"board": boards})
        picture = boards_pattern(spots)
        assert picture.shape[1::-1] == wall_size(spots) and not picture[:, 64:70].any()
        return [picture[spot.part].any(axis=2).tobytes() for spot in spots]

    for height in (32, 16, 8):
        one, two = pattern("a", "a", height=height)
        assert len({one, two, pattern("A name that is far too long", "a", height=height)[0]}) == 3
    assert [each.count(1) for each in pattern("a", "b", height=3)] == [1, 2]


def test_a_dict_may_name_files_by_path(wall):
    panel = Path(wall()).with_name("left.toml")
    (spot,) = load_wall({"board": [{"panel": panel, "at": (3, 4)}]})
    assert (str(spot), spot.end) == ("board 1 (left)", (67, 36))
