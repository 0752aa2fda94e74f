"""A panel's plan, fitted onto its board."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from scanlight.gateware.clock import BOARD_CLOCK, Clock
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.chains import MOST_LINES, USUAL_LINES, scanned_chain
from scanlight.gateware.drivers.planning.plan import Plan
from scanlight.gateware.drivers.trial.chip import TRIAL
from scanlight.gateware.frames.buffer import Banks
from scanlight.gateware.link.pins import FLASH_RESOURCE, LinkPins, on_flash_pins
from scanlight.gateware.panel import Panel, unknown
from scanlight.gateware.platforms.boards import ICEBREAKER, FpgaBoard, board_of
from scanlight.gateware.platforms.pads import Pin
from scanlight.gateware.protocol import TEST_PIN_BITS

_ONE_CHAIN = 6
_OUTDOOR_LINES = 16
_UART = (Pin("rx", "input", rest=1), Pin("tx", rest=1))


@dataclass(frozen=True)
class Design:
    panel: Panel
    plan: Plan
    board: FpgaBoard
    banks: Banks
    clock: Clock

    @cached_property
    def link_pins(self) -> LinkPins:
        return LinkPins.of(self.panel, self.board)

    @property
    def placed_pins(self) -> tuple[Pin, ...]:
        """Those that `[pins]` can move."""
        return self.plan.pins + self.link_pins.spi

    @property
    def controller_pins(self) -> tuple[Pin, ...]:
        return self.plan.pins + self.link_pins.all

    @property
    def pins(self) -> tuple[Pin, ...]:
        return self.controller_pins + _UART

    @property
    def most_pixels(self) -> int:
        """Spare outputs included."""
        return most_pixels_of(self.panel, self.board)

    @classmethod
    def of(cls, panel: Panel, clock: Clock = BOARD_CLOCK) -> Self:
        """Raises ValueError, with the cause and the cure, for a panel that cannot be driven."""
        if panel.chip == TRIAL.name:
            return cls._for_trials(panel, clock)
        if panel.chip not in CHIPS:
            raise unknown("chip", panel.chip, CHIPS)
        board = board_of(panel)
        too_large = ValueError(
            f"{panel.width}×{panel.height} is too many pixels: the {board.name} drives "
            f"{most_pixels_of(panel, board)} with this chip, unused outputs included; share the "
            "tiles out between boards, in a wall file (docs/walls.md)"
        )
        if panel.width * panel.height > most_pixels_of(panel, board):
            raise too_large
        _check_lanes(panel)

        plan = Plan.of(CHIPS[panel.chip], panel, clock)
        # A return wire gives way to a second chain or to SPI, unless the panel file asks for it.
        spi_pins = LinkPins.of(panel, board).spi
        taken = {board.pins.get(f"d{n}") for n in range(_ONE_CHAIN, plan.chain.pins)}
        taken |= {board.pins.get(pin.name) for pin in spi_pins}
        heard = tuple(
            number
            for number in plan.waveform.do_pins
            if f"do{number}" in panel.pins or board.pins.get(f"do{number}") not in {None, *taken}
        )
        if panel.do is None and heard != tuple(plan.waveform.do_pins):
            plan = Plan.of(plan.chip, replace(panel, do=heard), clock)
        if any(pin >> TEST_PIN_BITS for pin in plan.waveform.do_pins):
            raise ValueError(
                f"only do0 to do{(1 << TEST_PIN_BITS) - 1} can be heard: list fewer in do"
            )
        _check_pins(panel, plan, board)
        loads = board.load_warnings(plan.pins + spi_pins)
        plan = replace(plan, warnings=(*plan.warnings, *loads))

        banks = Banks.fit(plan.chain.samples, board.ram, plan.waveform.grouping)
        if banks is None:
            raise too_large
        return cls(panel, plan, board, banks, clock)

    @classmethod
    def _for_trials(cls, panel: Panel, clock: Clock) -> Self:
        plan, board = Plan.of(TRIAL, panel, clock), board_of(panel)
        _check_pins(panel, plan, board)
        return cls(panel, plan, board, Banks(plan.chain.samples, 2, deep=True), clock)


def most_pixels_of(panel: Panel, board: FpgaBoard) -> int:
    return (CHIPS[panel.chip].most_outputs or board.ram.size // 2) // panel.colors


def _check_lanes(panel: Panel) -> None:
    """More rows than one connector has lanes for can be wired in several ways, so it asks."""
    chip, size = CHIPS[panel.chip], f"{panel.width}×{panel.height}"
    if chip.usual_lanes == 1 or panel.layout is not None or f"d{_ONE_CHAIN}" in panel.pins:
        return
    lines = scanned_chain(
        panel, outputs=16, usual_lanes=chip.usual_lanes, most_lines=chip.most_lines
    ).lines
    lanes = panel.height // lines
    is_unstated = panel.scan is None and lanes * panel.colors > _ONE_CHAIN
    if is_unstated or (lines == MOST_LINES and lanes > 1 and panel.rows == "binary"):
        width = max(n for n in range(1, 65) if panel.width % n == 0)
        heights = (*range(1, USUAL_LINES), *range(USUAL_LINES, 2 * USUAL_LINES + 1, 2))
        height = max(n for n in heights if panel.height % n == 0)
        raise ValueError(
            f"how are the tiles of {size} chained? Under [layout], give their size, such as "
            f"tile_size = [{width}, {height}], and chain_per_row if each row of "
            "them has its own chain; scan is that of one tile. If it is a single tile, give its "
            "scan, and in rows its serial row driver"
        )
    if lanes in (4, 8) and lines <= _OUTDOOR_LINES and lanes * panel.colors > _ONE_CHAIN:
        raise ValueError(
            f"at 1/{lines} scan, {size} is usually an outdoor tile, folded onto two lanes: name "
            "its fold under [layout] (docs/layouts.md lists them). For tiles on parallel chains, "
            "give tiles and chain_per_row there"
        )


def _check_pins(panel: Panel, plan: Plan, board: FpgaBoard) -> None:
    spi_pins = LinkPins.of(panel, board).spi
    used = [pin.name for pin in plan.pins + spi_pins]
    for name in panel.pins:
        if name not in used and name not in ICEBREAKER.pins:
            raise unknown("signal in [pins]", name, used)
    if missing := [name for name in used if name not in board.pins]:
        if missing[0] in (pin.name for pin in spi_pins):
            raise ValueError(
                f"no SPI is known to be wired on the {board.name}: give {', '.join(missing)} a "
                'place under [pins], or leave out link = "spi"'
            )
        if board.connector_names and missing[0][1:].isdigit():
            raise ValueError(
                f"{plan.chain.lanes} lanes need {plan.chain.pins} data pins and {missing[0]} has "
                "no place: add it under [pins], or give the tiles' fold or chain under [layout]"
            )
        raise ValueError(f"no pin for {', '.join(missing)}: give each a place under [pins]")

    for pin in plan.pins + spi_pins:
        board.check(pin)

    platform = board.platform()
    if panel.standalone and (FLASH_RESOURCE, 0) not in platform.resources:
        raise ValueError(f"standalone needs a {FLASH_RESOURCE} resource: add one to the platform")
    # Every board has a flash on its configuration pins, which a signal would wake.
    owners = {
        number: f"the board's {resource}"
        for resource in ("uart", FLASH_RESOURCE, platform.default_clk)
        for number in board.resource_pins(resource).values()
    }
    owners |= {board.fpga_pin(name): name for name in on_flash_pins(board) if name in used}
    for name in used:
        if (owner := owners.setdefault(board.fpga_pin(name), name)) != name:
            raise ValueError(
                f"{name} and {owner} are both on {board.place(name)}: move one under [pins]"
            )
