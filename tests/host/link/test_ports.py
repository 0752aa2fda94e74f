import errno
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial

from scanlight.host.errors import InputError
from scanlight.host.link import link, ports
from scanlight.host.virtual.endpoints import PseudoTerminal


def plug_in(monkeypatch, *found):
    listed = [
        SimpleNamespace(
            vid=0x0403, pid=0x6010, device=device, location=location, serial_number=number
        )
        for device, location, number in found
    ]
    other = SimpleNamespace(vid=0x2341, pid=1, device="/dev/ttyACM0")
    monkeypatch.setattr(ports.list_ports, "comports", lambda: [other, *listed])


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
    plug_in(monkeypatch, *found)
    assert ports.find_port() == uart


def test_two_boards_need_a_choice(monkeypatch):
    plug_in(monkeypatch, ("/dev/ttyUSB1", "1-2:1.1", "a"), ("/dev/ttyUSB3", "1-3:1.1", "b"))
    with pytest.raises(InputError, match="ttyUSB1 or /dev/ttyUSB3"):
        ports.find_port()


def test_no_board(monkeypatch, refusal, tmp_path):
    plug_in(monkeypatch)
    assert "no board found" in refusal("info", status=1)
    assert "no board at" in refusal("info", "--port", tmp_path / "ttyUSB1", status=1)


def test_a_busy_port(refusal):
    with closing(PseudoTerminal()) as terminal, closing(ports.SerialPort(terminal.name)):
        assert "is busy" in refusal("info", "--port", terminal.name, status=1)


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
