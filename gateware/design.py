"""A panel's plan, fitted onto its board."""

from dataclasses import dataclass
from typing import Self

from gateware.drivers import CHIPS
from gateware.drivers.chip import Plan
from gateware.frame_buffer import Banks
from gateware.panel import Panel, unknown
from gateware.platforms.boards import Board, board_of
from gateware.platforms.pads import Pin

_UART = (Pin("rx", "input", rest=1), Pin("tx", rest=1))


@dataclass(frozen=True)
class Design:
    panel: Panel
    plan: Plan
    board: Board
    banks: Banks

    @property
    def pins(self) -> tuple[Pin, ...]:
        return self.plan.pins + _UART

    @classmethod
    def of(cls, panel: Panel) -> Self:
        """Raises ValueError, with the cause and the cure, for a panel that cannot be driven."""
        if panel.chip not in CHIPS:
            raise unknown("chip", panel.chip, CHIPS)
        board = board_of(panel)

        per_pixel = 1 if panel.mono else 3
        most = board.ram.size // 2 // per_pixel
        too_large = ValueError(
            f"{panel.width}×{panel.height} is too many pixels: the {board.name} holds {most}, "
            "unused outputs included; split the panel between boards"
        )
        if panel.width * panel.height > most:
            raise too_large
        plan = CHIPS[panel.chip].plan(panel)

        if any(pin.name not in board.pins for pin in plan.pins):
            data_pins = sum(name[0] == "d" and name[1:].isdigit() for name in board.pins)
            raise ValueError(
                f"{plan.chain.lanes} lanes need {plan.chain.pins} data pins and the {board.name} "
                f"has {data_pins}: raise scan, or chain the panels side by side"
            )
        banks = Banks.fit(plan.chain.samples, board.ram.less(plan.waveform.ram_bytes))
        if banks is None:
            raise too_large
        return cls(panel, plan, board, banks)
