"""`scanlight push`."""

from argparse import Namespace
from contextlib import closing

from scanlight.host.board.player import play
from scanlight.host.cli.connection import open_shared
from scanlight.host.cli.text import text_clip
from scanlight.host.errors import InputError
from scanlight.host.pictures.clip import Clip, Target
from scanlight.host.pictures.color import read_gamma
from scanlight.host.pictures.sources import open_file, open_input, playlist


def open_clips(arguments: Namespace, fps: float | None) -> list[Clip]:
    """Checks every file, so that a bad one leaves the panel as it was."""
    if getattr(arguments, "text", False):
        return [text_clip(arguments)]
    if "-" not in arguments.images:
        if arguments.size or arguments.fps:
            raise InputError("--size and --fps describe raw frames: give - as the image")
        return [open_file(name, arguments.delay) for name in arguments.images]
    if len(arguments.images) > 1 or arguments.loop:
        raise InputError("standard input is read once: give - alone, and without --loop")
    return [open_input(arguments.size, fps)]


def target_of(arguments: Namespace, size: tuple[int, int], usual_gamma: str) -> Target:
    gamma = read_gamma(arguments.gamma or usual_gamma)
    return Target(size, arguments.fit, gamma, arguments.speed if arguments.scroll else None)


def run_push(arguments: Namespace) -> None:
    gamma = arguments.gamma and read_gamma(arguments.gamma)
    clips = open_clips(arguments, arguments.fps)
    with open_shared(arguments) as board:
        target = target_of(arguments, board.size, board.gamma)
        with closing(playlist(clips, target, arguments.loop)) as frames:
            play(board, frames, gamma, target.fit)
