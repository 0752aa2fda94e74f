"""The two engines, and how long a user waits for `sim` and `build`."""

import time
from tempfile import TemporaryDirectory

import numpy as np

from scanlight.gateware.protocol import Op
from scanlight.host.bitstream.build import build
from scanlight.host.link.packets import encode_packet
from scanlight.host.panels.file import load_design
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.trace import MS
from tests.benchmarks import content
from tests.benchmarks.tables import marked, print_table
from tests.benchmarks.usage import usage_of

DEMO, PICTURE = "mbi5353", "docs/images/sunset.png"
RUN_MS = 3


def report():
    design = load_design(DEMO)
    (slow, expected), (fast, trace) = (_run(design, name) for name in ("amaranth", "cxxrtl"))
    for name, wire in expected.wires.items():
        np.testing.assert_array_equal(trace[name].edges, wire.edges)
    ratio = marked(f"{slow / fast:.0f}", slow / fast >= 100)
    print_table(
        ["Board time", "Amaranth, CPU s", "Compiled, CPU s", "Times faster, ≥ 100"],
        [[f"{RUN_MS} ms", f"{slow:.2f}", f"{fast:.3f}", ratio]],
    )

    # This has YoWASP compile its tools, if it never has.
    build(design)
    with TemporaryDirectory() as folder:
        sim = usage_of("sim", DEMO, PICTURE, "-o", f"{folder}/demo.png")
        built = usage_of("build", DEMO, "-o", folder, SCANLIGHT_CACHE=f"{folder}/cache")
    print_table(
        ["Command", "CPU s", "Elapsed s", "Target"],
        [
            [name, f"{used.cpu:.1f}", marked(f"{used.wall:.1f}", used.wall <= most), most]
            for name, used, most in (("`sim`", sim, 10), ("`build`", built, 30))
        ],
    )


def _run(design, engine):
    bench = Bench(design, engine, record=True)
    body = content.noise(design.panel.width, design.panel.height, 0).tobytes()
    bench.write(encode_packet(Op.FRAME, 1, 0, body))
    start = time.process_time()
    bench.run(RUN_MS * MS)
    return time.process_time() - start, bench.trace
