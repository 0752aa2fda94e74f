"""`scanlight diagnose`."""

import json
from argparse import Namespace
from dataclasses import asdict

from scanlight.host.board.diagnosis import Fault
from scanlight.host.board.fault_map import fault_map
from scanlight.host.cli.connection import open_shared
from scanlight.host.cli.tables import counted, print_table
from scanlight.host.pictures.drawing import save_picture

FAULTS_FOUND = 3


def run_diagnose(arguments: Namespace) -> int:
    with open_shared(arguments) as board:
        faults = board.diagnose()
    if arguments.json:
        print(json.dumps({"faults": [asdict(fault) for fault in faults]}, indent=2))
    elif faults:
        print_table([("Pixel", "Colour", "Kind", "Look at", ""), *map(_row, faults)])
        print(f"\n{counted(len(faults), 'fault')}. Chips count from the far end of their chain.")
    else:
        print("No faults.")
    if arguments.output:
        save_picture(fault_map(board.size, faults), arguments.output)
    return FAULTS_FOUND if faults else 0


def _row(fault: Fault) -> tuple[str, ...]:
    pixel = "-" if fault.x is None else f"{fault.x},{fault.y}"
    place = f"do{fault.data_pin}" if fault.chip is None else f"d{fault.data_pin} chip {fault.chip}"
    if number := getattr(fault, "board", None):
        place = f"board {number} {place}"
    return pixel, fault.color or "-", fault.kind, f"{place} {fault.output or ''}", fault.detail
