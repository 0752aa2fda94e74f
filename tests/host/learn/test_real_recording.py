"""The recording of a real ICN2053 panel, and worse recordings made from it."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from scanlight.host.cli import main
from scanlight.host.errors import InputError
from scanlight.host.learn.check import check
from scanlight.host.learn.nearest import nearest_chips
from scanlight.host.learn.picture import recorded_levels
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.trace import MS, Trace, Wire
from tests.host.learn.recordings import (
    REAL,
    anonymous,
    as_sigrok,
    cut,
    learn_json,
    learnt,
    needs_real,
    real,
    record,
    without,
)
from tests.support import design_of, write_panel

pytestmark = needs_real

WORDS = {4: 0x1F70, 6: 0xFFFF, 8: 0x40F3, 10: 0, 2: 0}
PANEL = dict(chip="icn2053", width=64, height=64)


def part(start=170, end=260):
    """By default the start-up and three frames."""
    return Capture(cut(real().trace, round(start * MS), round(end * MS)), real().period)


def essentials(found):
    commands = found.commands
    words = {write.lat: write.values[0] for write in commands.distinct_writes}
    lengths = set(commands.latches.lengths.tolist())
    return commands.chips, found.scan, found.gck_per_row, words, lengths


EXPECTED = (4, 32, 138, WORDS, {1, 3, 12, 14, *WORDS})


def test_report_picture_panel_file_and_model(tmp_path, capsys):
    panel, picture = tmp_path / "learnt.toml", tmp_path / "frame.png"
    report = learn_json(capsys, REAL, "--write", panel, "-o", picture)
    keys = ("chip", "chips", "scan", "gck_per_row", "row_visits", "rows")
    assert [report[key] for key in keys] == ["icn2053", 4, 32, 138, 512, "binary"]
    assert report["registers"] == [{"lat": lat, "values": [word]} for lat, word in WORDS.items()]
    roles = {each["lat"]: each["role"] for each in report["commands"] if each["lat"] not in WORDS}
    assert roles == {1: "data latch", 3: "VSYNC", 12: "command", 14: "unlock"}
    assert panel.read_text() == report["panel_file"] and "current gain" in report["panel_file"]
    with Image.open(picture) as image:
        assert image.width == 2 * image.height

    report = learn_json(capsys, REAL, "--panel", panel)
    assert (report["violations"], report["checked_cycles"]) == ([], 32)
    assert "a4" in report["supplied_pins"]


def test_the_picture_is_the_ramps():
    found = learnt(real())
    red = recorded_levels(found, nearest_chips(found)[1])[:, :, 0].astype(int)
    assert red[0, [0, 1, 2, -2, -1]].tolist() == [0, 0xBA, 0x177, 0x9FFF, 0xBFFF]
    for line, levels in enumerate(red):
        assert (np.diff(levels) * (-1 if line & 8 else 1) > 0).all()


def test_our_gateware_sends_what_the_real_controller_did(tmp_path, capsys):
    learn_json(capsys, REAL, "--write", tmp_path / "learnt.toml")
    ours = record(load_design(tmp_path / "learnt.toml"))
    assert not ours.violations
    assert essentials(learnt(Capture(ours.trace, 1))) == EXPECTED


@pytest.mark.parametrize("seed", range(2))
def test_probes_are_found_by_behaviour(seed):
    capture, old = anonymous(part(), seed)
    found = learnt(capture)
    assert {role: old[name] for role, name in found.signals.roles.items()} == learnt(
        part()
    ).signals.roles
    assert essentials(found) == EXPECTED


def test_flags_overrule_names():
    trace = part().trace
    wires = {**trace.wires, "CLK": trace["OE"], "OE": trace["CLK"]}
    capture = replace(part(), trace=Trace(wires, 0, trace.end))
    assert essentials(learnt(capture, "clk=oe", "GCLK=CLK")) == EXPECTED
    for flag, cause in (("clock", "ROLE=NAME"), ("x=A", "ROLE=NAME"), ("le=Z", "no probe 'Z'")):
        with pytest.raises(InputError, match=cause):
            learnt(capture, flag)


@pytest.mark.parametrize("missing", ["BCD", "A", "ABCD"])
def test_row_lines_may_be_left_out(missing):
    capture = replace(part(), trace=without(part().trace, *missing))
    found = learnt(capture)
    assert essentials(found) == EXPECTED
    assert not check(found, design_of(**PANEL)).rules.violations


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("probe", "what"), [("CLK", "clock"), ("LAT", "latch")])
def test_a_missing_probe_is_named(probe, what, named):
    capture = replace(part(), trace=without(part().trace, probe))
    with pytest.raises(InputError, match=f"lacks a probe.*{what}"):
        learnt(capture if named else anonymous(capture)[0])


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(
    ("probe", "unknown"), [("OE", {"gck_per_row", "rows"}), ("R1", {"registers", "picture"})]
)
def test_without_oe_or_data_the_rest_is_still_known(probe, unknown, named):
    capture = replace(part(), trace=without(part().trace, probe))
    found = learnt(capture if named else anonymous(capture)[0])
    assert (found.commands.chips, found.scan, set(found.unknown)) == (4, 32, unknown)


def test_a_probe_that_fell_off_is_named():
    trace = real().trace
    still = Trace({**trace.wires, "LAT": Wire(False, trace["LAT"].edges[:0])}, 0, trace.end)
    with pytest.raises(InputError, match="lacks a probe on the latch"):
        learnt(replace(real(), trace=still))


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize("rate", [20e6, 8e6, 1e6, 1e5])
def test_too_slow(rate, named, tmp_path, refusal):
    capture = part() if named else anonymous(part())[0]
    assert "too slow" in refusal("learn", as_sigrok(tmp_path / "a.sr", capture.trace, rate))


@pytest.mark.parametrize("span", [(170, 180), (200, 210), (215, 235), (230, 230.1)])
def test_too_short(span, tmp_path, refusal):
    assert "too short" in refusal("learn", as_sigrok(tmp_path / "a.sr", part(*span).trace))


def test_a_recording_without_the_start_up_says_so():
    found = learnt(part(300, 380))
    assert essentials(found)[:4] == (4, 32, 138, {})
    assert nearest_chips(found)[0][0].chip.name == "icn2053"
    assert "no register writes" in found.unknown["registers"]


@pytest.mark.parametrize("start", [0, 250])
def test_a_controller_that_is_restarted_within_a_frame(start):
    first, second = part(start, 365).trace, part(0, 300).trace
    wires = {}
    for name, wire in first.wires.items():
        is_level = wire.before(np.array([first.end]))[0] == second[name].initial
        edges = [wire.edges, np.full(int(not is_level), first.end), second[name].edges + first.end]
        wires[name] = Wire(wire.initial, np.concatenate(edges))
    found = learnt(Capture(Trace(wires, 0, first.end + second.end), real().period))
    assert essentials(found) == EXPECTED and "starts again" in found.signals.cleaned[0]
    assert not check(found, design_of(**PANEL)).rules.violations


def test_broken_rules_are_listed(tmp_path, capsys):
    trace = part().trace
    late = Wire(trace["A"].initial, trace["A"].edges + 3_000_000)
    path = as_sigrok(tmp_path / "a.sr", Trace({**trace.wires, "A": late}, 0, trace.end))
    assert main(["learn", str(path), "--panel", write_panel(tmp_path / "p.toml", **PANEL)]) == 1
    assert "row change outside the dead time" in capsys.readouterr().out


def test_names_stay_text_and_files_stay_whole(tmp_path, capsys, refusal):
    trace = part().trace
    name = 'x\x1b[2J\x7f\u2028"\\'
    wires = {name if old == "R1" else old: wire for old, wire in trace.wires.items()}
    path = as_sigrok(tmp_path / "a b.sr", Trace(wires, 0, trace.end))
    text = learn_json(capsys, path, "--write", tmp_path / "p.toml")["panel_file"]
    assert all(line.isprintable() for line in text.split("\n"))
    assert set(tomllib.loads(text)) == {"chip", "width", "height", "scan", "rows", "options"}
    assert "exists already" in refusal("learn", path, "--write", tmp_path / "p.toml")
    assert (tmp_path / "p.toml").read_text() == text
