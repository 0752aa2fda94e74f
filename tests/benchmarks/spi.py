"""Streams by SPI, through pyftdi and the FT2232H model, in board time."""

import numpy as np

from scanlight.host.bitstream.build import build
from scanlight.host.board.board import Board
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.trace import SECOND
from tests.benchmarks import content
from tests.benchmarks.link import judged
from tests.benchmarks.tables import print_table
from tests.support import design_of

_LONGEST_QUERY = 20
_LARGE = dict(width=128, height=128, link="spi")


def stream(design, make_picture, count, usb_rate=None):
    """`usb_rate` is the bytes a second that USB brings, if that is less than SPI takes."""
    panel, bench = design.panel, Bench(design)
    first, *pictures = (make_picture(panel.width, panel.height, n) for n in range(count + 1))
    bridge = Bridge(bench)
    if usb_rate:
        bridge.mpsse.top_bytes_per_second = usb_rate
    board = Board(bridge)
    board.stream(first, "linear")
    board.confirm()

    sizes, arrivals, shift = [], [], bench.spi.shift

    def timed_shift(start, data, *rest):
        end = shift(start, data, *rest)
        if len(data) > _LONGEST_QUERY:
            sizes.append(len(data))
            arrivals.append(end)
        return end

    bench.spi.shift = timed_shift
    bench.panel.model.cycles.clear()
    for picture in pictures:
        board.stream(picture, "linear")
    return judged(bench, first, pictures, sizes, arrivals)


def report():
    def row(chip, name, usb_rate):
        design = design_of(chip=chip, **_LARGE, **({} if chip == "mbi5353" else {"scan": 32}))
        run = stream(design, getattr(content, name), 12, usb_rate)
        return [
            *(f"`{chip}`", name.capitalize(), f"{usb_rate / 1e6:g}" if usb_rate else "3.75"),
            *(f"{np.mean(run.sizes):,.0f}", run.shown, f"{run.fps:.1f}"),
            f"{SECOND / run.cycle_time:.1f}",
        ]

    cases = [("mbi5353", "noise", rate) for rate in (None, 3e6, 2e6)]
    cases += [("mbi5353", "text", None), ("icn2053", "noise", None), ("hub75", "noise", None)]
    header = ["128×128", "Content", "MB/s", "Bytes a frame", "Shown", "Frames/s", "Cycles/s"]
    print_table(header, (row(*case) for case in cases))

    def cost(link, standalone):
        panel = _LARGE | dict(chip="mbi5353", link=link, standalone=standalone)
        built = build(design_of(**panel)).report
        return [
            *(f"`{link}`" + ", `standalone`" * standalone, f"{built.logic_cells:,}", built.bram),
            *(f"{built.fmax_mhz:.1f}", f"{built.spi_fmax_mhz:.1f}" if link == "spi" else ""),
        ]

    header = ["128×128 `mbi5353`", "Logic cells", "Block RAMs", "MHz, of 48", "SCK MHz, of 30"]
    print_table(header, (cost(link, each) for each in (False, True) for link in ("uart", "spi")))
