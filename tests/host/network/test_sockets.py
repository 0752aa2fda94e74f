"""Network addresses and multicast, against mock sockets only."""

import errno
import socket
from ipaddress import IPv4Address
from unittest.mock import Mock

import pytest

from scanlight.host.network import sockets
from scanlight.host.network.e131 import SacnReceiver

OURS = IPv4Address("192.0.2.7")


@pytest.fixture
def made(monkeypatch):
    made = []

    def make():
        made.append(Mock(**{"getsockname.return_value": ("", 5568)}))
        return made[-1]

    monkeypatch.setattr(sockets, "_udp", make)
    monkeypatch.setattr(sockets, "_LINUX", True)
    return made


def joined(mock):
    calls = [call.args for call in mock.setsockopt.call_args_list]
    return [args[2] for args in calls if args[:2] == (socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP)]


def test_groups_are_spread_over_sockets(made):
    endpoint = sockets.Endpoint(OURS, 5568)
    SacnReceiver((128, 64), print, 1, 510, endpoint.join)
    assert [len(joined(each)) for each in made] == [20, 20, 9]
    requests = [request for each in made for request in joined(each)]
    assert requests == [bytes([239, 255, 0, universe]) + OURS.packed for universe in range(1, 50)]
    endpoint.close()
    assert all(each.close.called for each in made)


def test_loopback_is_bound_as_such_and_joins_nothing(made):
    SacnReceiver((128, 64), print, 1, 510, sockets.Endpoint(IPv4Address("127.0.0.1"), 5568).join)
    (only,) = made
    only.bind.assert_called_once_with(("127.0.0.1", 5568))
    assert joined(only) == []


def test_a_refused_group_warns_once(made, caplog):
    endpoint = sockets.Endpoint(OURS, 5568)
    made[0].setsockopt.side_effect = OSError(errno.ENODEV, "No such device")
    SacnReceiver((64, 64), print, 1, 510, endpoint.join)
    (message,) = caplog.messages
    assert "send by unicast" in message


@pytest.mark.parametrize(("came_by", "taken"), [(OURS, True), (OURS + 256, False)])
def test_only_what_came_in_by_the_bound_address_is_taken(made, came_by, taken):
    endpoint = sockets.Endpoint(OURS, 5568)
    info = bytes(4) + came_by.packed + bytes([239, 255, 0, 1])
    made[0].recvmsg.return_value = b"data", [(0, 8, info)], 0, ("192.0.2.9", 1)
    assert endpoint.receive() == ((b"data", ("192.0.2.9", 1), str(OURS)) if taken else None)


def test_another_computers_address_is_refused(monkeypatch, refusal):
    probe = Mock(**{"bind.side_effect": OSError(errno.EADDRNOTAVAIL, "")})
    monkeypatch.setattr(sockets, "_udp", lambda: probe)
    assert "this computer's IPv4 addresses" in refusal("serve", "--bind", OURS)
