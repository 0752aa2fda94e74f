"""`scanlight push`."""

from argparse import Namespace

from host.board import Board
from host.pictures import load_picture
from host.ports import SerialPort


def run_push(arguments: Namespace) -> None:
    for path in arguments.images:
        load_picture(path, (1, 1))
    with Board(SerialPort(arguments.port), arguments.baud) as board:
        for path in arguments.images:
            board.show(load_picture(path, board.size), arguments.gamma)
