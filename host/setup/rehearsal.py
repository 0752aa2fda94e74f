"""A search on a simulated board and panel, with the simulated viewer for an owner."""

from collections.abc import Callable, Sequence

import numpy as np

from scanlight.gateware.design import Design
from scanlight.host.progress import note
from scanlight.host.setup import viewer
from scanlight.host.setup.questions import Exhibit, Question, Showing, Trial
from scanlight.host.setup.stage import Stage
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.panel import Light
from scanlight.host.virtual.simulate import VirtualBoard

Eyes = Callable[[Question, Sequence[Light]], int | None]


class Rehearsal:
    """Each trial is played once, and a new bitstream finds the panel just switched on.

    `worst_current` is the highest mean of any LED so far, as a share of full white's.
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
        board = self.stage.board_for(shown)
        assert isinstance(board, VirtualBoard)
        bench, stage = board.bench, self.stage
        if isinstance(shown, Exhibit):
            stage.prepare(shown)
            stage.light(shown)
            light = self._measured(bench, lambda: bench.sleep(1 / board.description.fps))
        else:
            self._measured(bench, lambda: stage.prepare(shown))
            light = self._measured(bench, lambda: stage.light(shown, repeats=False), shown.seconds)
        self._measured(bench, stage.darken)
        bench.panel.model.cycles.clear()
        return light

    def _measured(
        self, bench: Bench, action: Callable[[], None], period: float | None = None
    ) -> Light:
        """The mean light during the action, or if it were repeated in that period."""
        start = bench.now()
        bench.panel.watch()
        action()
        light = bench.panel.mean_light() * ((bench.now() - start) / period if period else 1)
        self.worst_current = max(self.worst_current, float(light.max()))
        return light
