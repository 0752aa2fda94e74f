"""`set` and `info` from another process, through the one that holds the board.

The guest checks a change against the chip's limits, so that the holder never stalls its show to
load the chips.
"""

import weakref
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from scanlight.host.board.board import Board
from scanlight.host.errors import ScanlightError
from scanlight.host.frames.settings import Settings
from scanlight.host.link.holder import Message, ask_holder
from scanlight.host.link.ports import SerialPort
from scanlight.host.panels.description import Description


class NoHolder(ScanlightError):
    """No process holds the board, or none does any more."""


def shared(board: Board) -> Board:
    """From now on it answers guests."""
    # A board that its program drops without closing must still let go of the port.
    reference = weakref.ref(board)
    if isinstance(board.link.port, SerialPort):
        board.link.port.share(lambda request: _answer(reference(), request))
    return board


def _answer(board: Board | None, request: Message) -> Message:
    if board is None:
        raise ScanlightError("the board is closed")
    match request:
        case {"ask": "info"}:
            return {"info": board.info()}
        case {"ask": "state"}:
            described = board.description.packed().hex()
            return {"description": described, "settings": asdict(board.settings)}
        case {"ask": "adjust", "changes": dict(changes), "registers": list(registers)}:
            is_dimmed = board.adjust(changes, tuple(registers))
            return {"is_dimmed": is_dimmed, "settings": asdict(board.settings)}
    raise ScanlightError("another version of scanlight holds the board: stop it")


class Guest:
    """The board that another process holds. Whatever is asked may raise NoHolder."""

    def __init__(self, port: str) -> None:
        self._port = port
        self.description = Description.decode(bytes.fromhex(self._ask("state")["description"]))

    def info(self) -> dict[str, Any]:
        answer = self._ask("info")
        return {**answer["info"], "held_by": answer["process"]}

    def set(self, *, force: bool = False, **changes: Any) -> dict[str, Any]:
        from scanlight.host.board.tuning import tune

        return tune(self, changes, force)

    def adjust(self, changes: Mapping[str, Any], registers: tuple[int, ...]) -> bool:
        return bool(self._ask("adjust", changes=changes, registers=registers)["is_dimmed"])

    def _ask(self, what: str, **details: Any) -> Message:
        if not (answer := ask_holder(self._port, {"ask": what, **details})):
            raise NoHolder(f"no process holds {self._port}")
        if "settings" in answer:
            self.settings = Settings(()).updated(answer["settings"])
        return answer
