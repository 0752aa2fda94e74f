"""Time and memory at ten times the usual size."""

from pathlib import Path
from tempfile import TemporaryDirectory

from scanlight.host.panels.file import load_design
from scanlight.host.virtual.simulate import VirtualBoard
from scanlight.host.virtual.trace import MS
from tests.benchmarks import content, preparation
from tests.benchmarks.tables import print_table
from tests.benchmarks.tools import PICTURE
from tests.benchmarks.usage import usage_of
from tests.host.learn.recordings import as_sigrok, cut, without
from tests.support import write_panel

_RECORDING = 40 * MS
_SAMPLE_RATE = 96e6


def report():
    jobs = {
        "Preparation of a sprite frame, 128×64 → 1280×64": _preparation,
        "`sim`, 64×32 → 320×64": _sim,
        "`learn`, 40 ms → 400 ms": _learn,
    }
    with TemporaryDirectory() as folder:
        print_table(
            ["Job", "CPU s", "Growth", "Peak MB", "Growth"],
            (_row(name, *job(Path(folder))) for name, job in jobs.items()),
        )


def _row(name, usual, large):
    time_growth, memory_growth = (
        after / before for before, after in zip(usual, large, strict=True)
    )
    return [
        name,
        f"{usual[0]:.3g} → {large[0]:.3g}",
        f"{time_growth:.1f}",
        f"{usual[1] / 1e6:,.1f} → {large[1] / 1e6:,.1f}",
        f"{memory_growth:.1f}",
    ]


def _preparation(_folder):
    return [preparation.cost(content.sprite, times) for times in (1, 10)]


def _sim(folder):
    for panel in (
        "mbi5353",
        write_panel(folder / "large.toml", chip="mbi5353", width=320, height=64),
    ):
        used = usage_of("sim", panel, PICTURE, "-o", folder / "sim.png")
        yield used.cpu, used.peak_bytes


def _learn(folder):
    board = VirtualBoard(load_design("icn2053"), record=True)
    while board.bench.time < 10 * _RECORDING:
        board.stream(content.noise(*board.size, board.bench.time))
    trace = without(board.bench.trace, "rx", "tx")
    for times in 1, 10:
        path = as_sigrok(folder / "pins.sr", cut(trace, 0, times * _RECORDING), _SAMPLE_RATE)
        used = usage_of("learn", path, "-o", folder / "learnt.png")
        yield used.cpu, used.peak_bytes
