"""Draws docs/images/waveform.svg from simulated pins: python -m tests.waveform_picture"""

import numpy as np

from scanlight import VirtualBoard
from scanlight.host.virtual.trace import NS, US
from tests.support import ROOT, design_of, random_picture

PATH = ROOT / "docs/images/waveform.svg"

_LABELS = {
    "dck": "DCK (CLK)",
    "lat": "LAT",
    "d0": "d0: lane 0",
    "d1": "d1: lane 1",
    "gck": "GCK (OE)",
    "a0": "a0 (A): the line",
}
_LEFT, _WIDTH, _ROW, _HIGH = 130, 750, 26, 15
_INK, _MARK = "#1f4e79", "#b3401a"


class Strip:
    """The pins from `start` to `end`, below `top`."""

    def __init__(self, trace, start, end, top, title):
        self.start, self.end, self.top = start, end, top
        self.bottom = top + 50 + _ROW * len(_LABELS)
        title += f": {(end - start) / US:.3g} µs across"
        self.shapes = [f'<text x="10" y="{top + 14}" font-weight="bold">{title}</text>']
        for row, (name, label) in enumerate(_LABELS.items(), 1):
            self._wire(trace[name].between(start, end), top + 42 + _ROW * row, label)

    def x(self, time):
        return round(_LEFT + _WIDTH * (time - self.start) / (self.end - self.start))

    def _wire(self, wire, low, label):
        """Edges that share a pixel are drawn as one stroke."""
        path, high = f"M{_LEFT} {low - _HIGH * int(wire.initial)}", wire.initial
        places, counts = np.unique([self.x(time) for time in wire.edges], return_counts=True)
        for x, count in zip(places, counts, strict=True):
            path += f"H{x}V{low if high else low - _HIGH}"
            if count % 2:
                high = not high
            else:
                path += f"V{low - _HIGH if high else low}"
        self.shapes += [
            f'<text x="10" y="{low - 3}">{label}</text>',
            f'<path d="{path}H{_LEFT + _WIDTH}" fill="none" stroke="{_INK}"/>',
        ]

    def mark(self, start, end, text, above=False):
        left, right = self.x(start), self.x(end)
        y, tick, words = (self.top + 44, 5, -5) if above else (self.bottom + 4, -5, 15)
        self.shapes += [
            f'<path d="M{left} {y + tick}V{y}H{right}V{y + tick}" fill="none" stroke="{_MARK}"/>',
            f'<text x="{(left + right) // 2}" y="{y + words}" text-anchor="middle" '
            f'fill="{_MARK}">{text}</text>',
        ]


def draw():
    design = design_of(chip="mbi5353", width=16, height=4, scan=2, grey_bits=13)
    board = VirtualBoard(design, record=True)
    board.show(random_picture(design), "linear")
    assert board.violations == []
    trace = board.bench.trace
    dck, gck, lat, rows = (trace[name] for name in ("dck", "gck", "lat", "a0"))

    # The last load of a frame, and the PWM cycle that it falls in.
    under_lat = np.searchsorted(dck.edges, lat.falls) - np.searchsorted(dck.edges, lat.rises)
    last_latch = np.flatnonzero(under_lat == 1)[-1]
    load_start, load_end = lat.falls[[last_latch - 16 * design.plan.chain.lines, last_latch]]
    cycle = next(each for each in board.bench.panel.model.cycles if each.end > load_end)
    changes = rows.edges[rows.edges > cycle.start + US]
    whole = Strip(trace, cycle.start - 8 * US, cycle.end + 8 * US, 8, "One cycle")
    whole.mark(cycle.start, cycle.end, "cycle: every LED gets its whole level", above=True)
    whole.mark(changes[0], changes[1], "visit of line 1")
    whole.mark(changes[3], changes[4], "visit of line 0")
    whole.mark(load_start, load_end, "the next frame loads")

    change = rows.edges[rows.edges > load_start + 3 * US][0]
    close = Strip(trace, change - 1500 * NS, change + 1900 * NS, 268, "A change of line")
    after = gck.edges.searchsorted(change)
    close.mark(gck.edges[after - 2], gck.edges[after], "dead time: no LED is lit")
    edges = dck.edges[dck.edges > lat.falls[lat.falls < change][-1]]
    half_bit = (edges[1] - edges[0]) // 2
    close.mark(edges[0] - half_bit, edges[15] + half_bit, "level: one LED's 16 bits", above=True)

    return "\n".join(
        [
            '<svg xmlns="http://www.w3.org/2000/svg" width="900" height="510" '
            'font-family="sans-serif" font-size="13">',
            '<rect width="900" height="510" fill="white"/>',
            *whole.shapes,
            *close.shapes,
            "</svg>\n",
        ]
    )


if __name__ == "__main__":
    PATH.write_text(draw(), "utf-8")
