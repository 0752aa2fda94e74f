"""From checked packets to the levels and settings that a driver takes."""

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.buffer import Banks, FrameBuffer
from scanlight.gateware.frames.grouping import Grouping
from scanlight.gateware.frames.level_tables import LevelTables
from scanlight.gateware.frames.plane_tables import PlaneBus, PlaneTables
from scanlight.gateware.frames.readers import GroupReader, SampleReader
from scanlight.gateware.frames.settings import SettingsBanks, SettingsBus
from scanlight.gateware.packet import Packet
from scanlight.gateware.panel import Chain
from scanlight.gateware.platforms.ram import RamBudget

# How a driver gets its frames, as the driver sees it.
#   waiting  something new is there to show
#   take     fix the frame and the settings, and start the levels from the beginning
#   shown    what was taken last is now on the LEDs
FrameControl = wiring.Signature({"waiting": In(1), "take": Out(1), "shown": Out(1)})

# Three events of one cycle each, and then the protocol's flags.
FrameReport = data.StructLayout(
    dict.fromkeys(("accepted", "shown", "dropped"), 1)
    | dict.fromkeys(("frame_waiting", "settings_waiting", "settings_held", "loading", "lit"), 1)
)


class FramePipeline(wiring.Component):
    """Frame and settings change at one `take`, so that no picture mixes old and new.

        packet -+-> frame buffer -> reader -> tables -> levels, or planes
                +-> settings banks --------------^----> settings

    A take of the `same_frame` only starts the levels again.
    It has `planes` in place of `levels` if the banks have a grouping.
    `reloading` says that the driver must load its chips again, though nothing new has come.
    `full` and `spoilt` are the frame writer's, and `keep_registers` is the settings'.
    """

    def __init__(self, banks: Banks, budget: RamBudget, chain: Chain) -> None:
        self._banks, self._budget, self._chain = banks, budget, chain
        picture = {"levels": Out(stream.Signature(16))}
        if banks.grouping:
            picture = {"planes": In(PlaneBus(chain.pins))}
        super().__init__(
            {
                "packet": In(Packet),
                "full": Out(1),
                "spoilt": Out(1),
                "keep_registers": In(1),
                "frame": In(FrameControl),
                "same_frame": In(1),
                **picture,
                "settings": Out(SettingsBus),
                "reloading": In(1),
                "report": Out(FrameReport),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frame, packet, report = self.frame, self.packet, self.report
        m.submodules.buffer = buffer = FrameBuffer(self._banks, self._budget, self._chain.stride)
        m.submodules.settings = settings = SettingsBanks()
        swap = frame.take & ~self.same_frame
        grouping = self._banks.grouping
        tables = self._planes(m, buffer, grouping) if grouping else self._levels(m, buffer)

        wiring.connect(m, wiring.flipped(packet), buffer.packet, settings.packet)
        wiring.connect(m, settings.bus, tables.settings, wiring.flipped(self.settings))
        m.d.comb += [
            self.full.eq(buffer.full),
            self.spoilt.eq(buffer.spoilt),
            frame.waiting.eq(buffer.waiting | settings.waiting),
            buffer.take.eq(swap),
            settings.take.eq(swap),
            settings.frame_released.eq(buffer.released),
            settings.keep_registers.eq(self.keep_registers),
            tables.lit.eq(buffer.lit),
        ]

        loading = Signal()
        loading_frame = Signal()
        with m.If(frame.shown):
            m.d.sync += [loading.eq(0), loading_frame.eq(0)]
        with m.Elif(swap & frame.waiting | self.reloading):
            m.d.sync += [loading.eq(1), loading_frame.eq(swap & buffer.waiting)]

        cleared = packet.intact & packet.kind.clear
        m.d.comb += [
            report.accepted.eq(buffer.accepted | settings.accepted | cleared),
            report.shown.eq(frame.shown & loading_frame & buffer.lit),
            report.dropped.eq(buffer.dropped),
            report.frame_waiting.eq(buffer.waiting),
            report.settings_waiting.eq(settings.waiting),
            report.settings_held.eq(settings.held),
            report.loading.eq(loading),
            report.lit.eq(buffer.lit),
        ]
        return m

    def _levels(self, m: Module, buffer: FrameBuffer) -> LevelTables:
        m.submodules.reader = reader = SampleReader(self._banks)
        m.submodules.tables = tables = LevelTables(self._chain, roomy=self._budget.in_spram)
        wiring.connect(m, reader.frame, buffer.shown_frame)
        wiring.connect(m, reader.samples, tables.samples)
        wiring.connect(m, tables.levels, wiring.flipped(self.levels))
        m.d.comb += [reader.restart.eq(self.frame.take), tables.restart.eq(self.frame.take)]
        return tables

    def _planes(self, m: Module, buffer: FrameBuffer, grouping: Grouping) -> PlaneTables:
        m.submodules.reader = reader = GroupReader(self._banks, len(grouping.tables))
        m.submodules.tables = tables = PlaneTables(grouping, self._banks.deep)
        wiring.connect(m, reader.frame, buffer.shown_frame)
        wiring.connect(m, wiring.flipped(self.planes), tables.planes)
        m.d.comb += [
            reader.run.eq(self.planes.run),
            reader.has_room.eq(self.planes.has_room),
            tables.deep.eq(reader.frame.deep),
            tables.fetched.eq(reader.fetched),
            tables.group.eq(reader.group),
        ]
        return tables
