"""The boards that scanlight knows, and where each signal goes on them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from amaranth.build import Platform
from amaranth_boards.icebreaker import ICEBreakerPlatform

from gateware.panel import Panel, unknown
from gateware.platforms.ram import SPRAM_BYTES, RamBudget


@dataclass(frozen=True)
class Board:
    """`pins` gives each signal's place as a connector pin, such as "pmod_0:1"."""

    name: str
    platform: Callable[[], Platform]
    ram: RamBudget
    pins: Mapping[str, str]
    connector_names: Mapping[str, str]

    def place(self, signal: str) -> str:
        """Where a signal is, as the board's print names it."""
        connector, _, number = self.pins[signal].rpartition(":")
        return f"{self.connector_names.get(connector, connector) or 'FPGA'} pin {number}"


def _on(connector: str, **pins: int) -> dict[str, str]:
    return {signal: f"{connector}:{number}" for signal, number in pins.items()}


ICEBREAKER = Board(
    name="icebreaker",
    platform=ICEBreakerPlatform,
    ram=RamBudget(4 * SPRAM_BYTES),
    # The order of the HUB75 PMOD.
    pins=_on("pmod_0", d0=1, d1=2, d2=3, d3=7, d4=8, d5=9)
    | _on("pmod_1", a0=1, a1=2, a2=3, a3=4, a4=10, gck=7, lat=8, dck=9)
    | _on("pmod_2", en=1, scl=2, sda=3, sck=2, mosi=3, miso=4, cs0=7, cs1=8, cs2=9, cs3=10)
    | _on("pmod_2", do0=1, do1=2, do2=3, do3=4, do4=7, do5=8),
    connector_names={"pmod_0": "PMOD1A", "pmod_1": "PMOD1B", "pmod_2": "PMOD2"},
)

BOARDS = {board.name: board for board in (ICEBREAKER,)}


def board_of(panel: Panel) -> Board:
    if panel.board not in BOARDS:
        raise unknown("board", panel.board, BOARDS)
    return BOARDS[panel.board]
