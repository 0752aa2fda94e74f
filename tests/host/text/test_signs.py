import os
from datetime import datetime
from itertools import islice, pairwise

import numpy as np
import pytest

from scanlight.host.errors import InputError
from scanlight.host.text import messages
from scanlight.host.text.messages import Fixed, InputLines, WallClock
from scanlight.host.text.style import TextStyle
from scanlight.host.text.ticker import ticker
from scanlight.host.text.typesetter import Typesetter

STYLE = TextStyle.of("white", "black", None, None, 30)


def sign(text, size=(64, 32), style=STYLE):
    return Typesetter(style, size, Fixed(text)).sign(text)


def margins(picture):
    rows, columns = (np.flatnonzero(picture.any(axis=(2, axis))) for axis in (1, 0))
    return columns[0], picture.shape[1] - 1 - columns[-1], rows[0], len(picture) - 1 - rows[-1]


@pytest.mark.parametrize(
    ("text", "size"),
    [("Hello", (64, 32)), ("Open\n9 to 5", (64, 32)), ("Hey", (20, 7)), ("OK", (128, 64))],
)
def test_text_that_fits_stands_centred_in_two_colours(text, size, caplog):
    made = sign(text, size, TextStyle.of("ff8000", "black", None, None, 30))
    picture = made.picture(0)
    left, right, top, bottom = margins(picture)
    assert (made.steps, picture.shape) == (0, (size[1], size[0], 3))
    assert 0 <= right - left <= 1 and 0 <= bottom - top <= 1
    assert np.unique(picture.reshape(-1, 3), axis=0).tolist() == [[0, 0, 0], [255, 128, 0]]
    assert not caplog.text


@pytest.mark.parametrize(("text", "axis"), [("A rather long line", 1), ("1\n2\n3\n4\n5", 0)])
def test_text_that_does_not_fit_moves_one_pixel_a_step_and_leaves_whole(text, axis):
    made = sign(text)
    pictures = [made.picture(step).swapaxes(0, axis) for step in range(made.steps)]
    assert all((before[1:] == after[:-1]).all() for before, after in pairwise(pictures))
    assert pictures[0].any() and not pictures[-1].any()


def test_a_short_line_stands_while_a_long_one_moves():
    made = sign("News\nA line that is too long")
    first, later = made.picture(70), made.picture(80)
    assert first[:15].any() and (first[:15] == later[:15]).all() and (first != later).any()


def test_text_that_is_higher_than_the_panel_is_warned_of(caplog):
    assert sign("Hi", (20, 3)).picture(0).any()
    assert "7 pixels high and the panel 3" in caplog.text


@pytest.mark.parametrize(
    "color", ["#ff8000", "FF8000", "0xff8000", "255, 128, 0", np.array([255, 128, 0])]
)
def test_a_colour_as_people_write_it(color):
    assert TextStyle.of(color, "navy", None, None, 1).color == (255, 128, 0)


@pytest.mark.parametrize("color", ["oragne", "300,0,0", (1, 2), None, 5, "#ff800080"])
def test_a_wrong_colour_is_refused_with_what_is_taken(color):
    with pytest.raises(InputError, match="a name such as orange"):
        TextStyle.of(color, "black", None, None, 1)


def test_each_line_of_input_replaces_the_message():
    read, write = os.pipe()
    frames = filter(None, ticker(InputLines(read), STYLE, (64, 32), once=False))
    for line, text in [(b"\xef\xbb\xbfOne\r\n", "One"), (b"K\xf6ln\n", "Köln"), (b"\n", "")]:
        os.write(write, line)
        assert (next(frames).picture == sign(text).picture(0)).all()
    os.write(write, b"End")
    os.close(write)
    assert (list(frames)[-1].picture == sign("End").picture(0)).all()
    os.close(read)


def test_the_clock_sends_a_picture_when_its_text_changes(monkeypatch):
    class Minutes:
        minute = 58

        def now(self):
            return datetime(2000, 1, 1, 9 + self.minute // 60, self.minute % 60)

    monkeypatch.setattr(messages, "datetime", time := Minutes())
    monkeypatch.setattr(WallClock, "wait", lambda *_: None)
    frames = ticker(WallClock("%H:%M"), STYLE, (64, 32), once=False)
    for text in ("09:58", "09:59", "10:00"):
        shown, *pauses = islice(frames, 3)
        assert (shown.picture == sign(text).picture(0)).all() and pauses == [None, None]
        time.minute += 1
    assert len(list(ticker(WallClock("%H:%M"), STYLE, (64, 32), once=True))) == 1
