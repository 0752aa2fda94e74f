"""`scanlight store`."""

from argparse import Namespace
from contextlib import closing

from scanlight.host.bitstream.flash import store
from scanlight.host.bitstream.store import stored_content
from scanlight.host.board.board import Board
from scanlight.host.link.ports import SerialPort
from scanlight.host.pictures.clip import Target
from scanlight.host.pictures.color import read_gamma
from scanlight.host.pictures.sources import open_file, playlist


def run_store(arguments: Namespace) -> None:
    clips = [open_file(name, arguments.delay) for name in arguments.images]
    with Board(SerialPort(arguments.port), arguments.baud, arguments.panel) as board:
        target = Target(board.size, arguments.fit, read_gamma(arguments.gamma or board.gamma))
        with closing(playlist(clips, target, False)) as frames:
            content = stored_content(board, filter(None, frames), target.gamma, target.fit)
        store(board, content)
    print(f"Stored {len(content):,} bytes. The board plays them until a host connects.")
