"""Plain HUB75 panels, measured on the pins."""

import numpy as np
import pytest

from scanlight.host.virtual.measure import measure
from scanlight.host.virtual.simulate import simulate
from tests.gateware.drivers.cases import design_named


@pytest.mark.parametrize(
    ("name", "fps", "visits", "light"),
    [("hub75", 60, 3840, 0.85), ("hub75: 150 cycles a second", 150, 2400, 0.80)],
)
def test_light_rises_strictly_with_the_12_bit_level_at_a_high_refresh(name, fps, visits, light):
    ramp = (16 * np.arange(4096, dtype=np.uint16)).reshape(64, 64)
    result = simulate(design_named(name), ramp, "linear", record=True)
    measured = measure(result.trace, result.cycle)

    assert result.violations == []
    assert (np.diff(result.levels.reshape(-1, 3).astype(int), axis=0) > 0).all()
    assert measured["dck_hz"] < 24.001e6
    assert measured["fps"] >= fps
    assert measured["refresh_hz"] >= visits
    assert measured["light"] >= light
