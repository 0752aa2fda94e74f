"""Talking to the gateware: finding the rate, asking, and getting a packet through."""

import re
from collections.abc import Callable
from contextlib import suppress

from scanlight.gateware.protocol import (
    BAUD_RATES,
    PAGE_WORDS,
    PAGES_PER_AREA,
    PREAMBLE,
    REPLY_END,
    VERSION,
    Area,
    Flag,
    Op,
)
from scanlight.host.errors import InputError, NoBoard, ScanlightError
from scanlight.host.link.packets import DamagedReply, Reply, decode_reply, encode_packet
from scanlight.host.link.ports import Port
from scanlight.host.link.spi import NoSpi, SpiLine, spi_rates
from scanlight.host.link.usb import baud_name
from scanlight.host.panels.description import Description
from scanlight.host.progress import note

# Seconds. The USB bridge alone holds a reply back for 0.016.
_ASK_AGAIN = 0.1
_PATIENCE = 0.6
_SPI_TRIAL = 0.15
_LONGEST_REPLY = 4 * PAGE_WORDS + 64
_TRIES_PER_RATE = 3


class NoAnswer(ScanlightError):
    pass


class OtherVersion(ScanlightError):
    """The board runs a scanlight that this host cannot talk to."""


class Link:
    """Opens at `baud`, or else at the fastest rate that works, and slows down when it must.

    `patience` is how many seconds of silence mean that the board is not there. `why_slower` says
    what kept it from the faster rates. After `speed_up`, every packet may go by SPI instead,
    queries too, so that they stay in order. `why_not_spi` says why a board's SPI is not used.
    """

    def __init__(self, port: Port, baud: int | None = None) -> None:
        if baud is not None and baud not in BAUD_RATES:
            raise InputError(f"the baud rate must be one of {', '.join(map(str, BAUD_RATES))}")
        self.port = port
        self.baud = 0
        self.patience = _PATIENCE * (4 if baud else 1)
        if baud:
            self._slower_rates = [baud]
            self.why_slower = ["it was asked for"] if baud < BAUD_RATES[0] else []
        else:
            limits = {rate: port.why_not(rate) for rate in BAUD_RATES}
            self._slower_rates = [rate for rate in BAUD_RATES if not limits[rate]]
            self.why_slower = list(dict.fromkeys(filter(None, limits.values())))
        self.why_not_spi: str | None = None
        self._spi: SpiLine | None = None
        self._received = b""
        self._query_tag = self._damaged_replies = 0
        self._is_asked = False
        self._busy_until = 0.0
        self._tag = self._find_rate().accepted_tag

    @property
    def frame_baud(self) -> int:
        """Ten times the bytes a second at which packets go out."""
        return self.spi_hz * 10 // 8 if self.spi_hz else self.baud

    @property
    def spi_hz(self) -> int | None:
        return self._spi.hz if self._spi else None

    @property
    def idle_at(self) -> float:
        """When all that was written will have reached the board, which is now at the earliest."""
        return max(self._busy_until, self.port.now())

    def speed_up(self, described: Description) -> None:
        """Send by the board's faster link from now on, if it has one."""
        if described.panel.link != "spi" or self._spi:
            return
        try:
            rates = spi_rates(described, self.baud)
            spi = SpiLine(self.port.open_spi(described.simulated), rates, self.port.now)
        except NoSpi as error:
            self._leave_spi(str(error))
        else:
            self._find_spi_rate(spi, "no packet gets through SPI, which needs board version 1.0d")

    def line_time(self, size: int) -> float:
        """For a body of this size, with its framing and a query after it."""
        byte_time = self._spi.byte_time if self._spi else 10 / self.baud
        return (size * 255 / 254 + 25) * byte_time

    def query(self, area: Area = Area.NOTHING, page: int = 0) -> Reply:
        try:
            return self._ask(area, page)
        except NoAnswer:
            if not self._can_slow_down:
                raise
        if self._spi:
            return self._query_past_spi(self._spi, area, page)
        self._give_up_rate("the board stopped answering")
        return self.query(area, page)

    def read(self, area: Area, size: int, first_page: int = 0) -> bytes:
        pages = range(first_page, first_page - (-size // (2 * PAGE_WORDS)))
        return b"".join(self.query(area, page).page for page in pages)[:size]

    def send(self, op: int, body: bytes = b"", argument: int = 0) -> int:
        """Send without waiting for an answer, and return the packet's tag."""
        self._tag, self._is_asked = (self._tag + 1) % 256, False
        self._write(encode_packet(op, self._tag, argument, body))
        return self._tag

    def send_with_query(self, op: int, body: bytes, argument: int) -> int:
        """Like `send`, and then a query with the same tag, whose reply tells if it was taken."""
        self._query_tag = self.send(op, body, argument)
        self._write(encode_packet(Op.QUERY, self._query_tag))
        self._is_asked = True
        return self._query_tag

    def replies_so_far(self) -> list[Reply]:
        self._is_asked = False
        return self._replies(self.port.read(wait=False))

    def slow_down(self) -> None:
        """Go on at the next slower rate that works, if there is one."""
        if self._spi:
            del self._spi.rates[0]
            self._find_spi_rate(self._spi, "packets arrived damaged by SPI")
        elif self._slower_rates:
            self._give_up_rate("packets arrived damaged")

    def deliver(self, op: int, body: bytes = b"", argument: int = 0) -> int:
        """Send until the board has accepted the packet, and return its tag."""
        while True:
            for _ in range(_TRIES_PER_RATE):
                # A tag that the board has not seen, whatever it took before this link opened.
                self._tag = self.wait_until(_has_free_banks).accepted_tag
                if self.send(op, body, argument) == self.query().accepted_tag:
                    return self._tag
            if not self._can_slow_down:
                raise ScanlightError(
                    f"packets arrive damaged at {self.baud} baud: try a lower --baud, "
                    "or another cable"
                )
            self.slow_down()

    def wait_until(self, condition: Callable[[Reply], bool]) -> Reply:
        deadline = self.port.now() + 10 * self.patience
        while not condition(reply := self.query()):
            if self.port.now() > deadline:
                raise ScanlightError("the board answers but its driver is stuck: power it again")
        return reply

    @property
    def _can_slow_down(self) -> bool:
        return bool(self._spi or self._slower_rates)

    def _find_spi_rate(self, spi: SpiLine, failure: str) -> None:
        self._spi, self.why_not_spi = spi, None
        while spi.rates:
            with suppress(NoAnswer):
                self._ask(Area.NOTHING, 0, _SPI_TRIAL)
                return
            del spi.rates[0]
        if self._spi:
            self._leave_spi(failure)

    def _query_past_spi(self, spi: SpiLine, area: Area, page: int) -> Reply:
        """By the UART, which tells whether SPI was at fault, or the replies' way, or the board."""
        baud, self._spi = self.baud, None
        try:
            reply = self.query(area, page)
        except BaseException:
            self.why_not_spi = "the board stopped answering"
            spi.close()
            raise
        if self.baud == baud:
            del spi.rates[0]
        self._find_spi_rate(spi, "the board stopped answering by SPI")
        return reply

    def _leave_spi(self, cause: str) -> None:
        if self._spi:
            self._spi.close()
        self._spi, self.why_not_spi = None, cause
        note("Frames go by the UART: %s.", cause)

    def _give_up_rate(self, cause: str) -> None:
        self.why_slower.append(f"{cause} at {baud_name(self.baud)}")
        self._find_rate()

    def _find_rate(self) -> Reply:
        while self._slower_rates:
            rate = self._slower_rates.pop(0)
            if not self.port.set_baud(rate):
                self.why_slower.append(f"the port's driver refuses {baud_name(rate)}")
                continue
            self.baud = rate
            try:
                return self._ask(Area.NOTHING, 0)
            except NoAnswer:
                self.why_slower.append(f"no clean answer came at {baud_name(rate)}")
        if not self.baud:
            raise ScanlightError(f"{self.port.name} cannot run at that rate: try a lower --baud")
        raise NoBoard(
            f"no scanlight gateware answers on {self.port.name}: run `scanlight flash PANEL`, "
            "or check --port"
        )

    def _write(self, data: bytes) -> None:
        if self._spi:
            try:
                self._busy_until = self._spi.write(data, self.idle_at)
                return
            except NoSpi as error:
                # If the cable was pulled, this write says so instead.
                self.port.write(PREAMBLE)
                self._leave_spi(str(error))
        self._busy_until = self.idle_at + 10 * len(data) / self.baud
        self.port.write(data)

    def _ask(self, area: Area, page: int, patience: float | None = None) -> Reply:
        patience = patience or (min(self.patience, _PATIENCE) if self._spi else self.patience)
        # The board ignores a query while it answers one, so one that is under way is waited for.
        is_asked, self._is_asked = self._is_asked and area == Area.NOTHING, False
        if not is_asked:
            self._query_tag = (self._query_tag + 1) % 256
        request = encode_packet(Op.QUERY, self._query_tag, area * PAGES_PER_AREA + page)
        size = 0 if area == Area.NOTHING else 2 * PAGE_WORDS
        quiet_since = self.idle_at
        ask_at = quiet_since + _ASK_AGAIN if is_asked else 0.0
        heard = self._damaged_replies = 0
        while self.port.now() < quiet_since + patience:
            if self.port.now() >= ask_at:
                self._write(request)
                ask_at = self.idle_at + _ASK_AGAIN
            data = self.port.read()
            # Digits show that a slow reply is on its way, unless they never amount to one.
            heard += len(data)
            if re.fullmatch(rb"[0-9a-f\n]+", data) and heard < _TRIES_PER_RATE * _LONGEST_REPLY:
                quiet_since = self.port.now()
                ask_at = quiet_since + _ASK_AGAIN
            for reply in self._replies(data):
                if reply.query_tag == self._query_tag and len(reply.page) == size:
                    self._busy_until = 0.0
                    return reply
            if self._damaged_replies >= _TRIES_PER_RATE and self._slower_rates:
                break
        raise NoAnswer(f"the board on {self.port.name} has stopped answering: check its cable")

    def _replies(self, data: bytes) -> list[Reply]:
        *lines, self._received = (self._received[-_LONGEST_REPLY:] + data).split(bytes([REPLY_END]))
        replies = []
        for line in lines:
            try:
                replies.append(decode_reply(line))
            except DamagedReply:
                self._damaged_replies += 1
                continue
            if replies[-1].version != VERSION:
                raise OtherVersion(
                    f"the board speaks protocol version {replies[-1].version} and this host "
                    f"version {VERSION}: run `scanlight flash PANEL`, or update scanlight"
                )
        return replies


def _has_free_banks(reply: Reply) -> bool:
    return not reply.has(Flag.FRAME_WAITING | Flag.SETTINGS_WAITING | Flag.TESTING)
