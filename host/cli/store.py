"""`scanlight store`."""

from argparse import Namespace
from contextlib import closing
from dataclasses import replace

from scanlight.host.bitstream.flash import store
from scanlight.host.bitstream.store import stored_content
from scanlight.host.board.board import Board
from scanlight.host.cli.connection import open_alone
from scanlight.host.cli.pictures import target_of
from scanlight.host.cli.text import text_clip
from scanlight.host.pictures import fit_picture
from scanlight.host.pictures.clip import Clip, Target, TimedFrame
from scanlight.host.pictures.sources import open_file, playlist


def run_store(arguments: Namespace) -> None:
    clips = clips_to_store(arguments)
    with open_alone(arguments) as board:
        content = content_of(clips, target_of(arguments, board.size, board.gamma), board)
        store(board, content)
    print(f"Stored {len(content):,} bytes. The board plays them until a host connects.")


def clips_to_store(arguments: Namespace) -> list[Clip]:
    if arguments.text:
        return [text_clip(arguments)]
    return [open_file(name, arguments.delay) for name in arguments.images]


def content_of(
    clips: list[Clip], target: Target, board: Board, part: tuple[slice, ...] = ()
) -> bytes:
    """The board shows that `part` of the target."""

    def cut(frame: TimedFrame) -> TimedFrame:
        whole = fit_picture(frame.picture, target.size, target.fit, target.gamma)
        return replace(frame, picture=whole[part])

    with closing(playlist(clips, target, False)) as frames:
        return stored_content(board, map(cut, filter(None, frames)), target.gamma, target.fit)
