"""Whatever the link brings, nothing unchecked is shown. docs/safety.md says what this means."""

from dataclasses import replace

import pytest
from amaranth import Assert, Module, Signal, Value
from amaranth.lib import wiring

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.frames.buffer import FrameBuffer
from scanlight.gateware.frames.level_tables import LevelTables
from scanlight.gateware.frames.plane_tables import PlaneTables
from scanlight.gateware.frames.readers import SampleReader
from scanlight.gateware.packet import Kind
from scanlight.host.panels.file import load_design
from tests.gateware.drivers.cases import PANELS, design_named
from tests.gateware.proofs.prover import opened, plant_bug, verdict
from tests.support import quick_first


def shape_of(design, count=None):
    return replace(design.banks, count=count or design.banks.count), design.plan.chain


SHAPES = {shape_of(load_design(chip)): chip for chip in CHIPS}
SHAPES[shape_of(load_design("mbi5353"), count=2)] = "two banks"
SHAPES |= {shape_of(design_named(name)): name for name in PANELS if name.startswith("hub")}


def with_levels(m, frames, banks, chain):
    """Gives whether the driver gets any light, and what the driver moves."""
    m.submodules.reader = reader = SampleReader(banks)
    m.submodules.tables = tables = LevelTables(chain)
    wiring.connect(m, reader.frame, frames.shown_frame)
    wiring.connect(m, reader.samples, tables.samples)
    m.d.comb += [reader.restart.eq(frames.take), tables.restart.eq(frames.take)]
    return tables, tables.levels.valid & tables.levels.payload.any(), [tables.levels.ready]


def with_planes(m, frames, banks, chain):
    """What the reader gives the tables is free too."""
    m.submodules.tables = tables = PlaneTables(banks.grouping, banks.deep)
    planes = tables.planes
    free = [frames.shown_frame.position, tables.deep, tables.fetched, tables.group.as_value()]
    return tables, planes.valid & planes.column.any(), [*free, planes.run, planes.bit]


def prove(banks, chain, *claims):
    """The packet's signals are free, which is more than any bytes on the line can do."""
    m = Module()
    frames = FrameBuffer(banks, load_design("mbi5353").board.ram, chain.stride)
    m.submodules.frames, inner = opened(frames)
    tables, is_lit, moved = (with_planes if banks.grouping else with_levels)(
        m, frames, banks, chain
    )
    m.d.comb += tables.lit.eq(frames.lit)
    packet = frames.packet

    if "dark" in claims:
        had_frame = Signal()
        opened_as_frame = Signal()
        with m.If(packet.opened):
            m.d.sync += opened_as_frame.eq(
                sum(packet.kind[name] for name, _ in Kind if "frame" in name).any()
            )
        with m.If(packet.intact & opened_as_frame):
            m.d.sync += had_frame.eq(1)
        m.d.comb += Assert(had_frame | ~is_lit)
        m.d.comb += Assert(had_frame | ~frames.lit & ~inner["newest_is_lit"])
        m.d.comb += Assert(opened_as_frame | ~inner["filling"])
        m.d.comb += Assert(had_frame | ~inner["is_whole"] & (inner["filling"] | ~inner["releases"]))

    if "shown bank" in claims:
        shown, newest = inner["shown"], inner["newest"]
        address, writers_turn = inner["ram.address"], inner["writer.read"] | inner["writer.write"]
        bank = address[banks.bank_at :][: len(shown)]
        m.d.comb += Assert(~inner["write"].any() | (bank != shown))
        m.d.comb += Assert(writers_turn | (bank == shown))
        if banks.count == 3:
            numbers = 1 << shown | 1 << newest | 1 << inner["incoming"]
            m.d.comb += Assert(numbers == 0b111)
        else:
            m.d.comb += Assert((shown != newest) & ~(inner["filling"] & frames.waiting))

    free = [packet, tables.settings]
    inputs = [Value.cast(each) for port in free for _, _, each in port.signature.flatten(port)]
    return verdict(m, [*inputs, frames.take, *moved], depth=12)


NAMED = {name: shape for shape, name in SHAPES.items()}


@pytest.mark.parametrize("name", quick_first(NAMED, "mbi5353", "two banks", "hub75: three lanes"))
def test_dark_until_the_first_whole_frame_and_the_shown_bank_is_never_written(name):
    assert prove(*NAMED[name], "dark", "shown bank") == "proved"


@pytest.mark.parametrize(
    ("claim", "count", "component", "right", "wrong"),
    [
        ("dark", 3, LevelTables, "Mux(self.lit, entry + fraction, 0)", "entry + fraction"),
        ("dark", 3, FrameBuffer, "packet.intact & releases", "releases"),
        ("dark", 3, FrameBuffer, "is_named & is_whole", "is_named"),
        ("shown bank", 3, FrameBuffer, "Mux(swap, shown, newest)", "newest"),
        ("shown bank", 2, FrameBuffer, "| ~self.waiting", "| 1"),
    ],
)
def test_a_planted_bug_is_refuted(claim, count, component, right, wrong, monkeypatch):
    plant_bug(monkeypatch, component, right, wrong)
    assert prove(*shape_of(load_design("mbi5353"), count), claim) == "refuted"


def test_a_planted_bug_in_the_planes_is_refuted(monkeypatch):
    plant_bug(monkeypatch, PlaneTables, "Mux(self.lit,", "Mux(1,")
    assert prove(*shape_of(load_design("hub75")), "dark") == "refuted"
