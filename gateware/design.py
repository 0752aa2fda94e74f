"""A panel's plan, fitted onto its board."""

from dataclasses import dataclass, replace
from typing import Self

from amaranth.build import Pins

from scanlight.gateware.clock import BOARD_CLOCK, Clock
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.frames.buffer import Banks
from scanlight.gateware.link.flash_player import FLASH_PINS
from scanlight.gateware.panel import Panel, unknown
from scanlight.gateware.platforms.boards import ICEBREAKER, FpgaBoard, board_of
from scanlight.gateware.platforms.pads import Pin
from scanlight.gateware.protocol import TEST_PIN_BITS

_UART = (Pin("rx", "input", rest=1), Pin("tx", rest=1))
FLASH_RESOURCE = "spi_flash_1x"


@dataclass(frozen=True)
class Design:
    panel: Panel
    plan: Plan
    board: FpgaBoard
    banks: Banks
    clock: Clock

    @property
    def flash_pins(self) -> tuple[Pin, ...]:
        return FLASH_PINS if self.panel.standalone else ()

    @property
    def controller_pins(self) -> tuple[Pin, ...]:
        return self.plan.pins + self.flash_pins

    @property
    def pins(self) -> tuple[Pin, ...]:
        return self.controller_pins + _UART

    @property
    def most_pixels(self) -> int:
        """Spare outputs included."""
        return _most_pixels(self.panel, self.board)

    @classmethod
    def of(cls, panel: Panel, clock: Clock = BOARD_CLOCK) -> Self:
        """Raises ValueError, with the cause and the cure, for a panel that cannot be driven."""
        if panel.chip not in CHIPS:
            raise unknown("chip", panel.chip, CHIPS)
        board = board_of(panel)
        too_large = ValueError(
            f"{panel.width}×{panel.height} is too many pixels: the {board.name} holds "
            f"{_most_pixels(panel, board)}, unused outputs included; split the panel between boards"
        )
        if panel.width * panel.height > _most_pixels(panel, board):
            raise too_large

        plan = Plan.of(CHIPS[panel.chip], panel, clock)
        placed = tuple(pin for pin in plan.waveform.do_pins if f"do{pin}" in board.pins)
        if panel.do is None and any(
            pin.name.startswith("do") and pin.name not in board.pins for pin in plan.pins
        ):
            plan = Plan.of(plan.chip, replace(panel, do=placed), clock)
        if any(pin >> TEST_PIN_BITS for pin in plan.waveform.do_pins):
            raise ValueError(
                f"only do0 to do{(1 << TEST_PIN_BITS) - 1} can be heard: list fewer in do"
            )
        _check_pins(panel, plan, board)
        plan = replace(plan, warnings=(*plan.warnings, *board.load_warnings(plan.pins)))

        banks = Banks.fit(plan.chain.samples, board.ram, plan.waveform.grouping)
        if banks is None:
            raise too_large
        return cls(panel, plan, board, banks, clock)


def _most_pixels(panel: Panel, board: FpgaBoard) -> int:
    return board.ram.size // 2 // (1 if panel.mono else 3)


def _check_pins(panel: Panel, plan: Plan, board: FpgaBoard) -> None:
    used = [pin.name for pin in plan.pins]
    for name in panel.pins:
        if name not in used and name not in ICEBREAKER.pins:
            raise unknown("signal in [pins]", name, used)
    if missing := [name for name in used if name not in board.pins]:
        if board.connector_names and missing[0][1:].isdigit():
            raise ValueError(
                f"{plan.chain.lanes} lanes need {plan.chain.pins} data pins and {missing[0]} has "
                "no place: raise scan, chain the panels side by side, or add it under [pins]"
            )
        raise ValueError(f"no pin for {', '.join(missing)}: give each a place under [pins]")

    for pin in plan.pins:
        board.check(pin)

    platform = board.platform()
    if panel.standalone and (FLASH_RESOURCE, 0) not in platform.resources:
        raise ValueError(f"standalone needs a {FLASH_RESOURCE} resource: add one to the platform")
    # Every board has a flash on its configuration pins, which a signal would wake.
    owners = {
        name: f"the board's {resource.name}"
        for (kind, number), resource in platform.resources.items()
        if number == 0 and kind in ("uart", FLASH_RESOURCE, platform.default_clk)
        for part in resource.ios
        for pins in getattr(part, "ios", [part])
        if isinstance(pins, Pins)
        for name in pins.names
    }
    for name in used:
        if (owner := owners.setdefault(board.fpga_pin(name), name)) != name:
            raise ValueError(
                f"{name} and {owner} are both on {board.place(name)}: move one under [pins]"
            )
