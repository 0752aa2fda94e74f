"""The commands that do more with `--wall` than to open a wall in place of a board."""

import json
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from scanlight.host.bitstream.build import build
from scanlight.host.bitstream.flash import flash, store
from scanlight.host.board.board import Board
from scanlight.host.board.sharing import Guest
from scanlight.host.cli import plan
from scanlight.host.cli.connection import reached, whoever_holds
from scanlight.host.cli.control import print_facts, print_settings, read_changes
from scanlight.host.cli.pattern import pattern_name, step_through
from scanlight.host.cli.pictures import target_of
from scanlight.host.cli.store import clips_to_store, content_of
from scanlight.host.cli.tables import counted, print_table
from scanlight.host.errors import NoBoard
from scanlight.host.link.link import NoAnswer
from scanlight.host.link.ports import SerialPort
from scanlight.host.pictures.patterns import still_pattern
from scanlight.host.wall.controls import checked_changes, merged, wall_facts
from scanlight.host.wall.file import Spot, load_wall, wall_size
from scanlight.host.wall.finding import check_panel, naming, open_spot, port_of
from scanlight.host.wall.patterns import boards_pattern, walk_wall
from scanlight.host.wall.wall import Wall


def run_plan(arguments: Namespace) -> None:
    spots = load_wall(arguments.wall)
    if arguments.json:
        facts = {
            spot: {"serial": spot.serial, "port": spot.port, **plan.plan_facts(spot.design)}
            for spot in spots
        }
        print(json.dumps(wall_facts(spots, facts), indent=2))
        return
    _print_spots(spots)
    slowest = max(spots, key=lambda spot: spot.design.plan.waveform.frame_time)
    rate = 1 / slowest.design.plan.waveform.frame_time
    print(f"  Up to {rate:.1f} new pictures a second, as on {slowest}")
    alike: dict[str, list[Spot]] = {}
    for spot in spots:
        alike.setdefault(repr(spot.design.panel), []).append(spot)
    for group in alike.values():
        print(f"\n== {', '.join(map(str, group))}\n")
        plan.run_plan(Namespace(panel=group[0].design, json=False))


def run_flash(arguments: Namespace) -> None:
    """Nothing is written unless every board is there, and every bitstream built."""
    spots = load_wall(arguments.wall)
    for spot in spots:
        with naming(spot):
            SerialPort(port_of(spot)).close()
    for spot in spots:
        with naming(spot):
            build(spot.design, arguments.seed)
    for spot in spots:
        with naming(spot):
            flash(spot.design, arguments.seed, port_of(spot), arguments.baud)
        print(f"Flashed {spot}.", flush=True)
    print("The wall stays dark until it gets a picture, such as the pattern `boards`.")


def run_pattern(arguments: Namespace) -> None:
    name = pattern_name(arguments)
    with Wall.open(load_wall(arguments.wall), arguments.baud) as wall:
        if name == "walk":
            step_through(wall, walk_wall(wall), arguments)
        elif name == "boards":
            wall.show(boards_pattern(wall.spots), arguments.gamma)
            _print_spots(wall.spots)
        else:
            wall.show(still_pattern(name, wall.size), arguments.gamma)


def run_store(arguments: Namespace) -> None:
    clips, spots = clips_to_store(arguments), load_wall(arguments.wall)
    with ExitStack() as stack:
        contents = {}
        for spot in spots:
            with naming(spot):
                board = stack.enter_context(open_spot(spot, arguments.baud))
                target = target_of(arguments, wall_size(spots), board.gamma)
                contents[spot] = board, content_of(clips, target, board, spot.part)
        for spot, (board, content) in contents.items():
            with naming(spot):
                store(board, content)
            print(f"Stored {len(content):,} bytes on {spot}.", flush=True)


@whoever_holds
def run_info(arguments: Namespace) -> None:
    spots = load_wall(arguments.wall)
    with _reached(spots, arguments.baud) as boards:
        facts = {spot: board.info() for spot, board in boards.items()}
        if arguments.json:
            print(json.dumps(wall_facts(spots, facts), indent=2))
            return
        _print_spots(spots)
        for spot, own in facts.items():
            print(f"\n== {spot}")
            print_facts(own)


@whoever_holds
def run_set(arguments: Namespace) -> None:
    changes = dict(read_changes(arguments.changes))
    with _reached(load_wall(arguments.wall), arguments.baud) as boards:
        makers = checked_changes(boards, changes, arguments.force)
        print_settings(merged([make() for make in makers.values()]), changes)


@contextmanager
def _reached(spots: Sequence[Spot], baud: int | None) -> Iterator[dict[Spot, Board | Guest]]:
    """Those that are there. A missing one is an error only afterwards, as a show goes on too."""
    boards, missing = {}, []
    with ExitStack() as stack:
        for spot in spots:
            try:
                with naming(spot):
                    board = stack.enter_context(reached(port_of(spot), baud, None))
                    check_panel(spot, board.description)
                boards[spot] = board
            except (NoBoard, NoAnswer) as error:
                missing.append(str(error))
        if boards:
            yield boards
    if missing:
        raise NoBoard("; ".join(missing))


def _print_spots(spots: Sequence[Spot]) -> None:
    print("{}×{} wall of {}".format(*wall_size(spots), counted(len(spots), "board")))
    rows = [
        (
            *(spot.number, spot.name, "{},{}".format(*spot.at)),
            "{}×{} {}".format(*spot.size, spot.design.panel.chip),
            f"serial {spot.serial}" if spot.serial else spot.port or "no serial or port yet",
        )
        for spot in spots
    ]
    print_table([("Board", "Name", "At", "Panel", "Found by"), *rows], indent="  ")
