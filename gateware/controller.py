"""The whole controller, short of its board: link, frame buffer, level tables and driver."""

import struct

from amaranth import Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from gateware.capture import Capture
from gateware.design import Design
from gateware.flash_player import FLASH_PINS, FlashPlayer
from gateware.frame_buffer import FrameBuffer
from gateware.level_tables import LevelTables
from gateware.packets import Packet, PacketReceiver
from gateware.platforms.pads import connect_pins, pin_signature
from gateware.platforms.ram import BLOCK_RAM
from gateware.protocol import NOTE_BYTES, SETTINGS_BYTES, TABLE_WORDS, TEST_PIN_BITS, Area, Op
from gateware.replies import Responder
from gateware.settings import SettingsBanks, SettingsMemory
from gateware.status import StatusKeeper
from gateware.uart import Uart

_TestRequest = data.StructLayout({"pin": TEST_PIN_BITS, "window": 8 - TEST_PIN_BITS})


class Controller(wiring.Component):
    """UART in, the driver's `pins` out. The host can read `description` back.

    `listening` is high while the driver reads from the chips, which only a simulator needs.
    """

    def __init__(self, design: Design, description: bytes = bytes(4)) -> None:
        self._design, self._description = design, description
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "pins": Out(pin_signature(design.controller_pins)),
                "listening": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, plan = self._design, self._design.plan
        m.submodules.uart = uart = Uart()
        m.submodules.receiver = receiver = PacketReceiver(self._body_lengths())
        m.submodules.settings = settings = SettingsBanks()
        m.submodules.frames = frames = FrameBuffer(
            design.banks, design.board.ram, plan.chain.stride
        )
        m.submodules.tables = tables = LevelTables(plan.chain, roomy=design.board.ram.in_spram)
        m.submodules.driver = driver = plan.driver()
        m.submodules.status = status = StatusKeeper()
        m.submodules.responder = responder = Responder()

        packet, frame = Packet.create(), driver.frame
        wiring.connect(m, receiver.packet, wiring.flipped(packet))
        wiring.connect(m, uart.received, receiver.bytes)
        wiring.connect(m, packet, frames.packet, settings.packet, responder.packet)
        wiring.connect(m, frames.samples, tables.samples)
        wiring.connect(m, tables.levels, driver.levels)
        connect_pins(m, plan.pins, driver.pins, self.pins)
        wiring.connect(m, responder.bytes, uart.to_send)
        m.d.comb += [
            uart.rx.eq(self.rx),
            self.tx.eq(uart.tx),
            frame.waiting.eq(frames.waiting | settings.waiting),
            receiver.full.eq(frames.full),
            frames.take.eq(frame.take),
            settings.take.eq(frame.take),
            settings.frame_accepted.eq(frames.accepted),
            tables.restart.eq(frame.take),
            tables.lit.eq(frames.lit),
        ]

        # The driver's copy of the registers has no port to spare, so the host reads another.
        kept_words = plan.registers.words + (0,) * (NOTE_BYTES // 2)
        m.submodules.kept = kept = SettingsMemory(TABLE_WORDS, kept_words)
        wiring.connect(m, settings.bus, tables.settings, driver.settings, kept.bus)
        test_accepted = packet.intact & packet.kind.test & ~frame.test_asked
        m.d.comb += [
            kept.address.eq(responder.address),
            responder.areas[Area.SETTINGS].eq(kept.word),
            responder.areas[Area.DESCRIPTION].eq(self._described(m, responder.address)),
            responder.status.eq(status.status),
        ]
        if plan.waveform.test_words:
            m.submodules.capture = capture = Capture(
                plan.waveform.test_words, len(driver.captured.payload)
            )
            request = Signal(_TestRequest, reset_less=True)
            with m.If(~frame.test_asked):
                m.d.sync += request.eq(packet.argument)
            m.d.sync += frame.test_asked.eq(test_accepted | frame.test_asked & ~frame.tested)
            wiring.connect(m, driver.captured, capture.pieces)
            m.d.comb += [
                driver.do_pin.eq(request.pin),
                capture.window.eq(request.window),
                capture.restart.eq(~frame.test_asked),
                capture.address.eq(responder.address),
                responder.areas[Area.CAPTURE].eq(capture.word),
                self.listening.eq(driver.listening),
            ]

        loading = Signal()
        loading_frame = Signal()
        with m.If(frame.shown):
            m.d.sync += [loading.eq(0), loading_frame.eq(0)]
        with m.Elif(frame.take & frame.waiting | frame.tested):
            m.d.sync += [loading.eq(1), loading_frame.eq(frame.take & frames.waiting)]
        cleared = packet.intact & packet.kind.clear
        m.d.comb += [
            status.tag.eq(packet.tag),
            status.accepted.eq(frames.accepted | settings.accepted | cleared | test_accepted),
            status.missing_devices.eq(driver.missing_devices),
            status.events.frames_shown.eq(frame.shown & loading_frame & frames.lit),
            status.events.frames_dropped.eq(frames.dropped),
            status.events.link_errors.eq(receiver.damaged),
            status.flags.frame_waiting.eq(frames.waiting),
            status.flags.settings_waiting.eq(settings.waiting),
            status.flags.settings_held.eq(settings.held),
            status.flags.loading.eq(loading),
            status.flags.lit.eq(frames.lit),
            status.flags.testing.eq(frame.test_asked),
        ]

        if design.panel.standalone:
            m.submodules.player = player = FlashPlayer()
            wiring.connect(m, receiver.packet, player.packet)
            connect_pins(m, FLASH_PINS, player.pins, self.pins)
            m.d.comb += [
                player.faulty.eq(receiver.damaged | receiver.hopeless | frames.spoilt),
                player.no_room.eq(frame.waiting),
                player.host.eq(uart.preamble),
            ]
            # The flash takes the line's place. It may have been written for another panel
            # file, so it has no say in the registers.
            with m.If(player.playing):
                wiring.connect(m, player.bytes, receiver.bytes)
                m.d.comb += [
                    packet.intact.eq(receiver.packet.intact & ~player.checking),
                    settings.keep_registers.eq(1),
                ]
        return m

    def _described(self, m: Module, address: Value) -> Value:
        padded = self._description + bytes(len(self._description) % 2)
        words = struct.unpack(f">{len(padded) // 2}H", padded)
        m.submodules.description = rom = Memory(
            shape=16, depth=len(words), init=words, attrs=BLOCK_RAM
        )
        port = rom.read_port()
        m.d.comb += port.addr.eq(address)
        return port.data

    def _body_lengths(self) -> dict[Op, int | None]:
        design = self._design
        frames = [Op.FRAME, Op.PACKED_FRAME]
        frames += [Op.DEEP_FRAME, Op.PACKED_DEEP_FRAME] * design.banks.deep
        empty = [Op.QUERY, Op.CLEAR, *[Op.TEST] * bool(design.plan.waveform.test_words)]
        empty += [Op.STORED, Op.WAIT, Op.AGAIN] * design.panel.standalone
        return {Op.SETTINGS: SETTINGS_BYTES, **dict.fromkeys(frames), **dict.fromkeys(empty, 0)}
