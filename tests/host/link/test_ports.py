import errno
import fcntl
import json
import sys
import termios
from contextlib import closing

import pytest
import serial

from scanlight.host.cli import main
from scanlight.host.errors import InputError
from scanlight.host.link import link, ports, usb
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.endpoints import PseudoTerminal
from tests.host.usb import ICELINK, plug_in, usb_port
from tests.support import running


@pytest.mark.parametrize(
    ("found", "uart"),
    [
        (
            [("/dev/ttyUSB9", "1-2:1.0", "ib1"), ("/dev/ttyUSB10", "1-2:1.1", "ib1")],
            "/dev/ttyUSB10",
        ),
        ([("/dev/ttyUSB1", "1-2:1.1", "ib1")], "/dev/ttyUSB1"),
        (
            [("/dev/cu.usbserial-ib11", "20-1", "ib1"), ("/dev/cu.usbserial-ib10", "20-1", "ib1")],
            "/dev/cu.usbserial-ib11",
        ),
        ([("COM9", None, "IB1A"), ("COM10", None, "IB1B")], "COM10"),
    ],
    ids=["Linux", "after iceprog", "macOS", "Windows"],
)
def test_the_second_interface_is_found(monkeypatch, found, uart):
    plug_in(monkeypatch, *(usb_port(*each) for each in found))
    assert usb.only_board().uart == uart


def test_two_boards_need_a_choice(monkeypatch):
    plug_in(
        monkeypatch,
        usb_port("/dev/ttyUSB1", "1-2:1.1", "a"),
        usb_port("/dev/ttyUSB3", "1-3:1.1", "b"),
    )
    with pytest.raises(InputError, match="ttyUSB1 or /dev/ttyUSB3"):
        usb.only_board()


def test_no_board(monkeypatch, refusal, tmp_path):
    plug_in(monkeypatch)
    assert "no board found" in refusal("info", status=1)
    assert "no board at" in refusal("info", "--port", tmp_path / "ttyUSB1", status=1)


def test_a_busy_port(refusal):
    with closing(PseudoTerminal()) as terminal, closing(ports.SerialPort(terminal.name)):
        assert "is busy" in refusal("diagnose", "--port", terminal.name, status=1)


def test_no_permission(monkeypatch, refusal):
    def denied(*arguments, **options):
        raise serial.SerialException(errno.EACCES, "could not open port")

    monkeypatch.setattr(serial, "serial_for_url", denied)
    assert "dialout" in refusal("info", "--port", "/dev/ttyUSB1", status=1)


def test_a_board_with_other_gateware(monkeypatch, refusal):
    monkeypatch.setattr(link, "_PATIENCE", 0.05)
    with closing(PseudoTerminal()) as silent:
        assert "scanlight flash" in refusal("info", "--port", silent.name, status=1)
    assert "scanlight flash" in refusal("info", "--port", "loop://", status=1)


@pytest.mark.parametrize(
    ("system", "listed", "named"),
    [
        ("win32", ("COM10", None, "IBAB"), r"\\.\com10"),
        ("darwin", ("/dev/cu.usbserial-IBA1", "20-1", "IBA"), "/dev/tty.usbserial-IBA1"),
    ],
)
def test_a_port_is_known_by_its_other_names(monkeypatch, system, listed, named):
    plug_in(monkeypatch, usb_port(*listed), usb_port("COM4", None, "IBBB"))
    monkeypatch.setattr(sys, "platform", system)
    assert usb.board_at(named).serial == "IBA"


def test_12m_is_reached_where_glibc_refuses_a_rate_without_a_constant(monkeypatch):
    set_attributes, ioctl, rates = termios.tcsetattr, fcntl.ioctl, []

    def as_glibc_2_42(descriptor, when, attributes):
        if attributes[4] == serial.serialposix.BOTHER:
            raise termios.error(errno.EINVAL, "Invalid argument")
        set_attributes(descriptor, when, attributes)

    def watched(descriptor, request, *arguments):
        if request == serial.serialposix.TCSETS2:
            rates.append(arguments[0][9])
        return ioctl(descriptor, request, *arguments)

    monkeypatch.setattr(termios, "tcsetattr", as_glibc_2_42)
    monkeypatch.setattr(fcntl, "ioctl", watched)
    with closing(PseudoTerminal()) as terminal, closing(ports.SerialPort(terminal.name)) as port:
        assert all(map(port.set_baud, (12_000_000, 6_000_000, 3_000_000, 12_000_000)))
    assert rates == [12_000_000, 6_000_000, 12_000_000]


def info(capsys, *flags):
    assert main(["info", "--json", *flags]) == 0
    facts = json.loads(capsys.readouterr().out)
    return facts["baud_rate"], facts["slower_because"]


def test_info_says_which_known_limit_holds_the_rate_down(monkeypatch, capsys, small_file):
    with running("virtual", small_file) as port:
        plug_in(monkeypatch, usb_port(port, "1-2:1.1", "a"))
        assert info(capsys) == (12_000_000, None)
        assert info(capsys, "--baud", "6M") == (6_000_000, "it was asked for")
        with monkeypatch.context() as macos:
            macos.setattr(sys, "platform", "darwin")
            assert info(capsys) == (3_000_000, "macOS's own driver stops at 3M")
            assert info(capsys, "--baud", "12M") == (12_000_000, None)
        plug_in(monkeypatch, usb_port(port, "1-2:1.1", "a", ICELINK))
        assert info(capsys) == (1_000_000, "the iCELink bridge stops at 2.25M")


def test_info_says_what_happened_at_each_faster_rate(on_the_port, capsys, bench):
    bridge = Bridge(bench, top_baud=3_000_000)
    bridge.set_baud = lambda baud: baud < 12_000_000 and bench.set_baud(baud)
    on_the_port(bridge)
    baud, causes = info(capsys)
    assert baud == 3_000_000
    assert causes.startswith("the port's driver refuses 12M; ")
    assert causes.endswith(" at 6M")
