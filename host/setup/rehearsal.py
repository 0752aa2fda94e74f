"""A search on a simulated board and panel, with the simulated viewer for an owner."""

from collections.abc import Callable, Sequence

import numpy as np

from scanlight.gateware.design import Design
from scanlight.host.progress import note
from scanlight.host.setup import viewer
from scanlight.host.setup.questions import TRIAL_TIME, Exhibit, Question, Showing, Trial
from scanlight.host.setup.stage import Stage
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.panel import Light
from scanlight.host.virtual.simulate import VirtualBoard

Eyes = Callable[[Question, Sequence[Light]], int | None]

_FLASHES_AT_MOST = 0.1


class Rehearsal:
    """Each trial is played once, and a new bitstream finds the panel just switched on.

    `worst_current` is the highest mean of any LED so far, as a share of full white's: that of a
    loop, and on top of it all that comes before and after, spread over a trial's time.
    """

    def __init__(self, trials: Design, truth: Design, eyes: Eyes = viewer.answer) -> None:
        self.stage = Stage(trials, lambda _, design: VirtualBoard(design, really=truth))
        self.worst_current = 0.0
        self._eyes = eyes

    def answer(self, question: Question, showings: Sequence[Showing], number: int) -> int | None:
        sights = [np.max([self._light(shown) for shown in each], axis=0) for each in showings]
        answer = self._eyes(question, sights)
        note("%d. %s  %s", number, question.text, "not sure" if answer is None else answer)
        return answer

    def _light(self, shown: Trial | Exhibit) -> Light:
        board, stage = self.stage.board_for(shown), self.stage
        assert isinstance(board, VirtualBoard)
        bench = board.bench
        started = bench.now()
        charge = _charge(bench, lambda: stage.prepare(shown))
        light = self._steady_light(bench, shown)
        charge += _charge(bench, stage.darken) * isinstance(shown, Trial)
        around = charge / max(TRIAL_TIME, bench.now() - started)
        self.worst_current = max(self.worst_current, float((light + around).max()))
        bench.panel.model.cycles.clear()
        return light

    def _steady_light(self, bench: Bench, shown: Trial | Exhibit) -> Light:
        """A loop's flashes take one turn to count. Light that outlasts them takes a second."""
        if isinstance(shown, Trial):
            period = shown.seconds
            light = _charge(bench, lambda: self.stage.light(shown, repeats=False)) / period
            if light.max() < _FLASHES_AT_MOST:
                return light
        else:
            period = 1 / shown.design.plan.waveform.mode.fps
        self.stage.light(shown)
        return _charge(bench, lambda: bench.sleep(period)) / period


def _charge(bench: Bench, action: Callable[[], None]) -> Light:
    """In seconds of full white."""
    start = bench.now()
    bench.panel.watch()
    action()
    return bench.panel.mean_light() * (bench.now() - start)
