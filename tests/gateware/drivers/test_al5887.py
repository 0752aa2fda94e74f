import shutil
import subprocess

import numpy as np
import pytest

from scanlight.gateware.protocol import Op
from scanlight.host.board.board import Board
from scanlight.host.cli import main
from scanlight.host.link.packets import encode_packet
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.simulate import simulate
from scanlight.host.virtual.vcd import write_vcd
from tests.gateware.drivers.cases import PANELS
from tests.support import assert_shows, design_of, random_picture

needs_sigrok = pytest.mark.skipif(
    not shutil.which("sigrok-cli"), reason="sigrok-cli is not installed"
)


def on_bus(bus):
    return load_design("al5887") if bus == "i2c" else design_of(**PANELS["al5887: four on SPI"])


def test_dark_colours_use_all_twelve_bits():
    design = on_bus("spi")
    picture = random_picture(design) % 11
    levels = simulate(design, picture, "linear").levels
    assert np.abs(levels - 257 * picture.astype(int)).max() <= 16


@pytest.mark.parametrize(("bus", "name"), [("i2c", "0x30"), ("spi", "cs0")])
def test_a_missing_device_is_named_and_the_others_work(bus, name, on_the_port, capsys):
    design = on_bus(bus)
    bench = Bench(design, faults=["missing:0,0"])
    picture = random_picture(design)
    Board(bench).show(picture, "linear")

    picture.reshape(-1, 3)[:12] = 0
    assert_shows(design, bench.panel.picture(bench.next_cycle()), picture)
    assert bench.panel.model.rules.violations == []
    on_the_port(bench)
    assert main(["info"]) == 0
    assert capsys.readouterr().out.splitlines()[-1].split() == ["Missing", "devices", name]


def test_a_device_that_holds_sda_is_clocked_free():
    design = on_bus("i2c")
    bench = Bench(design, faults=["stuck:0,3"], record=True)
    picture = random_picture(design)
    Board(bench).show(picture, "linear")
    assert not bench.trace["sda"].initial
    assert_shows(design, bench.panel.picture(bench.next_cycle()), picture)
    assert bench.panel.model.rules.violations == []


def test_in_bank_mode_every_led_follows_the_first_pixel():
    design = design_of(chip="al5887", width=4, height=3, options={"bank_mode": True, "bus": "spi"})
    picture = random_picture(design)[::-1, ::-1] // np.uint8([1, 2, 9])
    levels = simulate(design, picture, "linear").levels
    assert_shows(design, levels, np.broadcast_to(picture[0, 0], picture.shape))


def decoded(trace, tmp_path, decoder, annotations):
    write_vcd(trace, tmp_path / "pins.vcd")
    command = ["sigrok-cli", "-I", "vcd:downsample=100", "-i", tmp_path / "pins.vcd"]
    command += ["-P", decoder, "-A", annotations]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    words = [line.split()[-1] for line in lines]
    return bytes.fromhex("".join(word for word in words if len(word) == 2))


def first_pixel_orange(bus):
    design = on_bus(bus)
    picture = np.zeros_like(random_picture(design))
    picture[0, 0] = 200, 100, 0
    return simulate(design, picture, "linear", record=True).trace


@needs_sigrok
def test_sigrok_decodes_the_i2c_and_the_uart(tmp_path):
    trace = first_pixel_orange("i2c")
    written = decoded(trace, tmp_path, "i2c:scl=scl:sda=sda", "i2c=address-write:data-write")
    assert written.startswith(bytes.fromhex("30 00 40  30 68 03  30 68 00"))
    assert bytes.fromhex("30 08 c8  30 14 ff8000  30 09 00") in written
    assert bytes.fromhex("31 00 408e0000") in written

    uart = "uart:rx=rx:tx=tx:baudrate=12000000"
    assert decoded(trace, tmp_path, uart, "uart=rx-data").startswith(encode_packet(Op.QUERY, 1))
    assert decoded(trace, tmp_path, uart, "uart=tx-data").startswith(b"01010000")


@needs_sigrok
def test_sigrok_decodes_the_spi(tmp_path):
    trace = first_pixel_orange("spi")
    spi = "spi:clk=sck:mosi=mosi:miso=miso:cs=cs0"
    written = decoded(trace, tmp_path, spi, "spi=mosi-data")
    assert written.startswith(bytes.fromhex("0140 d103 d100"))
    assert bytes.fromhex("11c8 2900 2b80 2dff") in written
    assert 0x40 in decoded(trace, tmp_path, spi, "spi=miso-data")
