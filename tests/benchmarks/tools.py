"""The two engines, and how long a user waits for `sim` and `build`."""

import time
from tempfile import TemporaryDirectory

import numpy as np

from scanlight import open_virtual
from scanlight.gateware.protocol import Op
from scanlight.host.bitstream.build import build
from scanlight.host.link.packets import encode_packet
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.trace import MS
from tests.benchmarks import content
from tests.benchmarks.tables import print_table
from tests.benchmarks.usage import usage_of

DEMO, PICTURE = "mbi5353", "docs/images/sunset.png"
RUN_MS = 3
FAMILIES = ("mbi5353", "al5958q", "al58263", "cfd435a", "al5887", "hub75", "icn2053", "fm6373")


def report():
    design = load_design(DEMO)
    (slow, expected), (fast, trace) = (_run(design, name) for name in ("amaranth", "compiled"))
    for name, wire in expected.wires.items():
        np.testing.assert_array_equal(trace[name].edges, wire.edges)
    print_table(
        ["Board time", "Amaranth, CPU s", "Compiled, CPU s", "Times faster"],
        [[f"{RUN_MS} ms", f"{slow:.2f}", f"{fast:.3f}", f"{slow / fast:.0f}"]],
    )
    print_table(
        ["Example", "Times slower than the board: still", "Streaming"],
        map(_pace, FAMILIES),
    )

    # This has YoWASP compile its tools, if it never has.
    build(design)
    with TemporaryDirectory() as folder:
        sim = usage_of("sim", DEMO, PICTURE, "-o", f"{folder}/demo.png")
        built = usage_of("build", DEMO, "-o", folder, SCANLIGHT_CACHE=f"{folder}/cache")
    print_table(
        ["Command", "CPU s", "Elapsed s"],
        [
            [name, f"{used.cpu:.1f}", f"{used.wall:.1f}"]
            for name, used in (("`sim`", sim), ("`build`", built))
        ],
    )


def _pace(name):
    board, row = open_virtual(name), [f"`{name}`"]
    board.show(content.noise(*board.size, 0))
    for step in (
        lambda: board.bench.sleep(0.01),
        lambda: board.stream(content.noise(*board.size, board.bench.time)),
    ):
        started, board_started = time.perf_counter(), board.bench.now()
        while (board_time := board.bench.now() - board_started) < 0.4:
            step()
        row.append(f"{(time.perf_counter() - started) / board_time:.1f}")
    assert board.violations == []
    return row


def _run(design, engine):
    bench = Bench(design, engine, record=True)
    body = content.noise(design.panel.width, design.panel.height, 0).tobytes()
    bench.write(encode_packet(Op.FRAME, 1, 0, body))
    start = time.process_time()
    bench.run(RUN_MS * MS)
    return time.process_time() - start, bench.trace
