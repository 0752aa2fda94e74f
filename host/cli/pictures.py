"""`scanlight push`."""

from argparse import Namespace
from contextlib import closing

from scanlight.host.board.board import Board
from scanlight.host.board.player import play
from scanlight.host.errors import InputError
from scanlight.host.link.ports import SerialPort
from scanlight.host.pictures.clip import Clip, Target
from scanlight.host.pictures.color import read_gamma
from scanlight.host.pictures.sources import open_file, open_input, playlist


def open_clips(arguments: Namespace, fps: float | None) -> list[Clip]:
    """Checks every file, so that a bad one leaves the panel as it was."""
    if "-" not in arguments.images:
        if arguments.size or arguments.fps:
            raise InputError("--size and --fps describe raw frames: give - as the image")
        return [open_file(name, arguments.delay) for name in arguments.images]
    if len(arguments.images) > 1 or arguments.loop:
        raise InputError("standard input is read once: give - alone, and without --loop")
    return [open_input(arguments.size, fps)]


def run_push(arguments: Namespace) -> None:
    gamma = arguments.gamma and read_gamma(arguments.gamma)
    clips = open_clips(arguments, arguments.fps)
    panel = arguments.panel
    with Board(SerialPort(arguments.port), arguments.baud, panel) as board:
        target = Target(board.size, arguments.fit, gamma or board.gamma)
        with closing(playlist(clips, target, arguments.loop)) as frames:
            play(board, frames, target.gamma, target.fit)
