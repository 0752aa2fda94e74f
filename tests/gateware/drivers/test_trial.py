"""The trial bitstream keeps the rows safe, whatever tape it is given."""

import numpy as np
import pytest

from scanlight.gateware.clock import BOARD_CLOCK
from scanlight.gateware.drivers.trial import ops
from scanlight.gateware.drivers.trial.ops import OrderKind
from scanlight.host.bitstream.build import build
from scanlight.host.errors import ScanlightError
from scanlight.host.setup.questions import Trial
from scanlight.host.setup.stage import Stage
from scanlight.host.setup.stated import Stated
from scanlight.host.setup.tape import Tape
from scanlight.host.virtual.simulate import VirtualBoard
from scanlight.host.virtual.trace import MS, NS, SECOND
from tests.support import design_of


def trial_design(**keys):
    return Stated.of(dict(chip="cfd435a", width=16, height=8, **keys)).trial_design


@pytest.fixture
def stage():
    truth = design_of(chip="cfd435a", width=16, height=8)
    return Stage(trial_design(), lambda _, design: VirtualBoard(design, record=True, really=truth))


@pytest.mark.parametrize("seed", range(3))
def test_no_tape_stops_the_rows_or_clocks_through_their_change(stage, seed):
    random, tape = np.random.default_rng(seed), Tape()
    for word in random.integers(1 << 15, 1 << 16, 600).tolist():
        tape.phrases.append((word,))
        if random.random() < 0.05:
            tape.order(OrderKind.WINDOW, int(random.integers(300)))
            tape.order(OrderKind.SKIP, int(random.integers(2)))
    # It ends by waiting for a test that never comes, with GCK perhaps high.
    bench = stage.board().bench
    stage._send(next(tape.order(OrderKind.SAMPLE).reels()))
    bench.run(12 * MS)

    trace = bench.trace
    changes, gck = trace["a0"].edges, trace["gck"]
    longest_visit = BOARD_CLOCK.seconds(300 * ops.WINDOW_STEP + ops.SCAN.dark_cycles) * SECOND
    assert np.diff(changes, append=trace.end).max() <= longest_visit + NS
    assert len(gck.edges) > 1000
    assert not gck.before(changes).any()
    assert np.abs(gck.edges[:, None] - changes).min() > 300 * NS


def test_a_loop_goes_on_until_the_next_tape(stage):
    loop = Tape().order(OrderKind.FIRST_LINE).gck_edges(2)
    stage.prepare(trial := Trial(Tape(), loop, Tape(), seconds=0))
    stage.light(trial)
    bench = stage.board().bench
    bench.run(5 * MS)
    stage.darken()
    pulses = len(bench.trace["gck"].rises)
    bench.run(5 * MS)
    assert len(bench.trace["gck"].rises) == pulses > 5


def test_a_picture_is_not_taken_for_a_tape(stage):
    board = stage.board()
    for action in (lambda: board.show(np.zeros((1, 1, 3), np.uint8)), board.set, board.diagnose):
        with pytest.raises(ScanlightError, match="bitstream of `scanlight setup`"):
            action()
    board.clear()


def test_a_signal_that_the_file_moves_takes_the_pin_of_a_spare_one():
    pins = [pin.name for pin in trial_design(pins={"lat": "PMOD1B:10"}).plan.pins]
    assert "lat" in pins and "a4" not in pins


@pytest.mark.long
@pytest.mark.parametrize("board", ["icebreaker", "hx8k"])
def test_it_builds_and_meets_timing(board):
    stated = Stated.of(dict(chip="mbi5353", width=16, height=8, board=board))
    assert build(stated.trial_design).report.fmax_mhz > 52
