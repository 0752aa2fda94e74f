import threading
from contextlib import closing

import numpy as np
from PIL import Image

from scanlight.gateware.protocol import Op
from scanlight.host.board.board import Board
from scanlight.host.link.ports import SerialPort
from scanlight.host.pictures.drawing import terminal_picture
from scanlight.host.virtual.endpoints import LoopbackSocket
from scanlight.host.virtual.server import serve_pictures
from tests.support import linear_levels, random_picture, running, scanlight, wait_for_levels


def test_push_and_virtual_as_two_processes(small, small_file, tmp_path):
    levels = tmp_path / "levels.npy"
    with running("virtual", small_file, "--levels", levels) as port:
        for seed in (1, 2):
            picture = random_picture(small, seed)
            Image.fromarray(picture).save(tmp_path / "in.png")
            pushed = scanlight("push", tmp_path / "in.png", "--port", port, "--gamma", "linear")
            assert (pushed.returncode, pushed.stderr) == (0, "")
            wait_for_levels(levels, linear_levels(small, picture))
        info = scanlight("info", "--port", port).stdout
    assert "20×3 mbi5353" in info
    assert "Frames shown 2" in " ".join(info.split())


def test_the_board_also_serves_on_a_loopback_socket(bench, small):
    picture = random_picture(small)
    with closing(LoopbackSocket()) as endpoint:
        seen, done = [], threading.Event()

        def serve():
            for levels in serve_pictures(bench, endpoint):
                seen.append(levels)
                if len(seen) > 1:
                    return done.set()

        threading.Thread(target=serve, daemon=True).start()
        with Board(SerialPort(endpoint.name)) as board:
            board.show(picture, "linear")
            board.link.send(Op.CLEAR)
            assert done.wait(60)
    np.testing.assert_array_equal(seen[0], linear_levels(small, picture))


def test_the_terminal_gets_two_pixels_a_character():
    levels = np.zeros((3, 2, 3), np.uint16)
    levels[1, 0, 0] = 65535
    text = terminal_picture(levels)
    assert text.plain == "▀▀\n▀▀\n"
    assert text.spans[0].style.bgcolor.triplet == (255, 0, 0)
