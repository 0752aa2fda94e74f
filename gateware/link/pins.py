"""The link's pins beside the UART's: the flash player's and the SPI port's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

from scanlight.gateware.link.flash_player import FLASH_PINS
from scanlight.gateware.link.spi import SPI_PINS
from scanlight.gateware.panel import Panel
from scanlight.gateware.platforms.boards import FpgaBoard
from scanlight.gateware.platforms.pads import Pin

FLASH_RESOURCE = "spi_flash_1x"
_FLASH_PARTS = {"flash_cs": "cs", "flash_sck": "clk", "flash_mosi": "copi", "flash_miso": "cipo"}
# A flash that is not selected ignores these two, so the SPI port may have them as well.
_SHAREABLE = {"spi_sck": "flash_sck", "spi_mosi": "flash_mosi"}
_FLASH_OE = Pin("flash_oe", "enable", rest=1)


@dataclass(frozen=True)
class LinkPins:
    """Each group is empty in a design without that part."""

    flash: tuple[Pin, ...]
    spi: tuple[Pin, ...]

    @classmethod
    def of(cls, panel: Panel, board: FpgaBoard) -> Self:
        flash = FLASH_PINS if panel.standalone else ()
        spi = SPI_PINS if panel.link == "spi" else ()
        if not (flash and spi and (shared := on_flash_pins(board))):
            return cls(flash, spi)
        flash = tuple(
            replace(pin, enabled_by=_FLASH_OE.name) if pin.name in shared.values() else pin
            for pin in flash
        )
        spi = tuple(replace(pin, on_pad_of=shared.get(pin.name)) for pin in spi)
        return cls((*flash, _FLASH_OE), spi)

    @property
    def all(self) -> tuple[Pin, ...]:
        return self.flash + self.spi

    @property
    def are_shared(self) -> bool:
        return _FLASH_OE in self.flash


def flash_places(board: FpgaBoard) -> Mapping[str, str]:
    """The FPGA's pin for each of the player's."""
    parts = board.resource_pins(FLASH_RESOURCE)
    return {name: parts[part] for name, part in _FLASH_PARTS.items() if part in parts}


def on_flash_pins(board: FpgaBoard) -> Mapping[str, str]:
    """The signals of the SPI port that are on their like of the flash, each with that one."""
    places = flash_places(board)
    return {
        ours: theirs
        for ours, theirs in _SHAREABLE.items()
        if ours in board.pins and board.fpga_pin(ours) == places.get(theirs)
    }
