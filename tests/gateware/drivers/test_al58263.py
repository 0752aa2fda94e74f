"""The AL58263's light, by the time for which each output is on."""

import numpy as np
import pytest

from scanlight.host.virtual.measure import measure
from scanlight.host.virtual.simulate import VirtualBoard, simulate
from tests.support import design_of, linear_levels, quick_first

# Rows, a stated fps, and the grey bits and cycles a second that they must give.
SCANS = [(8, None, 16, 58), (8, 60, 16, 60), (16, None, 15, 58), (32, None, 14, 58)]


def dark_and_bright(height):
    """Every level up to a few shares of each visit, and the brightest ones."""
    ramp = np.arange(32 * height * 3, dtype=np.uint16).reshape(height, 32, 3)
    return np.where(ramp % 5 == 4, 65535 - ramp // 5, ramp).astype(np.uint16)


@pytest.mark.parametrize("scan", quick_first(SCANS, SCANS[0]), ids=str)
def test_a_scanned_panel_keeps_its_depth_in_900_visits(scan):
    rows, stated, bits, fps = scan
    design = design_of(chip="al58263", width=32, height=rows, **{"fps": stated} if stated else {})
    result = simulate(design, picture := dark_and_bright(rows), "linear", record=True)
    measured = measure(result.trace, result.cycle)

    assert result.violations == [] and design.plan.waveform.mode.grey_bits == bits
    assert measured["fps"] >= fps and measured["refresh_hz"] >= 900
    np.testing.assert_array_equal(result.levels, linear_levels(design, picture))


@pytest.mark.parametrize(
    ("height", "options"),
    [(1, {}), (1, {"sync": "manual", "modulation": "pwm"}), (2, {"modulation": "apdm"})],
)
def test_whole_turns_of_the_counter_stay_within_two_counts_as_frames_come(height, options):
    board = VirtualBoard(design_of(chip="al58263", width=32, height=height, options=options))
    board.show(picture := dark_and_bright(height), "linear")
    board.levels()
    board.bench.panel.model.cycles.clear()
    for _ in range(3):
        board.stream(picture, "linear")
        board.bench.sleep(0.005)
    cycles = board.bench.panel.model.cycles
    errors = [board.bench.panel.picture(cycle).astype(int) - picture for cycle in cycles]
    assert len(errors) >= 3 and np.abs(errors).max() <= 2 and board.violations == []


def test_few_visits_are_warned_of():
    slow = design_of(chip="al58263", width=32, height=32, fps=60).plan
    assert slow.waveform.mode.refresh_hz < 400
    assert any("flicker" in warning for warning in slow.warnings)
    assert not any(
        "flicker" in each for each in design_of(chip="al58263", width=32, height=32).plan.warnings
    )
