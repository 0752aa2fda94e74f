import numpy as np
import pytest

from scanlight.host.errors import ScanlightError
from scanlight.host.setup import viewer
from scanlight.host.setup.interview import Interview, TakenBack
from scanlight.host.setup.questions import Question, Task


class Script:
    """An owner who gives these answers, and keeps the numbers of the questions."""

    def __init__(self, *answers):
        self.answers, self.asked = list(answers), []

    def answer(self, question, showings, number):
        self.asked.append(number)
        if (answer := self.answers.pop(0)) == "back":
            raise TakenBack
        return answer


def three_that_make(total, owner, given=()):
    interview = Interview(owner, given)

    def search():
        answers = [interview.ask(Question(Task.COUNT_DOTS, "?", 9, likely=4), []) for _ in range(3)]
        return answers if sum(answers) == total else interview.give_up("no sum")

    return interview.conduct(search)


def test_an_answer_can_be_taken_back_even_at_the_first_question():
    owner = Script("back", 1, 5, "back", 2, 3)
    assert three_that_make(6, owner) == [1, 2, 3]
    assert owner.asked == [1, 1, 2, 3, 2, 3]


def test_a_dead_end_asks_again_from_the_latest():
    owner = Script(1, 9, 3, 3, 2, 3)
    assert three_that_make(6, owner) == [1, 2, 3]
    assert owner.asked == [1, 2, 3, 3, 2, 3]


def test_not_sure_takes_the_likely_answer_and_is_doubted_first():
    assert three_that_make(9, Script(None, 2, 3)) == [4, 2, 3]
    owner = Script(None, 2, 3, 1, 2, 3)
    assert three_that_make(6, owner) == [1, 2, 3]
    assert owner.asked == [1, 2, 3, 1, 2, 3]


def test_answers_that_stand_end_in_the_cause():
    with pytest.raises(ScanlightError, match="no sum"):
        three_that_make(6, Script(1, 1, 1, 1, 1, 1))


def test_given_answers_are_not_asked_unless_they_cannot_be_right():
    owner = Script(2, 3)
    assert three_that_make(6, owner, given=[1, 77, 3]) == [1, 2, 3]
    assert owner.asked == [2, 3]


def dot(x, y, light=0.01):
    picture = np.zeros((32, 64, 3))
    picture[y, x, 0] = light
    return picture


@pytest.mark.parametrize(
    ("seen", "answer"),
    [
        (dot(22, 12), 1),
        (dot(0, 10), 2),
        (dot(1, 10), 0),
        (dot(43, 10), None),
        (dot(20, 10, 1e-4), 0),
    ],
)
def test_the_viewer_is_no_sharper_than_a_person(seen, answer):
    drawings = [dot(x, 10) > 0 for x in (20, 0, 40, 46)]
    assert viewer.answer(Question(Task.MATCH, "?", 4, drawings=drawings), [seen]) == answer
