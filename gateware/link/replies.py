"""The board's side of the talk: one line of hex digits for each QUERY."""

from amaranth import Array, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC16_CCITT_FALSE
from amaranth.lib.wiring import In, Out

from scanlight.gateware.link.pages import PageBus
from scanlight.gateware.packet import Packet
from scanlight.gateware.protocol import PAGE_WORDS, REPLY_END, STATUS, VERSION, Area

# The first field on the wire is the layout's top one.
Status = data.StructLayout({name: 8 * size for name, size in reversed(STATUS.items())})


class Responder(wiring.Component):
    r"""Sends the status, the page that was asked for, and a CRC.

        intact  _/\____________________________________________
        bytes   ----< status: 24 >< page: 1,024 >< CRC: 4 ><\n>

    A query that comes during a reply is ignored. Hex digits need no COBS encoder and so no buffer.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "packet": In(Packet),
                "status": In(Status),
                "pages": Out(PageBus),
                "bytes": Out(stream.Signature(8)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.crc = crc = CRC16_CCITT_FALSE(data_width=4).create()

        tag = Signal(8, reset_less=True)
        request = Signal(data.StructLayout({"page": 6, "area": 2}), reset_less=True)
        index = Signal(range(PAGE_WORDS), reset_less=True)
        m.d.comb += self.pages.address.eq(request.page * PAGE_WORDS | index)

        status = Signal(Status)
        m.d.comb += [status.eq(self.status), status.version.eq(VERSION), status.query_tag.eq(tag)]
        status_words = Array(reversed(data.ArrayLayout(16, Status.size // 16)(status.as_value())))
        status_word = Signal(16, reset_less=True)
        page_word = Signal(16, reset_less=True)
        # Each is zero outside its own state, so that an OR chooses between them.
        m.d.sync += [status_word.eq(0), page_word.eq(0)]

        word = Signal(16, reset_less=True)
        digits_left = Signal(4)
        fetch = Signal(3)
        sent = Signal()
        m.d.sync += [fetch.eq(fetch << 1), sent.eq(self.bytes.valid & self.bytes.ready)]
        digit = crc.data
        m.d.comb += [digit.eq(word[12:]), crc.valid.eq(sent)]
        with m.If(fetch[-1]):
            m.d.sync += [digits_left.eq(0b1111), word.eq(status_word | page_word)]
        with m.Elif(sent):
            m.d.sync += [digits_left.eq(digits_left >> 1), word.eq(word << 4)]
        word_sent = sent & ~digits_left[1]

        hex_digits = Array(Const(digit, 8) for digit in b"0123456789abcdef")
        m.d.sync += [
            self.bytes.payload.eq(hex_digits[digit]),
            self.bytes.valid.eq(digits_left[0] & ~sent & ~(self.bytes.valid & self.bytes.ready)),
        ]
        with m.If(word_sent):
            m.d.sync += [index.eq(index + 1), fetch.eq(1)]

        with m.FSM():
            with m.State("idle"):
                m.d.comb += crc.start.eq(1)
                m.d.sync += [tag.eq(self.packet.tag), request.eq(self.packet.argument), index.eq(0)]
                with m.If(self.packet.intact & self.packet.kind.query):
                    m.d.sync += fetch.eq(1)
                    m.next = "status"
            with m.State("status"):
                m.d.sync += status_word.eq(status_words[index[:3]])
                with m.If(word_sent & (index[:3] == len(status_words) - 1)):
                    m.d.sync += index.eq(0)
                    with m.If(request.area == Area.NOTHING):
                        m.next = "crc"
                    with m.Else():
                        m.next = "page"
            with m.State("page"):
                m.d.sync += page_word.eq(self.pages.areas[request.area])
                with m.If(word_sent & index.all()):
                    m.next = "crc"
            with m.State("crc"):
                # A CRC that is fed its own top digit only shifts.
                m.d.comb += digit.eq(crc.crc[12:])
                with m.If(word_sent):
                    m.next = "end"
            with m.State("end"):
                m.d.sync += self.bytes.payload.eq(REPLY_END)
                with m.If(sent):
                    m.d.sync += digits_left.eq(0)
                    m.next = "idle"
        return m
