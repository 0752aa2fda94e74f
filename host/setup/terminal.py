"""The owner at a terminal. Questions go to standard error, so that JSON stays alone."""

import re
import sys
import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from rich.columns import Columns
from rich.console import Console
from rich.text import Text

from scanlight.host.setup.interview import TakenBack
from scanlight.host.setup.questions import COLORS, TRIAL_TIME, Drawing, Question, Showing, Task
from scanlight.host.setup.stage import Stage

# Seconds for a number to be read.
_NUMBER_TIME = 0.7
_THUMBNAIL = 16
_NAMES = {mix: name for name, mix in COLORS.items()}
_KEYS = "Enter shows it again, ? is not sure, b goes back"


class Terminal:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._console = Console(stderr=True, highlight=False, markup=False, soft_wrap=False)

    def agree(self, text: str) -> None:
        self._console.print(text)
        self._read("Press Enter to start, or Ctrl-C to stop")

    def answer(self, question: Question, showings: Sequence[Showing], number: int) -> int | None:
        self._stage.board_for(showings[0][0])
        say = self._console.print
        say(f"\n{number}. {question.text}", style="bold")
        say(_choices(question, self._console.width))
        pace, typed = 1, ""
        while True:
            if not typed:
                self._show(showings, pace)
            typed = self._read(f"Your answer ({_KEYS})")
            if (answer := _number(question, typed)) is not None:
                self._stage.darken()
                return answer
            if typed in ("b", "back"):
                self._stage.darken()
                raise TakenBack
            if typed in ("?", "not sure") and pace > 1:
                self._stage.darken()
                return None
            if typed in ("?", "not sure"):
                say("Once more, and slower. Shade the panel, as the light is faint.")
                pace, typed = 2, ""
            elif typed:
                say(f"That is none of the answers: give {_wanted(question)}.")

    def _show(self, showings: Sequence[Showing], pace: int) -> None:
        """A lone trial stays lit for the answer."""
        stage, is_alone = self._stage, len(showings) == len(showings[0]) == 1
        for number, showing in enumerate(showings, 1):
            for place, shown in enumerate(showing):
                stage.prepare(shown)
                if not place and not is_alone:
                    self._console.print(f"{'Watch: ' * (number == 1)}{number} ", end="")
                stage.light(shown)
                if not is_alone:
                    time.sleep(pace * max(TRIAL_TIME, _NUMBER_TIME / len(showing)))
                    stage.darken()
        if not is_alone:
            self._console.print()

    def _read(self, prompt: str) -> str:
        self._console.print(f"{prompt}: ", end="", soft_wrap=True)
        if not (line := sys.stdin.readline()):
            raise EOFError
        return line.strip().lower()


def _is_yes_or_no(question: Question) -> bool:
    return question.most == 1 and question.task in (Task.FIRST_LIT, Task.MATCH)


def _wanted(question: Question) -> str:
    if question.task is Task.LOCATE:
        height, width, _ = question.drawings[0].shape
        return f"its column and row, from 1,1 at the top left to {width},{height}, or 0 for none"
    if _is_yes_or_no(question):
        return "1 for yes, or 0 for no"
    return f"a number from 1 to {question.most}, or 0 for none"


def _number(question: Question, typed: str) -> int | None:
    words = {"no": 0, "n": 0, "none": 0, "0": 0}
    if _is_yes_or_no(question):
        words |= {"yes": 1, "y": 1}
    if question.task is Task.NAME_COLOR:
        words |= {name: number for number, name in enumerate(COLORS, 1)}
    if typed in words:
        return words[typed]
    numbers = re.split(r"\s*[,; ]\s*", typed.rstrip("."))
    if not all(re.fullmatch(r"[0-9]{1,5}", each) for each in numbers):
        return None
    if question.task is not Task.LOCATE:
        return int(numbers[0]) if len(numbers) == 1 and int(numbers[0]) <= question.most else None
    height, width, _ = question.drawings[0].shape
    x, y = map(int, numbers) if len(numbers) == 2 else (0, 0)
    return (y - 1) * width + x if 0 < x <= width and 0 < y <= height else None


def _choices(question: Question, columns: int) -> Text | Columns:
    wanted = f"Give {_wanted(question)}."
    if question.task is Task.NAME_COLOR:
        names = (f"{number} {name}" for number, name in enumerate(COLORS, 1))
        return Text("   ".join([*names, "0 dark"]))
    if not question.drawings:
        return Text(wanted)
    if len(question.drawings) == 1:
        return _sketch(question.drawings[0], columns).append(wanted)
    sketches = (_sketch(drawing, _THUMBNAIL) for drawing in question.drawings)
    numbered = [Text(f"{number}\n") + each for number, each in enumerate(sketches, 1)]
    return Columns([*numbered, Text("0\nnone of these")], padding=(0, 3))


def _sketch(drawing: Drawing, most_columns: int) -> Text:
    """An LED is its colour's initial. Shrunk, only those on the edge are drawn on the edge."""
    height, width, _ = drawing.shape
    shrink = max(1, max(width, height) / most_columns)
    rows, columns = (max(min(side, 4), round(side / shrink)) for side in (height, width))
    cells = np.zeros((rows, columns, 3), bool)
    y, x = np.nonzero(drawing.any(axis=2))
    for mix, row, column in zip(
        drawing[y, x], _cell(y, height, rows), _cell(x, width, columns), strict=True
    ):
        # Two colours in one cell would read as a third.
        is_taken = cells[row, column].any() and (cells[row, column] != mix).any()
        cells[row, column + is_taken * (1 if column < columns - 2 else -1)] = mix
    text = Text()
    for row in cells:
        for cell in row:
            name = _NAMES.get("".join(np.compress(cell, list("rgb"))))
            text.append(name[0].upper() if name else ".", f"bold bright_{name}" if name else "dim")
        text.append("\n")
    return text


def _cell(places: NDArray[np.intp], size: int, cells: int) -> NDArray[np.intp]:
    inner = 1 + (places - 1) * (cells - 2) // max(size - 2, 1)
    return np.where(places == 0, 0, np.where(places == size - 1, cells - 1, inner))
