"""The host's SPI, through pyftdi's own code and the model of the bridge."""

import logging
import sys
from contextlib import nullcontext

import pytest
import usb.backend.libusb1
import usb.core

from scanlight.gateware.protocol import Area, Op
from scanlight.host.board.board import Board
from scanlight.host.link.ports import PortLost, SerialPort
from scanlight.host.link.spi import NoSpi
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.mpsse import Mpsse
from scanlight.host.virtual.trace import SECOND
from scanlight.host.virtual.usb_bus import UsbBus, UsbChip
from tests.benchmarks import content
from tests.benchmarks.spi import stream
from tests.host.usb import FT2232H, ICELINK, plug_in, usb_port
from tests.support import SMALL, assert_shows, design_of, next_picture, random_picture

ONLY_THE_SELECT = 0x08


@pytest.fixture
def design():
    return design_of(**SMALL, link="spi")


@pytest.fixture
def bridge(design, caplog):
    caplog.set_level(logging.INFO, "scanlight")
    return Bridge(Bench(design))


def assert_works(board, bridge, spi_hz, because=None, seed=0):
    bench = bridge.bench
    board.show(picture := random_picture(bench.design, seed), "linear")
    assert_shows(bench.design, next_picture(bench), picture)
    facts = board.info()
    assert (facts["link"], facts["spi_hz"]) == ("spi" if spi_hz else "uart", spi_hz)
    said = facts["no_spi_because"]
    assert said is None if spi_hz or because is None else because in said
    assert bridge.mpsse.outputs == (ONLY_THE_SELECT if spi_hz else 0)
    assert bench.panel.model.rules.violations == []


def test_every_packet_goes_by_spi_and_closing_lets_go(bridge, caplog):
    with Board(bridge) as board:
        bridge.write = None
        assert_works(board, bridge, 30_000_000)
        assert (bridge.mpsse.hz, bridge.usb_chip.claimed) == (30e6, {0})
        board.link.send(Op.FRAME, bytes(4000))
    assert (bridge.mpsse.is_on, bridge.mpsse.outputs, bridge.usb_chip.claimed) == (False, 0, set())
    assert bridge.bench.panel.model.rules.violations == []
    assert caplog.text == ""


def test_noise_of_128_by_128_comes_60_times_a_second():
    run = stream(design_of(chip="mbi5353", width=128, height=128, link="spi"), content.noise, 4)
    assert run.shown == "4 of 4" and run.fps >= 60


@pytest.mark.parametrize("usb_rate", [40e6, 1.5e6])
def test_idle_at_is_when_the_last_byte_arrives(bridge, usb_rate):
    bridge.mpsse.top_bytes_per_second = usb_rate
    link = Board(bridge).link
    for size in (70_000, 3000, 20_000):
        link.send_with_query(Op.FRAME, bytes([1]) * size, 0)
        assert link.idle_at == pytest.approx(bridge.bench.spi.busy_until / SECOND, abs=700e-6)
    assert link.line_time(20_000) == pytest.approx(20_100 / min(usb_rate, 3.75e6), rel=0.1)
    assert link.query().link_errors == 3


def test_a_board_before_1_0d_falls_back_with_a_note(bridge, caplog):
    bridge.mpsse.has_select = False
    assert_works(Board(bridge), bridge, None, "1.0d")
    assert "Frames go by the UART: no packet gets through" in caplog.text
    assert not bridge.usb_chip.claimed


def test_without_pyftdi_it_falls_back_with_a_note(bridge, caplog, monkeypatch):
    monkeypatch.delitem(sys.modules, "scanlight.host.link.ftdi", raising=False)
    monkeypatch.setitem(sys.modules, "pyftdi.ftdi", None)
    assert_works(Board(bridge), bridge, None, "pyftdi")
    assert "Frames go by the UART: SPI needs pyftdi" in caplog.text


@pytest.mark.parametrize(
    ("change", "because"),
    [(dict(), None), (dict(link="spi", pins={"spi_cs": 44}), "[pins]")],
)
def test_the_bridge_stays_closed_unless_the_board_listens_to_it(change, because):
    bridge = Bridge(Bench(design_of(**SMALL | change)))
    assert_works(Board(bridge), bridge, None, because)
    assert bridge.usb_chip is None


def test_a_slower_clock_gets_a_slower_spi():
    bridge = Bridge(Bench(load_design(SMALL | {"link": "spi"}, clock_hz=25e6)))
    assert_works(Board(bridge), bridge, 15_000_000)


@pytest.mark.parametrize(
    ("top_hz", "hz"), [(15e6, 15_000_000), pytest.param(1e6, None, marks=pytest.mark.long)]
)
def test_it_steps_down_from_a_rate_that_damages_packets(bridge, top_hz, hz):
    board = Board(bridge)
    bridge.mpsse.top_hz = top_hz
    assert_works(board, bridge, hz, "damaged")


@pytest.mark.long
def test_it_steps_down_while_it_streams(bridge, design):
    board = Board(bridge)
    board.stream(random_picture(design), "linear")
    bridge.mpsse.top_hz = 15e6
    for seed in range(100):
        board.stream(random_picture(design, seed), "linear")
    assert board.link.spi_hz == 15_000_000
    assert_works(board, bridge, 15_000_000)


@pytest.mark.long
def test_damaged_replies_slow_the_uart_and_not_spi(bridge):
    board = Board(bridge)
    bridge.top_baud = 6_000_000
    board.link.query(Area.DESCRIPTION)
    assert board.link.baud == 6_000_000
    assert_works(board, bridge, 30_000_000)


@pytest.mark.parametrize("error", [KeyboardInterrupt(), usb.core.USBError("timed out")], ids=repr)
def test_after_half_a_transfer_no_pixel_is_taken_for_a_command(bridge, design, error):
    board, write = Board(bridge), bridge.mpsse.write

    def cut_short(data):
        del bridge.mpsse.write
        write(data[:50])
        raise error

    bridge.mpsse.write = cut_short
    # As commands, these would pull every pin low.
    body = b"\x80\x01\xff\x87" * 1000
    with pytest.raises(KeyboardInterrupt) if type(error) is KeyboardInterrupt else nullcontext():
        board.link.send(Op.FRAME, body[:100])
    board.link.send(Op.FRAME, body)
    assert_works(board, bridge, None, "SPI transfer")


def test_a_pulled_cable_is_no_reason_for_a_note(bridge, design, caplog):
    board = Board(bridge)
    bridge.plugged = False
    with pytest.raises(PortLost):
        board.show(random_picture(design))
    assert "UART" not in caplog.text


def test_a_stream_is_back_on_spi_after_an_unplug(bridge, design):
    board, sleep = Board(bridge), bridge.sleep
    board.stream(random_picture(design), "linear")

    def come_back(seconds):
        if seconds > 0.1:
            bridge.bench, bridge.plugged, bridge.sleep = Bench(design), True, sleep
        sleep(min(seconds, 0.001))

    bridge.sleep, bridge.plugged = come_back, False
    board.stream(random_picture(design, 1), "linear")
    assert_works(board, bridge, 30_000_000, seed=2)


@pytest.fixture
def on_usb(monkeypatch, bench):
    """Plugs in a board for each serial number. The first is on loop://, and is opened."""
    opened = []

    def plug(*serials, kind=FT2232H, **first):
        chips = [UsbChip(Mpsse(bench, bench.run), serial) for serial in serials]
        vars(chips[0]).update(first)
        names = ["loop://", *(f"/dev/ttyUSB{n}" for n in range(1, len(serials)))]
        listed = zip(names, serials, strict=True)
        plug_in(monkeypatch, *(usb_port(n, f"1-{n[-1]}:1.1", s.upper(), kind) for n, s in listed))
        monkeypatch.setattr(usb.backend.libusb1, "get_backend", lambda: UsbBus(*chips[::-1]))
        opened.append(SerialPort("loop://"))
        return opened[-1], chips

    yield plug
    for port in opened:
        port.close()


@pytest.mark.parametrize("end", [SerialPort.close, SerialPort.reopen])
def test_only_the_uart_s_own_bridge_is_opened_and_the_port_releases_it(on_usb, end):
    port, chips = on_usb("ibB", "ibA", "ibC")
    port.open_spi(simulated=False)
    assert [(chip.mpsse.is_on, chip.claimed) for chip in chips] == [
        (True, {0}),
        (False, set()),
        (False, set()),
    ]
    end(port)
    assert (chips[0].mpsse.is_on, chips[0].claimed) == (False, set())


@pytest.mark.parametrize(
    ("serials", "first", "cause"),
    [
        (["same", "same"], {}, "same USB serial"),
        (["ours", "other"], {"is_reachable": lambda: False}, "udev"),
        (["ours", "other"], {"serial": "gone"}, "not in libusb's list"),
        (["ours"], {"release": 0x0500}, "older FT2232"),
    ],
)
def test_a_bridge_that_is_in_doubt_stays_closed(on_usb, serials, first, cause):
    port, chips = on_usb(*serials, **first)
    with pytest.raises(NoSpi, match=cause):
        port.open_spi(simulated=False)
    assert not any(chip.mpsse.is_on or chip.claimed for chip in chips)


@pytest.mark.parametrize(
    ("kind", "simulated"), [(FT2232H, True), (ICELINK, False), ((1, 2), False)]
)
def test_usb_is_left_alone_for_a_simulated_board_or_another_port(
    on_usb, monkeypatch, kind, simulated
):
    port, _ = on_usb("ours", kind=kind)
    monkeypatch.setattr(usb.core, "find", lambda **_: pytest.fail("USB was searched"))
    with pytest.raises(NoSpi, match="simulated" if simulated else "no port of an FT2232H"):
        port.open_spi(simulated)
