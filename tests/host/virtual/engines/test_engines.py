import numpy as np
import pytest

from scanlight import InputError, VirtualBoard
from scanlight.gateware.protocol import Op
from scanlight.host.link.packets import encode_packet
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.engines import CompiledEngine, start_engine
from scanlight.host.virtual.simulate import simulate
from tests.support import SMALL, design_of, frame_packet, linear_levels, quick_first, random_picture

DESIGN = design_of(**SMALL | {"height": 1})
PICTURE = random_picture(DESIGN)


def frame_and_query(engine):
    bench = Bench(DESIGN, engine, record=True)
    bench.write(frame_packet(DESIGN, PICTURE) + encode_packet(Op.QUERY, 2))
    while not (cycle := bench.next_cycle()).levels.any():
        pass
    return bench.panel.picture(cycle), bench.panel.model.rules, bench.trace


def whole_conversation(engine):
    result = simulate(DESIGN, PICTURE, "linear", engine, record=True)
    return result.levels, result.rules, result.trace


@pytest.mark.parametrize("run", quick_first([frame_and_query, whole_conversation], frame_and_query))
def test_both_engines_give_the_same_trace(run):
    (levels, rules, slow), (*_, fast) = run("amaranth"), run("compiled")

    np.testing.assert_array_equal(levels, linear_levels(DESIGN, PICTURE))
    assert rules.violations == []
    assert slow.end == fast.end
    for name, wire in slow.wires.items():
        assert len(wire.edges) > 0
        assert wire.initial == fast[name].initial
        np.testing.assert_array_equal(wire.edges, fast[name].edges)


def test_the_fast_engine_needs_no_compiler_and_keeps_its_first_name(monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert isinstance(start_engine(DESIGN, "cxxrtl"), CompiledEngine)
    with pytest.raises(InputError, match="compiled or amaranth"):
        start_engine(DESIGN, "verilator")


def test_stopping_at_each_edge_hears_what_running_twice_hears(monkeypatch):
    """An engine that cannot go back takes the first way."""
    found = []
    for can_go_back in (True, False):
        if not can_go_back:
            monkeypatch.setattr(CompiledEngine, "mark", lambda self: None)
        board = VirtualBoard(DESIGN, faults=["open:3,0,g", "short:19,0,b"])
        found.append([(fault.kind, fault.x) for fault in board.diagnose()])
        assert board.violations == []
    assert found == [[("open", 3), ("short", 19)]] * 2
