"""HUB75 panels of plain shift registers: a latch, and outputs that sink while OE is low."""

from typing import ClassVar

import numpy as np

from scanlight.host.virtual.models.base import Hardware, Model
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.parts.hub75_port import CHIP_BITS, Hub75Port
from scanlight.host.virtual.models.parts.rows import Selection, row_driver, unpack_rows
from scanlight.host.virtual.models.parts.shift_chain import Latch
from scanlight.host.virtual.models.parts.sources import HUB75, RECORDED, each_from, habits
from scanlight.host.virtual.models.parts.timing import NEVER, Latest, Spacing
from scanlight.host.virtual.models.plain.planes import PlaneCounter
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Trace, Wire

DEAD_TIME_NS = 200
MIN_OE_NS = 40
LONGEST_DATA_LATCH = 3
OUTPUT_ON = 0x0040


class Hub75Model(Model):
    """Outputs are in shift order. OE is the wire `gck`.

    `register_lats` are the lengths of the register writes. The longest turns the outputs on.
    """

    outputs = CHIP_BITS
    register_lats: ClassVar[tuple[int, ...]] = ()
    sources = (
        HUB75
        | each_from(RECORDED, "command length", "LAT while OE is low", "row change while OE is low")
        # A shift register takes any modulation, and lets extra bits fall out at its far end.
        | habits("planes a cycle", "shortest plane", "clocks between latches")
        | habits("dead time", "OE width")
    )

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        super().__init__(hardware, rules)
        facts = hardware.facts
        self._register_lats = list(facts.get("register_lats", self.register_lats))
        self._dead_time_ns = facts.get("dead_time_ns", DEAD_TIME_NS)
        self._port = Hub75Port(hardware, self.rules)
        self._rows = row_driver(hardware)
        working = ~defective(hardware, self.outputs, "open", "short")
        self._counter = PlaneCounter(self.rules, working)
        self._oe_width = Spacing(self.rules, "OE width", facts.get("min_oe_ns", MIN_OE_NS))
        self._last_oe_rise, self._last_row_change = Latest(), Latest()

        shape = (hardware.pins, hardware.chips, CHIP_BITS)
        self._latched = np.random.default_rng(0).integers(0, 2, shape).astype(bool)
        self._enabled = np.full((*shape[:2], 1), not self._register_lats)
        self._ever_latched = False

    def feed(self, trace: Trace) -> dict[str, Wire]:
        sinking = [self._latched & self._enabled]
        data_latches: list[tuple[int, int]] = []
        clock_counts: list[tuple[int, int]] = []

        def obey(latch: Latch, clocks: int) -> None:
            if latch.edges in self._register_lats:
                self._write(latch)
            else:
                self._latched = latch.bits
                data_latches.append((latch.edges, latch.fall))
            if self._ever_latched:
                clock_counts.append((clocks, latch.fall))
            self._ever_latched = True
            sinking.append(self._latched & self._enabled)

        answer = self._port.feed(trace, obey)
        rows = self._rows.feed(trace)
        self._check_latches(data_latches, clock_counts)
        self._check_darkness(trace["gck"], trace["lat"], rows)
        outputs = np.array(sinking).reshape(len(sinking), -1)
        self._counter.glow = self.glow
        self.cycles += self._counter.feed(trace, rows, trace["lat"].falls, outputs)
        return answer

    def _write(self, latch: Latch) -> None:
        if latch.edges == max(self._register_lats):
            key = f"reg{self._register_lats.index(latch.edges) + 1}"
            stated = np.isin(latch.words, self.hardware.facts.get(key, ()))
            self._enabled = stated | (latch.words & OUTPUT_ON > 0)

    def _check_latches(
        self, data_latches: list[tuple[int, int]], clock_counts: list[tuple[int, int]]
    ) -> None:
        """Each entry is a count and its time."""
        check = self.rules.check
        if clock_counts:
            clocks, times = np.transpose(clock_counts)
            check("clocks between latches", "exactly", self._port.length, clocks, times, "clocks")
        if data_latches:
            edges, times = np.transpose(data_latches)
            if (stated := self.hardware.facts.get("latch_lat")) is None:
                check("command length", "max", LONGEST_DATA_LATCH, edges, times, "edges")
            else:
                check("command length", "exactly", stated, edges, times, "edges")

    def _check_darkness(self, oe: Wire, lat: Wire, rows: Selection) -> None:
        check, changes = self.rules.check, rows.changes
        self._oe_width.feed(oe.falls, oe.rises)
        # The latch is transparent, so the outputs would show the bits passing through.
        overlaps = (lat & ~oe).rises
        check("LAT while OE is low", "max", 0, np.ones(len(overlaps)), overlaps)
        while_lit = ~oe.before(changes) & ~oe.before(changes + 1)
        check("row change while OE is low", "max", 0, while_lit, changes)

        dark_since = self._last_oe_rise.at(oe.rises, oe.falls)
        moved = (self._last_row_change.at(changes, oe.falls) >= dark_since) & (dark_since != NEVER)
        self.rules.lasts("dead time", self._dead_time_ns, dark_since[moved], oe.falls[moved])

        times = np.union1d(oe.falls, changes[while_lit])
        rows_on = unpack_rows(rows.before(times + 1), self.hardware.lines).sum(axis=1)
        check("rows selected at once", "max", 1, rows_on, times, "rows")


class Fm6126aModel(Hub75Model):
    register_lats = (11, 12)


class Fm6127Model(Hub75Model):
    register_lats = (11, 12, 10)
