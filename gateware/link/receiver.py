"""From received bytes to checked packets: COBS framing, header, length and CRC."""

from collections.abc import Mapping

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.crc.catalog import CRC32_ETHERNET
from amaranth.lib.wiring import In, Out

from scanlight.gateware.link.uart import Bytes
from scanlight.gateware.packet import Packet
from scanlight.gateware.protocol import DELIMITER, FRAME_OPS, HELD, Op

_CRC_BYTES = 4


class CobsDecoder(wiring.Component):
    r"""Undoes COBS. Any delimiter clears it, so no damage outlives its packet.

        encoded  <03>---<11>---<22>---<02>---<33>---<00>-----
        decoded  ---------<11>---<22>---<00>---<33>----------
        ended    ______________________________________/\____

    `ended` is high for a cycle after a delimiter that had bytes before it, and `cut_short`
    with it if the last block was not complete.
    """

    def __init__(self) -> None:
        super().__init__(
            {"encoded": In(Bytes), "decoded": Out(Bytes), "ended": Out(1), "cut_short": Out(1)}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        byte = self.encoded.payload
        block_left = Signal(8, reset_less=True)
        started = Signal()
        zero_follows = Signal()

        arrived = Signal()
        is_delimiter = Signal()
        is_code = Signal()
        m.d.sync += [
            arrived.eq(self.encoded.valid),
            is_delimiter.eq(byte == DELIMITER),
            is_code.eq(~started | (block_left == 1)),
            self.decoded.valid.eq(0),
            self.ended.eq(0),
        ]
        with m.If(arrived & is_delimiter):
            m.d.sync += [self.ended.eq(started), started.eq(0), zero_follows.eq(0)]
        with m.Elif(arrived & is_code):
            m.d.sync += [
                self.decoded.payload.eq(0),
                self.decoded.valid.eq(zero_follows),
                block_left.eq(byte),
                zero_follows.eq(byte != 0xFF),
                started.eq(1),
            ]
        with m.Elif(arrived):
            m.d.sync += [
                self.decoded.payload.eq(byte),
                self.decoded.valid.eq(1),
                block_left.eq(block_left - 1),
            ]
        m.d.comb += self.cut_short.eq(~is_code)
        return m


class PacketReceiver(wiring.Component):
    r"""Takes bytes at line rate. `lengths` gives the one right body length of each known op.

        decoded  <op><tag><argument><body><body>< CRC-32 ><end>
        opened   ___________________/\___________________________
        write    ________________________/\____/\________________
        intact   ______________________________________________/\

    A body whose length is None ends when its taker is `full`. Whatever else stands between two
    delimiters raises `damaged` for a cycle, and is `hopeless` once its op or length shows it.
    """

    def __init__(self, lengths: Mapping[Op, int | None]) -> None:
        self._lengths = lengths
        super().__init__(
            {
                "bytes": In(Bytes),
                "packet": Out(Packet),
                "full": In(1),
                "damaged": Out(1),
                "hopeless": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        packet = self.packet
        m.submodules.cobs = cobs = CobsDecoder()
        wiring.connect(m, wiring.flipped(self.bytes), cobs.encoded)
        byte, arrived = cobs.decoded.payload, cobs.decoded.valid

        # There is time to spare between bytes, and a bit-wide CRC is a third of the size.
        m.submodules.crc = crc = CRC32_ETHERNET(data_width=1).create()
        unchecked = Signal(9)
        crc_matches = Signal()
        m.d.sync += [
            unchecked.eq(unchecked >> 1),
            crc.data.eq(unchecked[0]),
            crc.valid.eq(unchecked[1:].any()),
            crc.start.eq(cobs.ended),
            crc_matches.eq(crc.match_detected),
        ]
        with m.If(arrived):
            m.d.sync += unchecked.eq(Cat(byte, 1))

        index = Signal.like(packet.index, reset_less=True)
        body_done = Signal()
        m.d.comb += [packet.index.eq(index), packet.data.eq(byte)]
        has_begun = Signal()
        ends = (
            packet.kind[op.name.lower()]
            & (self.full & has_begun if length is None else index & length == length)
            for op, length in self._lengths.items()
        )
        m.d.sync += body_done.eq(Cat(ends).any())
        with m.If(packet.write):
            m.d.sync += [index.eq(index + 1), has_begun.eq(1)]

        # A single bit walks through the parts of the packet, and falls off the end of a long one.
        parts = Signal(4 + _CRC_BYTES + 1, init=1)
        at_op, at_tag, at_argument, in_body, *_, at_end = parts
        with m.If(cobs.ended):
            m.d.sync += parts.eq(1)
        with m.Elif(arrived & ~in_body | in_body & body_done):
            m.d.sync += parts.eq(parts << 1)

        with m.If(arrived & at_op):
            m.d.sync += [index.eq(0), has_begun.eq(0), packet.held.eq((byte & HELD).any())]
            for op in self._lengths:
                forms = (op, op | HELD) if op in FRAME_OPS else (op,)
                m.d.sync += packet.kind[op.name.lower()].eq(byte.matches(*forms))
        with m.If(arrived & at_tag):
            m.d.sync += packet.tag.eq(byte)
        with m.If(arrived & at_argument):
            m.d.sync += packet.argument.eq(byte)

        whole = at_end & crc_matches & ~cobs.cut_short
        m.d.sync += [
            packet.opened.eq(arrived & at_argument),
            packet.write.eq(arrived & in_body & packet.kind.as_value().any()),
            packet.intact.eq(cobs.ended & whole),
            self.hopeless.eq(~parts.any() | in_body & ~packet.kind.as_value().any()),
            self.damaged.eq(cobs.ended & ~whole),
        ]
        return m
