"""The boards that scanlight knows, and where each signal goes on them."""

import importlib
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from amaranth.build import Pins, Platform
from amaranth.vendor import LatticeICE40Platform
from amaranth_boards.ice40_hx8k_b_evn import ICE40HX8KBEVNPlatform
from amaranth_boards.icebreaker import ICEBreakerPlatform
from amaranth_boards.icesugar import ICESugarPlatform

from scanlight.gateware.panel import Panel, unknown
from scanlight.gateware.platforms.packages import OPEN_DRAIN, io_pins
from scanlight.gateware.platforms.pads import Pin
from scanlight.gateware.platforms.pll import dividers
from scanlight.gateware.platforms.ram import SPRAM_BYTES, RamBudget

_UP5K_RAM = RamBudget(4 * SPRAM_BYTES)
# Twelve of the 32 block RAMs. The tables, the settings and the driver's ROM take the others.
_8K_RAM = RamBudget(12 * 512, in_spram=False)
_RAM = {"iCE40UP5K": _UP5K_RAM, "iCE40HX8K": _8K_RAM, "iCE40LP8K": _8K_RAM}

_MIB = 1 << 20


@dataclass(frozen=True)
class FpgaBoard:
    """`pins` gives each signal's place: a connector's pin, such as "pmod_0:1", or the FPGA's.

    `flash_bytes` is the size of its configuration flash. `loads` says what hangs on a connector.
    """

    name: str
    platform: Callable[[], Platform]
    ram: RamBudget
    flash_bytes: int
    pins: Mapping[str, str] = field(default_factory=dict)
    connector_names: Mapping[str, str] = field(default_factory=dict)
    programmer: str = "iceprog"
    loads: Mapping[str, str] = field(default_factory=dict)

    def place(self, signal: str) -> str:
        """Where a signal is, as the board's print names it."""
        connector, _, number = self.pins[signal].rpartition(":")
        return f"{self.connector_names.get(connector, connector) or 'FPGA'} pin {number}"

    def fpga_pin(self, signal: str) -> str:
        return str(_connector_pins(self.platform()).get(self.pins[signal], self.pins[signal]))

    def resource_pins(self, resource: str) -> dict[str, str]:
        """The FPGA's pin for each part of a resource of the platform. Empty if it has none such."""
        found = self.platform().resources.get((resource, 0))
        return {
            getattr(part, "name", resource): pins.names[0]
            for part in (found.ios if found else ())
            for pins in getattr(part, "ios", [part])
            if isinstance(pins, Pins)
        }

    def check(self, pin: Pin) -> None:
        """Refuses a place that the FPGA does not have, or that cannot do what the signal needs."""
        package, number = self.platform().package.upper(), self.fpga_pin(pin.name)
        if io_pins(package) and number not in io_pins(package):
            raise ValueError(
                f"{pin.name} is on FPGA pin {number}, which is no I/O pin of the {package}: "
                "move it under [pins]"
            )
        if number in OPEN_DRAIN.get(package, ()) and not (pin.is_input or pin.kind == "open_drain"):
            raise ValueError(
                f"{pin.name} is on FPGA pin {number}, which is open-drain and cannot drive high: "
                "move it under [pins]"
            )

    def load_warnings(self, pins: Sequence[Pin]) -> Iterator[str]:
        on_connectors = _connector_pins(self.platform())
        for connector, load in self.loads.items():
            loaded = {pin for name, pin in on_connectors.items() if name.startswith(connector)}
            if names := [pin.name for pin in pins if self.fpga_pin(pin.name) in loaded]:
                name = self.connector_names[connector]
                yield f"{name} is loaded by {load} before you wire {', '.join(names)}"

    def with_pins(self, moved: Mapping[str, str]) -> "FpgaBoard":
        return replace(
            self, pins={**self.pins, **{name: self._read(name, moved[name]) for name in moved}}
        )

    def _read(self, signal: str, place: str) -> str:
        """From "PMOD1A pin 3", "PMOD1A:3" or "pmod_0:3", or an FPGA pin's own name."""
        *connector, number = re.split(r"[\s:.]+(?:pin\s+)?", place.strip())
        if connector in ([], ["FPGA"]) and re.fullmatch(r"[A-Za-z]?\d+", number):
            return re.sub(r"(?<!\d)0+(?=\d)", "", number.upper())
        printed = {name.lower(): key for key, name in self.connector_names.items()}
        name = "".join(connector).lower()
        if (pin := f"{printed.get(name, name)}:{number}") not in _connector_pins(self.platform()):
            names = ", ".join(self.connector_names.values()) or "its platform's connectors"
            raise ValueError(
                f'{signal} = "{place}" is no signal pin of the {self.name}: write a connector and '
                f"a number ({names}), or an FPGA pin"
            )
        return pin


def _connector_pins(platform: Platform) -> dict[str, str]:
    return {name: pin for connector in platform.connectors.values() for name, pin in connector}


def _on(connector: str, **pins: int) -> dict[str, str]:
    return {signal: f"{connector}:{number}" for signal, number in pins.items()}


def _hub75_pmod(data: str, control: str) -> dict[str, str]:
    controls = _on(control, a0=1, a1=2, a2=3, a3=4, a4=10, gck=7, lat=8, dck=9)
    return _on(data, d0=1, d1=2, d2=3, d3=7, d4=8, d5=9) | controls


def _bus_pmod(connector: str) -> dict[str, str]:
    return _on(connector, en=1, scl=2, sda=3, sck=2, mosi=3, miso=4, cs0=7, cs1=8, cs2=9, cs3=10)


ICEBREAKER = FpgaBoard(
    "icebreaker",
    ICEBreakerPlatform,
    _UP5K_RAM,
    16 * _MIB,
    _hub75_pmod("pmod_0", "pmod_1")
    | _bus_pmod("pmod_2")
    | _on("pmod_2", d6=1, d7=2, d8=3, d9=7, d10=8, d11=9)
    | _on("pmod_2", do0=1, do1=2, do2=3, do3=4, do4=7, do5=8)
    # The FT2232H's first interface: ADBUS3 on the red LED's pin, and ADBUS0 and 1 on the flash's.
    | {"spi_cs": "11", "spi_sck": "15", "spi_mosi": "14"},
    {"pmod_0": "PMOD1A", "pmod_1": "PMOD1B", "pmod_2": "PMOD2"},
    loads={"pmod_2": "the LEDs and buttons of the snap-off section: snap that off"},
)

# Its PMOD1 shares pins 1, 2, 7 and 8 with the USB port and the UART.
ICESUGAR = FpgaBoard(
    "icesugar",
    ICESugarPlatform,
    _UP5K_RAM,
    8 * _MIB,
    _hub75_pmod("pmod_1", "pmod_2")
    | _bus_pmod("pmod_1")
    | _on("pmod_0", do0=3, do1=4, do2=9, do3=10)
    | _on("pmod_1", do4=4, do5=10)
    | _on("pmod_0", d6=3, d7=4, d8=9, d9=10)
    | _on("pmod_1", d10=4, d11=10),
    {f"pmod_{n}": f"PMOD{n + 1}" for n in range(4)},
    programmer="icesprog",
)

HX8K_BREAKOUT = FpgaBoard(
    "hx8k",
    ICE40HX8KBEVNPlatform,
    _8K_RAM,
    4 * _MIB,
    _on("j_2", d0=9, d1=10, d2=11, d3=12, d4=13, d5=14, a0=17, a1=18, a2=19, a3=20, a4=21)
    | _on("j_2", gck=22, lat=25, dck=26, do0=27, do1=28, do2=29, do3=30, do4=33, do5=34)
    | _on("j_2", d6=27, d7=28, d8=29, d9=30, d10=33, d11=34)
    | _on("j_2", en=9, scl=10, sda=11, sck=10, mosi=11, miso=12, cs0=17, cs1=18, cs2=19, cs3=20),
    {f"j_{n}": f"J{n}" for n in range(1, 5)},
)

BOARDS = {board.name: board for board in (ICEBREAKER, ICESUGAR, HX8K_BREAKOUT)}
_OTHER_NAMES = {
    "ice40hx8k": "hx8k",
    "ice40hx8kbevn": "hx8k",
    "hx8kbreakout": "hx8k",
    "ice40hx8kbreakout": "hx8k",
}


def board_of(panel: Panel) -> FpgaBoard:
    """A shipped board, or a platform class by its import path, with the panel's own pins."""
    name = re.sub(r"[-_ ]", "", panel.board.lower())
    board = BOARDS.get(_OTHER_NAMES.get(name, name))
    if board is None and not re.fullmatch(r"[A-Za-z_][\w.]*[.:]\w+", panel.board):
        raise unknown("board", panel.board, BOARDS)
    return (board or _imported(panel.board)).with_pins(panel.pins)


def _imported(path: str) -> FpgaBoard:
    module, _, name = path.replace(":", ".").rpartition(".")
    try:
        platform = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        raise ValueError(f"cannot import the board {path}: {error}; check PYTHONPATH") from None
    if not (isinstance(platform, type) and issubclass(platform, LatticeICE40Platform)):
        raise ValueError(f"{path} is not an iCE40 platform: name a LatticeICE40Platform class")
    for board in BOARDS.values():
        if platform is board.platform:
            return board
    example = platform()
    if example.device not in _RAM:
        raise ValueError(f"the {example.device} is too small: use an {', '.join(_RAM)}")
    for resource in (("uart", 0), (example.default_clk, 0)):
        if resource not in example.resources:
            raise ValueError(f"{path} has no {resource[0]} resource: add one to the platform")
    dividers(example.default_clk_frequency)
    return FpgaBoard(path, platform, _RAM[example.device], flash_bytes=2 * _MIB)
