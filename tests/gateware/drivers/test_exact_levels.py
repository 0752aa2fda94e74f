"""Through the real host code and the real gateware, onto the chip models."""

import pytest

from scanlight.gateware.drivers import CHIPS
from scanlight.host.cli.plan import plan_facts
from scanlight.host.virtual.measure import measure
from scanlight.host.virtual.simulate import simulate
from tests.gateware.drivers.cases import PANELS, design_named
from tests.support import assert_shows, random_picture


@pytest.mark.parametrize("name", [*CHIPS, *PANELS])
def test_a_random_picture_gives_its_levels_and_the_planned_figures(name):
    design = design_named(name)
    picture = random_picture(design)

    result = simulate(design, picture, "linear", record=True)

    assert result.rules.violations == []
    assert_shows(design, result.levels, picture)
    measured, planned = measure(result.trace, result.cycle), plan_facts(design)
    measured = {key: value for key, value in measured.items() if planned[key]}
    assert measured == pytest.approx({key: planned[key] for key in measured}, rel=0.01)
