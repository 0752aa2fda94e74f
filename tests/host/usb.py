"""What pyserial lists for the boards that a test has plugged in."""

from types import SimpleNamespace

from serial.tools import list_ports

FT2232H, ICELINK = (0x0403, 0x6010), (0x1D50, 0x602B)


def usb_port(device, location, serial_number, bridge=FT2232H):
    vid, pid = bridge
    return SimpleNamespace(
        vid=vid, pid=pid, device=device, location=location, serial_number=serial_number
    )


def plug_in(monkeypatch, *ports):
    other = usb_port("/dev/ttyACM9", "1-9:1.0", "other", bridge=(0x2341, 1))
    monkeypatch.setattr(list_ports, "comports", lambda: [other, *ports])
