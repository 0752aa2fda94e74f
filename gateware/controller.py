"""The whole controller, short of its board: link, frame buffer, level tables and driver."""

import struct

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gateware.design import Design
from gateware.frame_buffer import FrameBuffer
from gateware.level_tables import LevelTables
from gateware.packets import PacketReceiver
from gateware.platforms.ram import BLOCK_RAM
from gateware.protocol import NOTE_BYTES, SETTINGS_BYTES, TABLE_WORDS, Area, Flag, Op
from gateware.replies import Responder
from gateware.settings import SettingsBanks, SettingsMemory
from gateware.uart import Uart


class Controller(wiring.Component):
    """UART in, the driver's `pins` out. The host can read `description` back."""

    def __init__(self, design: Design, description: bytes = bytes(4)) -> None:
        self._plan, self._banks, self._ram = design.plan, design.banks, design.board.ram
        self._description = description
        super().__init__(
            {"rx": In(1, init=1), "tx": Out(1, init=1), "pins": Out(design.plan.pin_signature)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.uart = uart = Uart()
        m.submodules.receiver = receiver = PacketReceiver(self._body_lengths())
        m.submodules.responder = responder = Responder()
        m.submodules.settings = settings = SettingsBanks()
        m.submodules.frames = frames = FrameBuffer(self._banks, self._ram)
        m.submodules.tables = tables = LevelTables(self._plan.chain)
        m.submodules.driver = driver = self._plan.driver()

        # The driver's copy of the registers has no port to spare, so the host reads another.
        kept = self._plan.registers.words + (0,) * (NOTE_BYTES // 2)
        m.submodules.kept = kept_settings = SettingsMemory(TABLE_WORDS, kept)

        packet = receiver.packet
        wiring.connect(m, uart.received, receiver.bytes)
        wiring.connect(m, packet, frames.packet, settings.packet, responder.packet)
        wiring.connect(m, responder.bytes, uart.to_send)
        wiring.connect(m, settings.bus, tables.settings, driver.settings, kept_settings.bus)
        wiring.connect(m, frames.samples, tables.samples)
        wiring.connect(m, tables.levels, driver.levels)
        wiring.connect(m, driver.pins, wiring.flipped(self.pins))
        m.d.comb += [
            uart.rx.eq(self.rx),
            self.tx.eq(uart.tx),
            driver.frame.waiting.eq(frames.waiting | settings.waiting),
            frames.take.eq(driver.frame.take),
            settings.take.eq(driver.frame.take),
            settings.frame_accepted.eq(frames.accepted),
            tables.restart.eq(driver.frame.take),
            tables.lit.eq(frames.lit),
        ]

        padded = self._description + bytes(len(self._description) % 2)
        words = struct.unpack(f">{len(padded) // 2}H", padded)
        m.submodules.description = description = Memory(
            shape=16, depth=len(words), init=words, attrs=BLOCK_RAM
        )
        described = description.read_port()
        m.d.comb += [
            described.addr.eq(responder.address),
            kept_settings.address.eq(responder.address),
            responder.areas[Area.DESCRIPTION].eq(described.data),
            responder.areas[Area.SETTINGS].eq(kept_settings.word),
        ]

        loading, loading_frame, frame_shown = Signal(), Signal(), Signal()
        m.d.sync += frame_shown.eq(driver.frame.shown & loading_frame & frames.lit)
        with m.If(driver.frame.shown):
            m.d.sync += [loading.eq(0), loading_frame.eq(0)]
        with m.If(driver.frame.take):
            m.d.sync += [loading.eq(driver.frame.waiting), loading_frame.eq(frames.waiting)]

        status = Signal.like(responder.status)
        flags = {
            Flag.FRAME_WAITING: frames.waiting,
            Flag.SETTINGS_WAITING: settings.waiting,
            Flag.SETTINGS_HELD: settings.held,
            Flag.LOADING: loading,
            Flag.LIT: frames.lit,
        }
        m.d.comb += [
            responder.status.eq(status),
            responder.status.flags.eq(Cat(flags[flag] for flag in Flag)),
            responder.status.missing_devices.eq(driver.missing_devices),
        ]
        with m.If(frames.accepted | settings.accepted | packet.intact & packet.kind.clear):
            m.d.sync += status.accepted_tag.eq(packet.tag)
        for counter, event in (
            (status.frames_shown, frame_shown),
            (status.frames_dropped, frames.dropped),
            (status.link_errors, receiver.damaged),
        ):
            with m.If(event):
                m.d.sync += counter.eq(counter + 1)
        return m

    def _body_lengths(self) -> dict[Op, int]:
        samples = self._banks.samples
        lengths = {Op.QUERY: 0, Op.CLEAR: 0, Op.SETTINGS: SETTINGS_BYTES, Op.FRAME: samples}
        return lengths | ({Op.DEEP_FRAME: 2 * samples} if self._banks.deep else {})
