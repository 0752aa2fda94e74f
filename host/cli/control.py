"""`scanlight info`."""

import json
from argparse import Namespace

from gateware.protocol import Flag
from host.board import Board
from host.cli.tables import print_table
from host.ports import SerialPort


def run_info(arguments: Namespace) -> None:
    with Board(SerialPort(arguments.port), arguments.baud) as board:
        status, described = board.link.query(), board.description
    panel = described.panel
    facts = {
        "board": panel.board + (" (simulated)" if described.simulated else ""),
        "port": board.link.port.name,
        "protocol_version": status.version,
        "baud_rate": board.link.baud,
        "panel": f"{panel.width}×{panel.height} {panel.chip}, 1/{described.chain.lines} scan, "
        f"{described.grey_bits} grey bits",
        "showing": "a picture" if status.has(Flag.LIT) else "nothing: dark until the next picture",
        "frames_shown": status.frames_shown,
        "frames_dropped": status.frames_dropped,
        "link_errors": status.link_errors,
    }
    if described.devices:
        missing = [
            name for n, name in enumerate(described.devices) if status.missing_devices >> n & 1
        ]
        facts["missing_devices"] = missing if arguments.json else ", ".join(missing) or "none"
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        print_table((name.replace("_", " ").capitalize(), value) for name, value in facts.items())
