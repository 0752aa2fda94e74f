"""A wall of simulated boards, in this process."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from scanlight.host.board.board import Board
from scanlight.host.link.ports import Port
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.models.rules import Finding
from scanlight.host.virtual.panel import Levels
from scanlight.host.wall.file import Spot
from scanlight.host.wall.member import Member
from scanlight.host.wall.wall import Wall


class VirtualWall(Wall):
    """All its boards start at one moment of board time. `cable` gives a bench's port."""

    def __init__(
        self, spots: Sequence[Spot], cable: Callable[[Bench], Port] = lambda bench: bench
    ) -> None:
        self.benches = {spot: Bench(spot.design) for spot in spots}
        self.ports = {spot: cable(bench) for spot, bench in self.benches.items()}
        super().__init__(
            {
                spot: partial(Board, port, panel=spot.design.plan.panel)
                for spot, port in self.ports.items()
            }
        )

    def sleep_until(self, moment: float, /) -> None:
        self._each(lambda member: member.board.sleep_until(moment))

    def levels(self) -> Levels:
        """The light of each LED over the PWM cycle that is under way."""
        levels = np.zeros((*self.size[::-1], 3), np.uint16)
        with self._turn():
            self.confirm()
            for spot in self.boards:
                self.benches[spot].panel.model.cycles.clear()
                levels[spot.part] = self.benches[spot].next_picture()[0]
        return levels

    @property
    def violations(self) -> list[Finding]:
        """The datasheets' rules that were broken so far."""
        rules = (bench.panel.model.rules for bench in self.benches.values())
        return [finding for each in rules for finding in each.violations]

    def _patience(self, members: Sequence[Member], with_answers: bool) -> None:
        """These boards cannot hang, and may be any number of times slower than real ones."""
