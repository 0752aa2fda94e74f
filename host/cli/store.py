"""`scanlight store`."""

from argparse import Namespace
from contextlib import closing

from scanlight.host.bitstream.flash import store
from scanlight.host.bitstream.store import stored_content
from scanlight.host.cli.connection import open_alone
from scanlight.host.cli.pictures import target_of
from scanlight.host.cli.text import text_clip
from scanlight.host.pictures.sources import open_file, playlist


def run_store(arguments: Namespace) -> None:
    names = [] if arguments.text else arguments.images
    clips = [open_file(name, arguments.delay) for name in names] or [text_clip(arguments)]
    with open_alone(arguments) as board:
        target = target_of(arguments, board.size, board.gamma)
        with closing(playlist(clips, target, False)) as frames:
            content = stored_content(board, filter(None, frames), target.gamma, target.fit)
        store(board, content)
    print(f"Stored {len(content):,} bytes. The board plays them until a host connects.")
