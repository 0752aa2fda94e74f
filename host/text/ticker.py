"""Messages as timed frames, for the player."""

from scanlight.host.errors import InputError
from scanlight.host.pictures.clip import Frames, TimedFrame
from scanlight.host.text.messages import Messages, WallClock
from scanlight.host.text.style import TextStyle
from scanlight.host.text.typesetter import Typesetter

_PAUSE = 0.25


def ticker(messages: Messages, style: TextStyle, size: tuple[int, int], once: bool) -> Frames:
    """Ends when the last message stands still, or if `once`, has crossed the panel.

    A new message starts from the edge, but a clock goes on from where it is.
    """
    typesetter, is_clock = Typesetter(style, size, messages), isinstance(messages, WallClock)
    text: str | None = None
    sign, step = None, 0
    while True:
        # Read first: the text that follows it is then the last one too.
        is_last, before, text = messages.is_last or (once and is_clock), text, messages.text
        if text is not None and text != before:
            sign, step = typesetter.sign(text, is_clock), step if is_clock else 0
            if not sign.steps:
                # Streamed, so that a show which goes on outlasts an unplugged board.
                yield TimedFrame(sign.picture(0), 0 if is_last else None, is_still=is_last)
        if sign and sign.steps:
            if once and is_last and step and step % sign.steps == 0:
                return
            yield TimedFrame(sign.picture(step), 1 / style.speed)
            step += 1
        elif not is_last:
            yield None
            messages.wait(_PAUSE)
        elif sign:
            return
        else:
            raise InputError("standard input is empty: pipe in lines of text")
