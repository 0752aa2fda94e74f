"""`scanlight text`, and the text of `sim` and `store`."""

import sys
from argparse import Namespace

from scanlight.host.board.player import play
from scanlight.host.cli.connection import open_shared
from scanlight.host.errors import InputError
from scanlight.host.pictures.clip import Clip, Frames, Target, TimedFrame
from scanlight.host.pictures.color import read_gamma
from scanlight.host.text.messages import Fixed, InputLines, Messages, WallClock
from scanlight.host.text.style import TextStyle
from scanlight.host.text.ticker import ticker
from scanlight.host.text.typesetter import Typesetter


def run_text(arguments: Namespace) -> None:
    gamma = arguments.gamma and read_gamma(arguments.gamma)
    style, messages = _style(arguments), _messages(arguments.lines, arguments.clock)
    with open_shared(arguments) as board:
        play(board, ticker(messages, style, board.size, arguments.once), gamma)


def text_clip(arguments: Namespace) -> Clip:
    """One pass, which starts with the text in view and can be played in a loop."""
    style, messages = _style(arguments), Fixed("\n".join(arguments.images))

    def frames(target: Target) -> Frames:
        sign = Typesetter(style, target.size, messages).sign(messages.text)
        if not sign.steps:
            yield TimedFrame(sign.picture(0), arguments.delay, is_still=True)
        for step in range(sign.steps):
            yield TimedFrame(sign.picture(sign.opening + step), 1 / style.speed)

    return frames


def _style(arguments: Namespace) -> TextStyle:
    return TextStyle.of(
        arguments.color, arguments.background, arguments.font, arguments.font_size, arguments.speed
    )


def _messages(lines: list[str], is_clock: bool) -> Messages:
    if is_clock:
        return WallClock("\n".join(lines) or "%H:%M")
    if lines not in ([], ["-"]):
        return Fixed("\n".join(lines))
    if sys.stdin is None or (not lines and sys.stdin.isatty()):
        raise InputError('give the text, as in `scanlight text "Hello"`, or - to type its lines')
    return InputLines(sys.stdin.fileno())
