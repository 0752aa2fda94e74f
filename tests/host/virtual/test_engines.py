import numpy as np

from scanlight.host.virtual.simulate import simulate
from tests.support import SMALL, design_of, linear_levels, random_picture


def test_both_engines_give_the_same_trace():
    design = design_of(**SMALL | {"height": 1})
    picture = random_picture(design)
    slow, fast = (
        simulate(design, picture, "linear", engine, True) for engine in ("amaranth", "compiled")
    )

    np.testing.assert_array_equal(slow.levels, linear_levels(design, picture))
    assert slow.trace.end == fast.trace.end
    for name, wire in slow.trace.wires.items():
        assert len(wire.edges) > 0
        assert wire.initial == fast.trace[name].initial
        np.testing.assert_array_equal(wire.edges, fast.trace[name].edges)
