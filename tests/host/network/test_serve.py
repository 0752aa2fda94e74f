"""`scanlight serve` over loopback."""

import os
import re
import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock, Mock

import numpy as np
import pytest

from scanlight.host.cli import connection, main, serve
from scanlight.host.cli.serve_status import Traffic
from scanlight.host.network.ddp import DdpReceiver
from scanlight.host.network.listener import Newest
from scanlight.host.network.relay import relay
from tests.host.network.senders import (
    ART_POLL,
    LOOPBACK,
    SIZE,
    artnet_frame,
    ddp,
    ddp_frame,
    picture,
    sacn_frame,
    send,
    send_ddp,
    send_with_sacn,
    send_with_stupidartnet,
    udp,
)
from tests.support import COMMAND, linear_levels, random_picture, running, wait_for_levels

FREE_PORTS = ["--ddp-port", "0", "--sacn-port", "0", "--artnet-port", "0"]


def ports_in(line):
    return {name: int(port) for name, port in re.findall(r"(\S+) on 127.0.0.1:(\d+)", line)}


@pytest.fixture
def served(monkeypatch, capsys):
    """Serves a stand-in board. `start(ports)` sends, and frame `last` ends it as by Ctrl-C."""

    def run(start, *flags, while_writing=lambda ports: None, last=1):
        result = SimpleNamespace(frames=[])
        board = MagicMock(size=SIZE, ready_at=0)
        board.__enter__.return_value = board
        board.__exit__.return_value = False
        board.now.return_value = 0

        def stream(array, gamma):
            result.frames.append(array)
            if len(result.frames) == last:
                raise KeyboardInterrupt
            while_writing(result.ports)

        def started(*arguments):
            out, result.err = capsys.readouterr()
            result.line, result.ports = out, ports_in(out)
            start(result.ports)
            relay(*arguments)

        board.stream = stream
        monkeypatch.setattr(connection, "SerialPort", Mock())
        monkeypatch.setattr(connection, "Board", lambda *arguments: board)
        monkeypatch.setattr(serve, "relay", started)
        assert main(["serve", *flags]) == 0
        result.counts, result.warnings = capsys.readouterr()
        return result

    return run


def test_each_sender_puts_an_exact_picture_on_the_virtual_panel(small, small_file, tmp_path):
    levels = tmp_path / "levels.npy"
    senders = {"sACN": send_with_sacn, "Art-Net": send_with_stupidartnet, "DDP": send_ddp}
    with running("virtual", small_file, "--levels", levels) as port:
        command = [*COMMAND, "serve", "--port", port, "--gamma", "linear", *FREE_PORTS]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                line = process.stdout.readline()
                for seed, (name, sender) in enumerate(senders.items()):
                    array = random_picture(small, seed)
                    send(ports_in(line)[name], [b"junk"])
                    sender(ports_in(line)[name], array)
                    wait_for_levels(levels, linear_levels(small, array))
            finally:
                process.terminate()
            counts = process.stdout.read()
    assert process.returncode == 0
    assert "loopback only" in line
    assert counts.count("1 frames, 1 malformed") == 3
    assert "dropped," not in counts  # no live line in a pipe


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_shows_the_sender_and_the_cure_while_serve_runs(small, small_file):
    ours, its = os.openpty()
    shown = ""

    def read_until(text, meanwhile=lambda: None):
        nonlocal shown
        while text not in shown:
            meanwhile()
            shown += os.read(ours, 4096).decode(errors="replace")

    with running("virtual", small_file) as port:
        command = [*COMMAND, "serve", "--port", port, *FREE_PORTS]
        with subprocess.Popen(command, stdout=its, stderr=its) as process:
            os.close(its)
            try:
                read_until("No sender")
                packets = ddp_frame(random_picture(small, 0), start=1500)
                read_until("--first-channel 1501", lambda: send(ports_in(shown)["DDP"], packets))
                read_until("DDP from 127.0.0.1: ", lambda: send(ports_in(shown)["DDP"], packets))
            finally:
                process.terminate()
            read_until("Panel:")
    os.close(ours)
    assert shown.count("warning") == 1
    assert re.search(r"\r +\rwarning", shown)


def test_the_live_line_gives_rates_and_totals():
    newest = Newest()
    receiver = DdpReceiver(SIZE, newest.put)
    traffic = Traffic([receiver], newest)
    packets = [each for n in range(7) for each in ddp_frame(picture(n), sequence=4 * n)]
    for packet in packets[:9] + packets[10:]:
        receiver.receive(packet, "desk", 0, LOOPBACK)
    assert traffic.describe(0.5) == "DDP from desk: 12 frames/s; 1 dropped, 5 replaced"
    assert traffic.describe(0.5) == "No sender; 1 dropped, 5 replaced"


@pytest.mark.parametrize("name", ["DDP", "sACN", "Art-Net"])
def test_the_flags_reach_each_protocol(served, name):
    rgbw = np.dstack([picture(0) // 2, np.full(SIZE[::-1], 9, np.uint8)])
    packets = {
        "DDP": ddp_frame(rgbw, start=1500, kind=0),
        "sACN": sacn_frame(rgbw, channels=384),
        "Art-Net": artnet_frame(rgbw, channels=384),
    }[name]
    flags = "--rgbw", "--first-channel=1501", "--universe-size=384", *FREE_PORTS
    result = served(lambda ports: send(ports[name], packets), *flags)
    np.testing.assert_array_equal(result.frames, [picture(0) // 2 + 9])


@pytest.mark.parametrize("channels", [192, 384, 510, 512])
@pytest.mark.parametrize(
    ("name", "sender"), [("sACN", send_with_sacn), ("Art-Net", send_with_stupidartnet)]
)
def test_foreign_senders_over_several_universes(served, name, sender, channels):
    flags = "--first-universe", "15", "--universe-size", str(channels), *FREE_PORTS
    result = served(lambda ports: sender(ports[name], picture(0), channels, 15), *flags)
    np.testing.assert_array_equal(result.frames, [picture(0)])
    assert result.warnings == ""


def test_receiving_goes_on_during_a_write_and_the_newest_frame_wins(served):
    def while_writing(ports):
        with udp() as sender:
            for seed in range(1, 6):
                for packet in ddp_frame(picture(seed)):
                    sender.sendto(packet, (LOOPBACK, ports["DDP"]))
            # The answer to a query proves that all before it was taken.
            sender.sendto(ddp(flags=2), (LOOPBACK, ports["DDP"]))
            sender.recv(1500)

    def start(ports):
        send_ddp(ports["DDP"], picture(0))

    result = served(start, *FREE_PORTS, while_writing=while_writing, last=2)
    np.testing.assert_array_equal(result.frames, [picture(0), picture(5)])
    assert "2 frames sent, 4 replaced" in result.counts


def test_a_poll_is_answered_to_its_sender(served):
    def start(ports):
        with udp() as sender:
            sender.sendto(ART_POLL, (LOOPBACK, ports["Art-Net"]))
            assert sender.recv(1500)[8:14] == b"\x00\x21\x7f\0\0\x01"
        send(ports["DDP"], [ddp(b"\x01\x02\x03")])

    (frame,) = served(start, *FREE_PORTS).frames
    assert frame[0, 0].tolist() == [1, 2, 3]


def test_a_taken_port_stops_serve_only_if_it_was_chosen(served, refusal, monkeypatch):
    with udp() as other:
        taken = other.getsockname()[1]
        assert "another program" in refusal("serve", "--ddp-port", taken, status=1)
        monkeypatch.setattr(DdpReceiver, "default_port", taken)
        result = served(lambda ports: send_with_sacn(ports["sACN"], picture(0)), *FREE_PORTS[2:])
    assert "DDP off" in result.line
    assert f"warning: cannot take DDP on port {taken}" in result.err


@pytest.mark.parametrize(
    "flag",
    [
        "--bind=",
        "--bind=::1",
        "--ddp-port=65536",
        "--sacn-port=-1",
        "--first-universe=64000",
        "--universe-size=513",
        "--universe-size=0",
        "--first-channel=0",
        "--first-channel=4294967297",
        "--timeout=0",
        "--timeout=nan",
        "--gamma=steep",
    ],
)
def test_a_bad_flag_is_named(refusal, flag):
    assert flag[2:].partition("=")[0] in refusal("serve", *FREE_PORTS, flag)


@pytest.mark.parametrize(
    ("timeout", "expected"),
    [
        (None, [("stream", 0), ("confirm", 0.25)]),
        (2, [("stream", 0), ("confirm", 0.25), ("clear", 2)]),
        (0.125, [("stream", 0), ("clear", 0.125)]),
    ],
)
def test_a_pause_confirms_then_holds_or_blanks(timeout, expected):
    clock, calls, pictures = SimpleNamespace(now=0), [], [picture(0)]
    board = Mock(ready_at=0)
    board.now = lambda: clock.now
    for name in ("stream", "confirm", "clear"):
        setattr(board, name, lambda *arguments, name=name: calls.append((name, clock.now)))

    def take(patience):
        if pictures:
            return pictures.pop()
        clock.now += patience
        if clock.now > 60:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        relay(SimpleNamespace(take=take), board, None, timeout)
    assert calls == expected


def test_a_failure_of_the_listener_reaches_the_main_thread():
    newest = Newest()
    newest.put(RuntimeError("broken"))
    with pytest.raises(RuntimeError, match="broken"):
        newest.take(0)
