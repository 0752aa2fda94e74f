"""What a chip needs, apart from what is only our own drivers' habit."""

import pytest

from scanlight.host.learn.check import check
from scanlight.host.learn.readers.capture import Capture
from scanlight.host.virtual.models import MODELS
from scanlight.host.virtual.models.rules import HABIT
from scanlight.host.virtual.panel import VirtualPanel
from tests.host.learn.recordings import learnt, record
from tests.support import design_of

PANEL = dict(chip="dp3264", width=16, height=4)


@pytest.mark.parametrize("chip", MODELS)
def test_a_broken_rule_names_its_source(chip):
    rules = VirtualPanel(design_of(chip=chip, width=16, height=2)).model.rules
    rules.check("some limit", "max", 0, 1, 0)
    (broken,) = rules.violations
    assert broken.source not in ("", HABIT) and broken.source in str(broken)


def test_a_habit_binds_our_own_driver_but_not_a_recorded_one():
    other = record(design_of(**PANEL, options=dict(row_clocks=112)))
    assert not other.violations
    ours = VirtualPanel(design_of(**PANEL))
    ours.feed(other.trace)
    assert set(ours.model.rules.broken) == {"row period"}
    verdict = check(learnt(Capture(other.trace, 1)), design_of(**PANEL))
    assert (verdict.habits, verdict.rules.violations) == (["row period"], [])
