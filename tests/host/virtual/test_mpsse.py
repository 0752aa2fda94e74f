"""The model of the bridge names what a careless use of pyftdi does to the board."""

import pytest
from pyftdi.spi import SpiController

from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.mpsse import Mpsse
from scanlight.host.virtual.usb_bus import UsbChip
from tests.support import SMALL, design_of


@pytest.fixture
def bench():
    return Bench(design_of(**SMALL, link="spi"), record=True)


def opened(bench, **options):
    controller, mpsse = SpiController(), Mpsse(bench, bench.run)
    device = UsbChip(mpsse).device()
    device.set_configuration = lambda: None
    controller.configure(device, **options)
    return controller


@pytest.mark.parametrize("hz", [1e6, 10e6, 30e6])
def test_pyftdi_s_write_comes_out_in_mode_0_at_its_rate(bench, hz):
    opened(bench).get_port(0, hz).write(b"\xa5\x01")
    bench.sleep(100e-6)
    trace = bench.trace
    rises = trace["spi_sck"].rises
    assert "".join("01"[bit] for bit in trace["spi_mosi"].before(rises).tolist()) == f"{0xA501:b}"
    assert not trace["spi_cs"].before(rises).any() and trace["spi_cs"].final
    assert rises[-1] - rises[0] == pytest.approx(15e12 / hz, abs=2)
    assert bench.panel.model.rules.violations == []


def close_at_once(controller):
    controller.get_port(0, 1e6).write(bytes(2000))
    controller.close()


@pytest.mark.parametrize(
    ("options", "act", "rule"),
    [
        (dict(cs_count=2), None, "the bridge selects the flash"),
        (dict(direction=0x80, initial=0x80), None, "the bridge resets the FPGA"),
        (dict(direction=0x100), None, "the bridge drives an ACBUS pin"),
        (dict(interface=2), None, "the UART's interface is taken"),
        (dict(), close_at_once, "a reset of the bridge before it has sent all"),
        (dict(), lambda spi: spi.ftdi.write_data(b"\x84"), "an MPSSE command that is not modelled"),
    ],
)
def test_a_mistake_is_a_broken_rule(bench, options, act, rule):
    controller = opened(bench, **options)
    if act:
        act(controller)
    assert list(bench.panel.model.rules.broken) == [rule]


def test_pyftdi_left_alone_configures_the_whole_device_again(bench):
    SpiController().configure(UsbChip(Mpsse(bench, bench.run)).device())
    assert list(bench.panel.model.rules.broken) == [
        "the bridge is configured again, under its UART"
    ]
