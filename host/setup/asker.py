"""The kinds of question, each with the way that it narrows things down."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from scanlight.host.setup.interview import Interview
from scanlight.host.setup.questions import COLORS, Drawing, Exhibit, Question, Showing, Task, Trial
from scanlight.host.setup.tape import Tape

Candidate = TypeVar("Candidate")

MOST_NUMBERS = 16
MOST_DOTS = 9


class Asker:
    """One run of the search. `hear` plays a tape, and gives its samples of the return wire."""

    def __init__(self, interview: Interview, hear: Callable[[Tape], NDArray[np.bool_]]) -> None:
        self._ask, self.hear = interview.ask, hear
        self.doubt, self.give_up = interview.doubt, interview.give_up
        self._witnesses: list[tuple[Trial, bool]] = []

    def first_lit(
        self, trials: Sequence[Trial], before: Tape | None = None, is_subtle: bool = False
    ) -> int | None:
        """`before` puts the chips in a known state. The test picture hides what `is_subtle`."""
        first = self._first_lit([[trial] for trial in trials], before)
        if is_subtle:
            last_dark = len(trials) - 1 if first is None else first - 1
            for number, trial in enumerate(trials):
                if number in (last_dark, first):
                    self._witnesses.append((_after(before, trial), number == first))
        return first

    def narrow(
        self,
        candidates: Sequence[Candidate],
        trial: Callable[[Candidate], Trial],
        before: Tape | None = None,
    ) -> Candidate | None:
        """The first that lights. Many are played in groups, and then that group alone."""
        while candidates:
            size = -(-len(candidates) // MOST_NUMBERS)
            groups = [candidates[n : n + size] for n in range(0, len(candidates), size)]
            first = self._first_lit([list(map(trial, group)) for group in groups], before)
            candidates = () if first is None else groups[first]
            if len(candidates) == 1:
                return candidates[0]
        return None

    def least(
        self, values: range, likely: Sequence[int], trial: Callable[[int], Trial]
    ) -> int | None:
        """The least value that lights, where all above it do too."""
        marks = {mark for each in likely for mark in (each - values.step, each) if mark in values}
        left, found = values, None
        while left:
            spread = np.linspace(len(left) - 1, 0, MOST_NUMBERS, endpoint=False)
            tried = sorted(marks or {left[round(at)] for at in spread})
            tried = list(left) if len(left) <= MOST_NUMBERS else tried
            first = self._first_lit([[trial(value)] for value in tried], None)
            dark = tried if first is None else tried[:first]
            found = found if first is None else tried[first]
            start = dark[-1] + values.step if dark else left.start
            left, marks = range(start, left.stop if found is None else found, values.step), set()
        edge = values.stop if found is None else found
        near = (value for value in values if edge - values.step <= value <= edge)
        self._witnesses += [(trial(value), value == found) for value in near]
        return found

    def confirm(self) -> None:
        """One question that a wrong answer to any subtle one would spoil."""
        expected = sum(is_lit for _, is_lit in self._witnesses)
        showings = [[trial] for trial, _ in self._witnesses]
        text = "At how many of the numbers did anything light?"
        question = Question(Task.COUNT_LIT, text, len(showings), expected)
        if showings and self._ask(question, showings) != expected:
            self.give_up("the panel does not answer the same each time: check its supply and wires")

    def first_with(self, dots: int, trials: Sequence[Trial]) -> int | None:
        leds = "1 LED" if dots == 1 else f"{dots} LEDs"
        text = f"At which number did you first see exactly {leds}?"
        question = Question(Task.FIRST_WITH_DOTS, text, len(trials), 1, dots)
        return _index(self._ask(question, [[trial] for trial in trials]))

    def dots(self, trial: Trial, likely: int) -> int:
        text = f"How many LEDs are lit? Answer {MOST_DOTS} for that many or more."
        return self._ask(Question(Task.COUNT_DOTS, text, MOST_DOTS, likely), [[trial]])

    def color(self, trial: Trial, likely: str) -> str:
        """The letters of the LEDs that make it."""
        mixes = ["", *COLORS.values()]
        question = Question(Task.NAME_COLOR, "Which colour?", len(COLORS), mixes.index(likely))
        return mixes[self._ask(question, [[trial]])]

    def which(self, trial: Trial, drawings: Sequence[Drawing]) -> int | None:
        text = "Which of these do you see? An LED on the very edge is drawn there."
        question = Question(Task.MATCH, text, len(drawings), 1, drawings=drawings)
        return _index(self._ask(question, [[trial]]))

    def shows(self, exhibit: Exhibit) -> bool:
        text = "Switch the panel off and on again. Do you see this, steady and with unbroken lines?"
        question = Question(Task.MATCH, text, 1, drawings=[exhibit.picture > 0])
        return bool(self._ask(question, [[exhibit]]))

    def where(self, trial: Trial, known: Drawing) -> int | None:
        """The LED's index in the picture, row by row."""
        text = "Where is the lit LED? Those that are placed already are drawn."
        question = Question(Task.LOCATE, text, known[..., 0].size, drawings=[known])
        return _index(self._ask(question, [[trial]]))

    def _first_lit(self, groups: list[list[Trial]], before: Tape | None) -> int | None:
        groups[0][0] = _after(before, groups[0][0])
        showings: Sequence[Showing] = groups
        text = "At which number did anything first light?" if groups[1:] else "Did anything light?"
        return _index(self._ask(Question(Task.FIRST_LIT, text, len(groups), 0), showings))


def _after(before: Tape | None, trial: Trial) -> Trial:
    return replace(trial, prepare=before + trial.prepare) if before else trial


def _index(answer: int) -> int | None:
    return answer - 1 if answer else None
