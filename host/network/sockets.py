"""A UDP port on the chosen address, and its multicast groups."""

import errno
import socket
import sys
from contextlib import closing, suppress
from ipaddress import IPv4Address

from scanlight.host.errors import InputError
from scanlight.host.progress import warn

ANY = IPv4Address("0.0.0.0")
_LINUX = sys.platform == "linux"
_GROUPS_PER_SOCKET = 20
_IP_PKTINFO = 8
_BUFFER_BYTES = 4 << 20
_LARGEST_DATAGRAM = 65_535


def _udp() -> socket.socket:
    return socket.socket(socket.AF_INET, socket.SOCK_DGRAM)


def read_address(text: str) -> IPv4Address:
    """One of this computer's addresses."""
    cure = "give one of this computer's IPv4 addresses, or 0.0.0.0 for all of them"
    try:
        address = IPv4Address("127.0.0.1" if text == "localhost" else text)
        if address.is_multicast or address.is_reserved:
            raise ValueError(address)
        with closing(_udp()) as probe:
            probe.bind((str(address), 0))
    except (ValueError, OSError):
        raise InputError(f"cannot listen on {text!r} (--bind): {cure}") from None
    return address


class Endpoint:
    """All of a port's packets come through one socket, which keeps them in order.

    Linux gives broadcast and multicast only to a socket on 0.0.0.0. So there, a network address
    is bound that way, and `receive` drops what did not come in by that address.
    """

    def __init__(self, address: IPv4Address, port: int) -> None:
        self.address = address
        self.socket = _udp()
        self._members: list[socket.socket] = []
        self._groups = 0
        self._join_failed = False
        try:
            self.socket.bind((str(ANY if _LINUX and not address.is_loopback else address), port))
        except OSError:
            self.socket.close()
            raise
        self.port: int = self.socket.getsockname()[1]
        self.socket.setblocking(False)
        if _LINUX:
            self.socket.setsockopt(socket.IPPROTO_IP, _IP_PKTINFO, 1)
        with suppress(OSError):
            self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)

    def join(self, group: str) -> None:
        """Linux limits a socket's groups, but delivers a group whichever socket has joined it."""
        if self.address.is_loopback or self._join_failed:
            return
        request = IPv4Address(group).packed + self.address.packed
        try:
            if _LINUX and self._groups and self._groups % _GROUPS_PER_SOCKET == 0:
                self._members.append(_udp())
            member = self._members[-1] if self._members else self.socket
            member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
            self._groups += 1
        except OSError as error:
            self._join_failed = True
            warn("cannot join multicast group %s (%s): send by unicast", group, error.strerror)

    def receive(self) -> tuple[bytes, tuple[str, int], str] | None:
        """A waiting datagram, its sender, and the address by which it came in."""
        try:
            if not _LINUX:
                return *self.socket.recvfrom(_LARGEST_DATAGRAM), str(self.address)
            datagram, control, _, sender = self.socket.recvmsg(_LARGEST_DATAGRAM, 64)
        except (BlockingIOError, ConnectionError):  # Windows reports a refused reply here
            return None
        local = control[0][2][4:8] if control else ANY.packed  # in_pktinfo's ipi_spec_dst
        if self.address != ANY and not self.address.is_loopback and local != self.address.packed:
            return None
        return datagram, sender, socket.inet_ntoa(local)

    def reply(self, datagram: bytes, sender: tuple[str, int]) -> None:
        with suppress(OSError):
            self.socket.sendto(datagram, sender)

    def close(self) -> None:
        for each in (self.socket, *self._members):
            each.close()


def why_not(error: OSError) -> str:
    return "another program has it" if error.errno == errno.EADDRINUSE else str(error.strerror)
