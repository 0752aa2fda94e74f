"""One picture on a simulated panel, with its pins recorded."""

from scanlight.host.virtual.simulate import simulate
from tests.support import assert_shows, random_picture


def recorded(design):
    """A figure counts only if the picture is right and no rule is broken."""
    picture = random_picture(design)
    result = simulate(design, picture, "linear", record=True)
    assert result.violations == []
    assert_shows(design, result.levels, picture)
    return result
