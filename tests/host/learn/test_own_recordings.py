"""`learn` on the pins of our own gateware, which must give back what it was built from."""

from dataclasses import replace

import numpy as np
import pytest

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.protocol import REGISTER_STRIDE
from scanlight.host.cli import main
from scanlight.host.learn.check import check
from scanlight.host.learn.nearest import family_of, nearest_chips
from scanlight.host.learn.picture import recorded_levels
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.learn.words import is_generic
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.simulate import VirtualBoard
from scanlight.host.virtual.trace import Trace, Wire
from scanlight.host.virtual.vcd import write_vcd
from tests.gateware.drivers.cases import PANELS, design_named, small_design
from tests.host.learn.recordings import (
    anonymous,
    as_sigrok,
    cut,
    learn_json,
    learnt,
    record,
    without,
)
from tests.support import design_of, quick_first, random_picture

FAMILIES = {name: family_of(chip) for name, chip in CHIPS.items()}
PWM = [name for name, family in FAMILIES.items() if family in ("grey clock", "row strobe")]
PLAIN = [
    name for name, family in FAMILIES.items() if family == "plain" and name[3:] not in ("12", "08")
]
CASES = [name for name, panel in PANELS.items() if panel["chip"] in PWM and "inverted" not in name]


def scan_of(plan):
    return plan.waveform.driver.args[0].scan


def assert_recovered(design, result, tmp_path, capsys):
    plan, vcd, panel = design.plan, tmp_path / "pins.vcd", tmp_path / "learnt.toml"
    write_vcd(result.trace, vcd)
    report = learn_json(capsys, vcd, "--write", panel)
    assert (report["chips"], report["scan"]) == (plan.chain.chips, plan.chain.lines)
    again = load_design(panel).plan
    if not is_generic(plan.chip):
        # These two get the same waveform.
        assert report["chip"] == again.chip.name == plan.chip.name.replace("dp3364s", "dp3265s")
        sent = slice(None, None, REGISTER_STRIDE if plan.panel.mono else 1)
        assert again.registers.words[sent] == plan.registers.words[sent]
    assert again.waveform.mode.grey_bits == plan.waveform.mode.grey_bits
    ours, theirs = scan_of(plan), scan_of(again)
    assert (theirs.pulses, theirs.visits) == (ours.pulses, ours.visits)
    assert (theirs.rows.kind, theirs.rows.inverted) == (ours.rows.kind, ours.rows.inverted)
    wanted, got = (each.chip.read_options(each.panel.options) for each in (plan, again))
    for name in wanted:
        if name.endswith(("_lat", "_lats", "_clocks", "_clock", "_at", "_extra", "_edges", "_dck")):
            assert got[name] == wanted[name], name
    assert learn_json(capsys, vcd, "--panel", panel)["violations"] == []

    capture = Capture(result.trace, 1)
    found = learnt(capture)
    if not plan.panel.mono and plan.panel.color_order == "rgb":
        levels = recorded_levels(found, nearest_chips(found)[1])
        np.testing.assert_array_equal(levels[:, : plan.panel.width], result.levels)

    unnamed, old = anonymous(capture)
    guessed = learnt(unnamed)
    roles = {role: old[name] for role, name in guessed.signals.roles.items()}
    assert {roles[role] for role in roles if role[1:].isdigit() and role[0] == "d"} == {
        f"d{pin}" for pin in range(plan.chain.pins)
    }
    assert all(roles[role] == role for role in roles if role[0] != "d" or role == "dck")
    assert (guessed.scan, guessed.gck_per_row) == (found.scan, found.gck_per_row)


@pytest.mark.parametrize("chip", quick_first(PWM, "mbi5353", "fm6363", "dp3264"))
def test_every_profile(chip, tmp_path, capsys):
    design = small_design(chip)
    assert_recovered(design, record(design), tmp_path, capsys)


@pytest.mark.long
@pytest.mark.parametrize("name", CASES)
def test_other_modes_chains_and_row_drivers(name, tmp_path, capsys):
    design = design_named(name)
    assert_recovered(design, record(design), tmp_path, capsys)


@pytest.mark.parametrize("chip", quick_first(PLAIN, "fm6126a"))
def test_a_plain_panel_is_called_one(chip, tmp_path, capsys):
    trace, vcd = record(small_design(chip)).trace, tmp_path / "pins.vcd"
    write_vcd(trace, vcd)
    assert main(["learn", str(vcd)]) == 0
    assert "plain shift-register panel" in capsys.readouterr().out
    report = learn_json(capsys, vcd)
    assert [report[key] for key in ("family", "chip", "chips", "scan")] == ["plain", chip, 1, 2]
    assert learnt(anonymous(Capture(trace, 1))[0]).family == "plain"


@pytest.mark.parametrize("chip", quick_first(PWM, "mbi5353", "dp3264"))
def test_an_analyser_that_is_fast_enough_and_one_that_is_not(chip, tmp_path, capsys, refusal):
    trace = record(small_design(chip)).trace
    fast = learn_json(capsys, as_sigrok(tmp_path / "fast.sr", trace, 100e6))
    assert fast["registers"] == [
        {"lat": write.lat, "values": list(write.values)}
        for write in learnt(Capture(trace, 1)).commands.distinct_writes
    ]
    assert "too slow" in refusal("learn", as_sigrok(tmp_path / "slow.sr", trace, 24e6))


@pytest.mark.parametrize(
    "panel",
    [
        dict(chip="al58263", width=32, height=4, grey_bits=12),
        dict(chip="al58263", width=16, height=1),
        dict(chip="al5958q", width=32, height=2, grey_bits=15),
        dict(chip="hub75", width=32, height=8, grey_bits=9, fps=500, rows="sm5266"),
    ],
    ids=lambda panel: f"{panel['chip']}, {panel['height']} high",
)
def test_the_other_families_give_their_file_and_picture(panel, tmp_path, capsys):
    design, vcd, file = design_of(**panel), tmp_path / "pins.vcd", tmp_path / "learnt.toml"
    board = VirtualBoard(design, record=True)
    for _ in range(3):
        board.show(random_picture(design), "linear")
    levels = board.levels()
    assert not board.violations
    write_vcd(board.bench.trace, vcd)
    assert learn_json(capsys, vcd, "--write", file)["chip"] == panel["chip"]
    again = load_design(file).plan
    assert (again.chain, again.registers.words) == (design.plan.chain, design.plan.registers.words)
    assert learn_json(capsys, vcd, "--panel", file)["violations"] == []
    found = learnt(Capture(board.bench.trace, 1))
    drawn = recorded_levels(found, nearest_chips(found)[1]).astype(int)
    assert np.abs(drawn - levels).max() <= (300 if panel["chip"] == "hub75" else 0)


@pytest.mark.parametrize("chip", ["icn2053", "fm6353", "fm6363"])
def test_kin_are_told_apart_by_their_words_alone(chip):
    trace = record(small_design(chip)).trace
    (nearest,), _ = nearest_chips(replace(learnt(Capture(without(trace, "gck"), 1)), frame=None))
    assert nearest.chip.name == chip


def test_words_that_differ_along_the_chain_give_no_panel_file(tmp_path, capsys):
    trace = record(design_of(chip="icn2053", width=32, height=4)).trace
    found = learnt(Capture(trace, 1))
    latches = found.commands.latches
    bits = latches.clocks[latches.shifted[min(found.commands.writes)] + np.array([-30, -26])]
    spoilt = Wire(trace["d0"].initial, np.sort(np.append(trace["d0"].edges, bits - 15_000)))
    write_vcd(Trace({**trace.wires, "d0": spoilt}, 0, trace.end), tmp_path / "a.vcd")
    report = learn_json(capsys, tmp_path / "a.vcd", "--write", tmp_path / "p.toml", status=1)
    assert "differ along the chain" in report["doubts"][0] and report["panel_file"] is None
    assert not (tmp_path / "p.toml").exists()


def test_a_chip_that_no_profile_holds_is_described_in_the_file():
    """Its table has a register that the nearest chip lacks."""
    found = learnt(Capture(record(small_design("dp3264")).trace, 1))
    writes = {
        place: replace(write, values=(0x7712,) * 3) if write.values[0] >> 8 == 0x0D else write
        for place, write in found.commands.writes.items()
    }
    (nearest,), match = nearest_chips(
        replace(found, commands=replace(found.commands, writes=writes))
    )
    assert (nearest.chip.name, match.chip.name) == ("dp3264", "spwm_strobe")
    assert match.plan.registers["reg13"] == (0x7712,) * 3


def test_a_recording_that_starts_late_is_checked_once_the_model_has_caught_up(small):
    trace = record(small).trace
    start = int(trace["lat"].falls[20]) + 1000
    capture = Capture(cut(trace, start, trace.end), 1)
    found = learnt(capture)
    verdict = check(found, small)
    assert verdict.start > 0 and verdict.cycles and not verdict.rules.violations
