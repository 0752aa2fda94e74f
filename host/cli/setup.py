"""`scanlight setup`."""

import json
import shlex
import signal
import sys
from argparse import Namespace
from contextlib import closing, suppress

from scanlight.host.bitstream.flash import switch
from scanlight.host.board.board import Board
from scanlight.host.errors import InputError, NoBoard, ScanlightError
from scanlight.host.files import refuse_existing
from scanlight.host.link.link import OtherVersion
from scanlight.host.link.ports import SerialPort
from scanlight.host.panels.file import load_design
from scanlight.host.panels.layout import picture_size
from scanlight.host.progress import note, warn
from scanlight.host.setup.asker import Asker
from scanlight.host.setup.interview import Interview
from scanlight.host.setup.outcome import Outcome
from scanlight.host.setup.rehearsal import Rehearsal
from scanlight.host.setup.search import NOTHING_LIT, NothingLit, search
from scanlight.host.setup.stage import Stage
from scanlight.host.setup.stated import Stated
from scanlight.host.setup.terminal import Terminal

_WARNING = (
    "setup sends the panel commands that may be wrong for it, and a wrong one can write anything "
    "into a gain register. Power the panel from a current-limited supply, set just above what it "
    "draws when dark, and switch it off and on once. setup flashes the board, lights a few LEDs "
    "faintly, and asks what you see. If anything gets warm, switch the panel off."
)


def run_setup(arguments: Namespace) -> None:
    refuse_existing(arguments.write)
    stated = Stated.read(arguments.panel)
    owner: Rehearsal | Terminal
    if arguments.really:
        owner = _rehearsal(stated, arguments.really)
        stage = owner.stage
        note(_WARNING)
    else:
        stage = _stage(stated, arguments.port, arguments.baud)
        owner = Terminal(stage)

    interview = Interview(owner, arguments.answers)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with closing(stage):
        try:
            if isinstance(owner, Terminal):
                owner.agree(_WARNING)
            outcome = interview.conduct(lambda: search(Asker(interview, stage.hear), stated))
            paths = outcome.write(arguments.write)
        except (KeyboardInterrupt, EOFError, ScanlightError, NothingLit) as error:
            _stop(stage, error, _resumption(arguments, interview.answers))
            raise
        if isinstance(owner, Terminal):
            stage.prepare(outcome.test_picture)
            stage.light(outcome.test_picture)

    facts = {"questions": interview.questions, "builds": stage.builds}
    worst = round(owner.worst_current, 4) if isinstance(owner, Rehearsal) else None
    if arguments.json:
        more = {"worst_current": worst, "found": outcome.found, "files": list(map(str, paths))}
        print(json.dumps(facts | more, indent=2))
    else:
        _report(outcome, " and ".join(map(str, paths)), worst, **facts)


def _rehearsal(stated: Stated, source: str) -> Rehearsal:
    truth = load_design(source)
    if (size := picture_size(truth.panel)) != stated.size:
        raise InputError(
            f"{source} is {size[0]}×{size[1]}, and the panel file {stated.size[0]}×"
            f"{stated.size[1]}: the size is what an owner knows, so give both the same"
        )
    return Rehearsal(stated.trial_design, truth)


def _stage(stated: Stated, port: str | None, baud: int | None) -> Stage:
    board = None
    with suppress(NoBoard, OtherVersion):
        board = Board(SerialPort(port), baud)
    return Stage(stated.trial_design, lambda old, design: switch(old, design, port, baud), board)


def _stop(stage: Stage, cause: BaseException, resumption: str) -> None:
    try:
        stage.darken()
        state = "The panel is dark"
    except (KeyboardInterrupt, ScanlightError):
        state = "The panel may be lit, so switch it off"
    if isinstance(cause, NothingLit):
        print(f"\n{NOTHING_LIT}", file=sys.stderr)
        raise ScanlightError("nothing lit, so no file was written") from None
    print(f"\n{state}. To go on from here, run\n  {resumption}", file=sys.stderr)
    if isinstance(cause, EOFError):
        raise ScanlightError("the input ended before the answers did: run setup in a terminal")


def _resumption(arguments: Namespace, answers: list[int]) -> str:
    words = ["scanlight", "setup", arguments.panel, "--write", str(arguments.write)]
    given = {name: getattr(arguments, name) for name in ("port", "baud", "really")}
    for name, value in (given | {"answers": ",".join(map(str, answers))}).items():
        words += [f"--{name}", str(value)] if value else []
    return shlex.join(words)


def _report(outcome: Outcome, files: str, worst: float | None, questions: int, builds: int) -> None:
    print(f"Wrote {files}, after {questions} questions and {builds} builds.")
    if worst is None:
        print("The board is flashed for it, and shows the test picture.")
    else:
        print(f"The worst mean current of an LED was {worst:.0%} of full white's.")
    for warning in outcome.design.plan.warnings:
        warn(warning)
