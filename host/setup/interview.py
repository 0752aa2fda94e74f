"""Keeping the answers, so that one can be taken back, doubted or given again."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NoReturn, Protocol, TypeVar

from scanlight.host.errors import ScanlightError
from scanlight.host.progress import note
from scanlight.host.setup.questions import Question, Showing

Result = TypeVar("Result")

_MOST_CHANGES = 5


class TakenBack(Exception):
    """The owner wants the question before."""


class _StartAgain(Exception):
    pass


class Owner(Protocol):
    def answer(self, question: Question, showings: Sequence[Showing], number: int) -> int | None:
        """Show them and ask. None is "not sure"."""


@dataclass
class _Asked:
    question: Question
    showings: Sequence[Showing]
    is_unsure: bool = False
    was_checked: bool = False


class Interview:
    """A search depends on its answers alone. To change one, it is run again from the start."""

    def __init__(self, owner: Owner, answers: Iterable[int] = ()) -> None:
        self._owner = owner
        self.answers = list(answers)
        self.questions = 0
        self._asked: list[_Asked] = []
        self._position = self._changes = 0

    def conduct(self, search: Callable[[], Result]) -> Result:
        while True:
            self._position = 0
            try:
                return search()
            except TakenBack:
                self._keep(max(0, self._position - 1))
            except _StartAgain:
                pass

    def ask(self, question: Question, showings: Sequence[Showing]) -> int:
        at = self._position
        if at < len(self.answers) and self.answers[at] > question.most:
            self._keep(at)
        if at == len(self._asked):
            self._asked.append(_Asked(question, showings))
        if at == len(self.answers):
            self.answers.append(self._put(at))
        self._position += 1
        return self.answers[at]

    def doubt(self) -> None:
        """Ask again, the unsure and the latest first. It returns only if every answer stands."""
        unchecked = [at for at in range(self._position) if not self._asked[at].was_checked]
        if unchecked:
            note("\nThat leads nowhere, so I will check the answers so far.")
        for at in sorted(unchecked, key=lambda at: (not self._asked[at].is_unsure, -at)):
            answer = self._put(at)
            if answer != self.answers[at] and self._changes < _MOST_CHANGES:
                self._changes += 1
                self._keep(at + 1)
                self.answers[at] = answer
                raise _StartAgain
            self._asked[at].was_checked = True

    def give_up(self, cause: str) -> NoReturn:
        self.doubt()
        raise ScanlightError(cause)

    def _put(self, at: int) -> int:
        asked = self._asked[at]
        while True:
            self.questions += 1
            answer = self._owner.answer(asked.question, asked.showings, at + 1)
            asked.is_unsure = answer is None
            if answer is not None:
                return answer
            if at < len(self.answers):
                return self.answers[at]
            if asked.question.likely is not None:
                note("I take the likely answer, and will come back to it if it leads nowhere.")
                return asked.question.likely

    def _keep(self, count: int) -> None:
        del self.answers[count:], self._asked[count:]
