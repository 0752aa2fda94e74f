"""Where packets come from: the line, the SPI port, or the flash until a host turns up."""

from amaranth import Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Clock
from scanlight.gateware.link.flash_player import FLASH_PINS, FlashPlayer
from scanlight.gateware.link.pins import LinkPins
from scanlight.gateware.link.receiver import PacketReceiver
from scanlight.gateware.link.spi import SPI_PINS, LineJoiner, SpiReceiver
from scanlight.gateware.link.uart import Bytes
from scanlight.gateware.packet import Packet
from scanlight.gateware.platforms.pads import connect_pins, pin_signature
from scanlight.gateware.protocol import SETTINGS_BYTES, Op


class Intake(wiring.Component):
    """Stored content goes through the same receiver as the line does, so it has the same checks.

        line ----------+-> receiver -> packet
        SPI port ------+
        flash player --+

    It knows deep frames only if `deep`, and TEST only if `tests`. `host` is high when a preamble
    was seen. `full`, `spoilt` and `no_room` say how a frame fares.
    """

    def __init__(self, clock: Clock, *, deep: bool, tests: bool, pins: LinkPins) -> None:
        self._clock, self._link_pins = clock, pins
        frames, empty = [Op.FRAME, Op.PACKED_FRAME], [Op.QUERY, Op.CLEAR, Op.SHOW]
        if deep:
            frames += [Op.DEEP_FRAME, Op.PACKED_DEEP_FRAME]
        if tests:
            empty += [Op.TEST]
        if pins.flash:
            empty += [Op.STORED, Op.WAIT, Op.AGAIN]
        self._lengths: dict[Op, int | None] = {Op.SETTINGS: SETTINGS_BYTES}
        self._lengths |= dict.fromkeys(frames) | dict.fromkeys(empty, 0)
        super().__init__(
            {
                "line": In(Bytes),
                "host": In(1),
                "pins": Out(pin_signature(pins.all)),
                "packet": Out(Packet),
                "from_flash": Out(1),
                "damaged": Out(1),
                "full": In(1),
                "spoilt": In(1),
                "no_room": In(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.receiver = receiver = PacketReceiver(self._lengths)
        line, host = wiring.flipped(self.line), self.host
        if self._link_pins.spi:
            m.submodules.spi = spi = SpiReceiver()
            m.submodules.joiner = joiner = LineJoiner()
            connect_pins(m, SPI_PINS, spi.pins, self.pins)
            wiring.connect(m, line, joiner.uart)
            wiring.connect(m, spi.bytes, joiner.spi)
            line, host = joiner.joined, host | spi.bytes.valid
        wiring.connect(m, line, receiver.bytes)
        wiring.connect(m, receiver.packet, wiring.flipped(self.packet))
        m.d.comb += [receiver.full.eq(self.full), self.damaged.eq(receiver.damaged)]
        if not self._link_pins.flash:
            return m

        m.submodules.player = player = FlashPlayer(self._clock)
        wiring.connect(m, receiver.packet, player.packet)
        connect_pins(m, FLASH_PINS, player.pins, self.pins)
        m.d.comb += [
            player.faulty.eq(receiver.damaged | receiver.hopeless | self.spoilt),
            player.no_room.eq(self.no_room),
            player.host.eq(host),
            self.from_flash.eq(player.playing),
        ]
        if self._link_pins.are_shared:
            self._hand_over(m, player, spi.selected)
        with m.If(player.playing):
            wiring.connect(m, player.bytes, receiver.bytes)
            m.d.comb += self.packet.intact.eq(receiver.packet.intact & ~player.checking)
        return m

    def _hand_over(self, m: Module, player: FlashPlayer, selected: Value) -> None:
        """The player lets go of the flash's bus for good when it stops, or if SPI is selected."""
        has_let_go = Signal()
        with m.If(selected | ~player.playing & player.pins.flash_cs):
            m.d.sync += has_let_go.eq(1)
        m.d.comb += [
            self.pins.flash_oe.eq(~has_let_go),
            self.pins.flash_cs.eq(player.pins.flash_cs | has_let_go),
        ]
        with m.If(has_let_go):
            m.d.comb += player.host.eq(1)
        # Or it would keep the flash selected until the driver takes the waiting frame.
        with m.If(~player.playing):
            m.d.comb += player.no_room.eq(0)
