"""Programming the board that was named, with its panel dark, and seeing that it took."""

import time
from dataclasses import replace

from scanlight.gateware.design import Design
from scanlight.gateware.platforms.boards import BOARDS
from scanlight.gateware.protocol import STORE_OFFSET
from scanlight.host.bitstream.build import DEFAULT_SEED, build
from scanlight.host.bitstream.programmers import Programmer
from scanlight.host.board.board import Board
from scanlight.host.errors import NoBoard, ScanlightError
from scanlight.host.link.link import OtherVersion
from scanlight.host.link.ports import SerialPort
from scanlight.host.link.usb import UsbBoard, board_at, only_board, plugged_in
from scanlight.host.link.virtual_flash import BITSTREAM, send_content
from scanlight.host.panels.description import Description
from scanlight.host.progress import note, warn

# Seconds for the FPGA to start, and for the system to give the serial port back.
_START_UP, _PAUSE = 5.0, 0.2


def flash(design: Design, seed: int, port: str | None, baud: int | None) -> None:
    """Returns only once the board has described itself as this design."""
    kind = design.board.programmer
    if port is None and plugged_in():
        port = only_board().uart
    usb = board_at(port) if port else None
    programmer = Programmer(kind, _to_program(kind, design.board.name, port, usb))
    for warning in design.plan.warnings:
        warn(warning)
    bitstream = build(design, seed).bitstream.read_bytes()

    _blank_if_running(usb.uart if usb else port, baud, is_real=usb is not None)
    programmer.write(bitstream)
    described = _description_after_start(usb, port, baud, programmer.name)
    wanted = Description.decode(Description.of(design).encode())
    if replace(described, simulated=False) != wanted:
        panel = described.panel
        raise ScanlightError(
            f"{programmer.name} reported no error, but the board runs another bitstream, for "
            f"{panel.width}×{panel.height} {panel.chip}: check its jumpers, and flash again"
        )


def switch(board: Board | None, design: Design, port: str | None, baud: int | None) -> Board:
    """The same board with another bitstream, if it is a virtual one too. That closes `board`."""
    if board and board.description.simulated and not board_at(board.link.port.name):
        send_content(board.link.port, BITSTREAM + Description.of(design).packed())
        board.close()
    else:
        if board:
            board.close()
        flash(design, DEFAULT_SEED, port, baud)
    return Board(SerialPort(port), baud, design.plan.panel)


def store(board: Board, content: bytes) -> None:
    """Write content behind a running board's bitstream. That closes the board."""
    described, port = board.description, board.link.port
    usb = board_at(port.name)
    if described.simulated and not usb:
        send_content(port, content)
        return
    kind = described.programmer
    programmer = Programmer(kind, _to_program(kind, described.panel.board, port.name, usb))
    # Programming stops the scan.
    board.clear()
    board.close()
    programmer.write(content, STORE_OFFSET)


def _to_program(kind: str, name: str, port: str | None, usb: UsbBoard | None) -> UsbBoard | None:
    """None if no bridge is in sight, and so none can be mistaken for it."""
    if usb and usb.bridge.programmer != kind:
        raise ScanlightError(
            f"the board on {usb.uart} has an {usb.bridge.name}, so it is no {name}: check --port, "
            "and board in the panel file"
        )
    candidates = [each for each in plugged_in() if each.bridge.programmer == kind]
    if usb or not candidates:
        return usb
    # A board of the user's own may have its UART and its programmer on two cables.
    if name not in BOARDS and len(candidates) == 1:
        SerialPort(port).close()
        return candidates[0]
    raise ScanlightError(
        f"{port} is no port of a board that can be programmed, so nothing was written: "
        f"choose {' or '.join(each.uart for each in candidates)} with --port"
    )


def _blank_if_running(port: str | None, baud: int | None, is_real: bool) -> None:
    """Programming stops the scan, and a row that is lit then stays lit."""
    try:
        board = Board(SerialPort(port), baud)
    except NoBoard:
        note("No running scanlight found, so there is no panel to blank.")
        return
    except OtherVersion:
        warn("the board runs another version, so its panel cannot be blanked: keep it switched off")
        return
    with board:
        if board.description.simulated and not is_real:
            raise ScanlightError(f"{port} is a virtual board: start a new one for another panel")
        board.clear()
    note("The panel is dark.")


def _description_after_start(
    usb: UsbBoard | None, port: str | None, baud: int | None, programmer: str
) -> Description:
    deadline = time.monotonic() + _START_UP
    while True:
        if usb:
            # Its port may come back under another name.
            uarts = (each.uart for each in plugged_in() if usb.serial and each.serial == usb.serial)
            port = next(uarts, usb.uart)
        try:
            with Board(SerialPort(port), baud) as board:
                return board.description
        except ScanlightError as error:
            if time.monotonic() > deadline:
                cause = str(error).rpartition(": ")[0] or error
                raise ScanlightError(
                    f"{programmer} reported no error, but the new bitstream is not known to run "
                    f"({cause}): power the board again, and ask `scanlight info`"
                ) from None
        time.sleep(_PAUSE)
