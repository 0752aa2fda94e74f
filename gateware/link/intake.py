"""Where packets come from: the line, or the flash until a host turns up."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Clock
from scanlight.gateware.link.flash_player import FLASH_PINS, FlashPlayer
from scanlight.gateware.link.receiver import PacketReceiver
from scanlight.gateware.link.uart import Bytes
from scanlight.gateware.packet import Packet
from scanlight.gateware.platforms.pads import connect_pins, pin_signature
from scanlight.gateware.protocol import SETTINGS_BYTES, Op


class Intake(wiring.Component):
    """Stored content goes through the same receiver as the line does, so it has the same checks.

        line ----------+-> receiver -> packet
        flash player --+

    It knows deep frames only if `deep`, and TEST only if `tests`. `host` is high when a preamble
    was seen. `full`, `spoilt` and `no_room` say how a frame fares.
    """

    def __init__(self, clock: Clock, *, deep: bool, tests: bool, standalone: bool) -> None:
        self._clock, self._standalone = clock, standalone
        frames, empty = [Op.FRAME, Op.PACKED_FRAME], [Op.QUERY, Op.CLEAR, Op.SHOW]
        if deep:
            frames += [Op.DEEP_FRAME, Op.PACKED_DEEP_FRAME]
        if tests:
            empty += [Op.TEST]
        if standalone:
            empty += [Op.STORED, Op.WAIT, Op.AGAIN]
        self._lengths: dict[Op, int | None] = {Op.SETTINGS: SETTINGS_BYTES}
        self._lengths |= dict.fromkeys(frames) | dict.fromkeys(empty, 0)
        super().__init__(
            {
                "line": In(Bytes),
                "host": In(1),
                "pins": Out(pin_signature(FLASH_PINS)),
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
        wiring.connect(m, wiring.flipped(self.line), receiver.bytes)
        wiring.connect(m, receiver.packet, wiring.flipped(self.packet))
        m.d.comb += [receiver.full.eq(self.full), self.damaged.eq(receiver.damaged)]
        if not self._standalone:
            return m

        m.submodules.player = player = FlashPlayer(self._clock)
        wiring.connect(m, receiver.packet, player.packet)
        connect_pins(m, FLASH_PINS, player.pins, self.pins)
        m.d.comb += [
            player.faulty.eq(receiver.damaged | receiver.hopeless | self.spoilt),
            player.no_room.eq(self.no_room),
            player.host.eq(self.host),
            self.from_flash.eq(player.playing),
        ]
        with m.If(player.playing):
            wiring.connect(m, player.bytes, receiver.bytes)
            m.d.comb += self.packet.intact.eq(receiver.packet.intact & ~player.checking)
        return m
