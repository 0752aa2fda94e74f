"""The board during a search: which bitstream it has, and what it is playing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.clock import BOARD_CLOCK
from scanlight.gateware.design import Design
from scanlight.gateware.drivers.trial.ops import SLOT, Order, OrderKind
from scanlight.gateware.protocol import BAUD_RATES, PAGE_WORDS, Area, Flag, Op
from scanlight.host.board.board import Board
from scanlight.host.errors import ScanlightError
from scanlight.host.frames.encoder import Frame
from scanlight.host.frames.packing import shortest
from scanlight.host.pictures.color import DIRECT
from scanlight.host.setup.questions import Exhibit, Trial
from scanlight.host.setup.tape import Tape, slots_of

# From the board as it is, if one answers, to that board with a design.
Switch = Callable[[Board | None, Design], Board]

_SAMPLE = OrderKind.SAMPLE << Order["kind"].offset


class Stage:
    def __init__(self, trials: Design, switch: Switch, board: Board | None = None) -> None:
        self._trials, self._switch, self._board = trials, switch, board
        self._running: str | None = None
        self._built: set[str] = set()
        self._lit: Trial | Exhibit | None = None

    @property
    def builds(self) -> int:
        return len(self._built)

    def board(self, design: Design | None = None) -> Board:
        """With that design, or else with the trial bitstream."""
        design = design or self._trials
        if self._board is None or self._running != repr(design.panel):
            board, self._board = self._board, None
            self._board = board = self._switch(board, design)
            self._running = repr(design.panel)
            self._built.add(self._running)
            if design is self._trials:
                direct = replace(board.settings, curve=DIRECT)
                board.link.deliver(Op.SETTINGS, direct.encode(design.panel))
        return self._board

    def board_for(self, shown: Trial | Exhibit) -> Board:
        return self.board(shown.design if isinstance(shown, Exhibit) else None)

    def prepare(self, shown: Trial | Exhibit) -> None:
        self.darken()
        self.board_for(shown)
        self._lit = shown
        if isinstance(shown, Trial):
            self._play(shown.prepare)

    def light(self, shown: Trial | Exhibit, repeats: bool = True) -> None:
        """Returns when it has shown once."""
        if isinstance(shown, Exhibit):
            self.board(shown.design).show(shown.picture, "linear")
            return
        if len(list(shown.loop.reels())) > 1:
            raise ScanlightError("this chain is too long for a trial: set up one tile first")
        self._play(shown.loop, OrderKind.AGAIN if repeats else OrderKind.END, shown.seconds)

    def darken(self) -> None:
        if isinstance(self._lit, Trial):
            self._play(self._lit.undo)
        elif self._board and (self._lit or not self._running):
            self._board.clear()
        self._lit = None

    def hear(self, tape: Tape) -> NDArray[np.bool_]:
        self.darken()
        heard, link = [np.zeros(0, np.uint8)], self.board().link
        for reel in tape.reels():
            self._send(reel)
            if count := int(np.count_nonzero(reel == _SAMPLE)):
                link.deliver(Op.TEST)
                link.wait_until(lambda reply: not reply.has(Flag.TESTING))
                page = np.frombuffer(link.read(Area.CAPTURE, 2 * PAGE_WORDS), np.uint8)
                # The last word holds its bits at the bottom.
                bits, whole = np.unpackbits(page), count - count % 16
                heard += [bits[:whole], bits[2 * whole + 16 - count : whole + 16]]
        return np.concatenate(heard).astype(bool)

    def close(self) -> None:
        if self._board:
            self._board.close()

    def _play(self, tape: Tape, last: OrderKind = OrderKind.END, seconds: float = 0) -> None:
        """Asking how far it is would only slow a simulated board, so its length is waited out."""
        port, played_at = self.board().link.port, 0.0
        for reel in tape.reels(last):
            self._send(reel)
            port.sleep(max(0, played_at - port.now()))
            played_at = port.now() + (seconds or BOARD_CLOCK.seconds(SLOT * slots_of(reel)))
        port.sleep(max(0, played_at - port.now()))
        self.board().confirm()

    def _send(self, reel: NDArray[np.uint16]) -> None:
        board = self.board()
        frame = Frame(Op.DEEP_FRAME, reel.astype(">u2").tobytes(), headroom=1)
        board.link.deliver(*shortest(frame, None, board.description.chain, max(BAUD_RATES)))
