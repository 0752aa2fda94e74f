"""The whole controller, short of its board."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.design import Design
from scanlight.gateware.frames.pipeline import FramePipeline
from scanlight.gateware.link.intake import Intake
from scanlight.gateware.link.pages import Pages
from scanlight.gateware.link.replies import Responder
from scanlight.gateware.link.status import StatusKeeper
from scanlight.gateware.link.tester import FaultTester
from scanlight.gateware.link.uart import Uart
from scanlight.gateware.platforms.pads import connect_pins, pin_signature


class Controller(wiring.Component):
    """UART in, the driver's `pins` out. The host can read `description` back.

        rx -> uart -> intake -+-> frames -> driver -> pins
                              |     |         |
                              +-----|-----> tester
                              |     |         |
        tx <- uart <- responder <- status, pages

    The pins of the flash player and of the SPI port, which feed the intake too, are in `pins`.
    For a simulator, `listening` is high while the driver reads from the chips, and `lit` while
    it has a picture.
    """

    def __init__(self, design: Design, description: bytes = bytes(4)) -> None:
        self._design, self._description = design, description
        super().__init__(
            {
                "rx": In(1, init=1),
                "tx": Out(1, init=1),
                "pins": Out(pin_signature(design.controller_pins)),
                "listening": Out(1),
                "lit": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        design, plan = self._design, self._design.plan
        test_words = plan.waveform.test_words
        m.submodules.uart = uart = Uart(design.clock)
        m.submodules.intake = intake = Intake(
            design.clock, deep=design.banks.deep, tests=test_words > 0, pins=design.link_pins
        )
        m.submodules.frames = frames = FramePipeline(design.banks, design.board.ram, plan.chain)
        m.submodules.driver = driver = plan.waveform.driver(plan.registers.words)
        m.submodules.tester = tester = FaultTester(test_words, len(driver.test.piece))
        m.submodules.status = status = StatusKeeper()
        m.submodules.pages = pages = Pages(plan.registers.words, self._description)
        m.submodules.responder = responder = Responder()

        # The way of a picture.
        wiring.connect(m, uart.received, intake.line)
        wiring.connect(
            m, intake.packet, frames.packet, tester.packet, status.packet, responder.packet
        )
        wiring.connect(m, frames.frame, driver.frame)
        if design.banks.grouping:
            wiring.connect(m, frames.planes, driver.planes)
        else:
            wiring.connect(m, frames.levels, driver.levels)
        wiring.connect(m, frames.settings, driver.settings, pages.settings)
        connect_pins(m, design.link_pins.all, intake.pins, self.pins)
        connect_pins(m, plan.pins, driver.pins, self.pins)
        m.d.comb += [
            uart.rx.eq(self.rx),
            intake.host.eq(uart.preamble),
            intake.full.eq(frames.full),
            intake.spoilt.eq(frames.spoilt),
            intake.no_room.eq(frames.frame.waiting),
            # The flash may have been written for another panel file.
            frames.keep_registers.eq(intake.from_flash),
            frames.same_frame.eq(driver.same_frame),
            frames.reloading.eq(driver.test.done),
        ]

        # The way back.
        wiring.connect(m, driver.test, tester.test)
        wiring.connect(m, responder.pages, pages.bus)
        wiring.connect(m, responder.bytes, uart.to_send)
        m.d.comb += [
            tester.address.eq(pages.bus.address),
            pages.captured.eq(tester.word),
            status.damaged.eq(intake.damaged),
            status.frames.eq(frames.report),
            status.test_accepted.eq(tester.accepted),
            status.testing.eq(tester.test.asked),
            status.missing_devices.eq(driver.missing_devices),
            responder.status.eq(status.status),
            self.tx.eq(uart.tx),
            self.listening.eq(driver.test.listening),
            self.lit.eq(frames.report.lit),
        ]
        return m
