"""`scanlight serve`."""

import signal
from argparse import Namespace
from contextlib import ExitStack, closing, suppress
from ipaddress import IPv4Address
from math import inf

from scanlight.host.cli.connection import open_shared
from scanlight.host.cli.serve_status import Traffic, live_status
from scanlight.host.errors import InputError, ScanlightError
from scanlight.host.network import artnet, e131
from scanlight.host.network.artnet import ArtNetReceiver
from scanlight.host.network.ddp import DdpReceiver
from scanlight.host.network.e131 import SacnReceiver
from scanlight.host.network.formats import RGB, RGBW, WireFormat
from scanlight.host.network.listener import Newest, listening
from scanlight.host.network.misfits import LARGEST_UNIVERSE
from scanlight.host.network.receiver import Receiver
from scanlight.host.network.relay import relay
from scanlight.host.network.sockets import Endpoint, read_address, why_not
from scanlight.host.network.universes import UniverseReceiver
from scanlight.host.pictures.color import read_gamma
from scanlight.host.progress import note, warn

_PROTOCOLS: dict[str, type[Receiver]] = {
    "ddp": DdpReceiver,
    "sacn": SacnReceiver,
    "artnet": ArtNetReceiver,
}
_LAST_DDP_CHANNEL = 1 << 32


def run_serve(arguments: Namespace) -> None:
    _check(arguments)
    address = read_address("127.0.0.1" if arguments.bind is None else arguments.bind)
    with ExitStack() as stack:
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        stack.enter_context(suppress(KeyboardInterrupt))
        endpoints, refusals = _open_ports(arguments, address, stack)
        board = stack.enter_context(open_shared(arguments))
        board.check()
        newest = Newest()
        receivers = {
            endpoint: _receiver(protocol, endpoint, board.size, newest, arguments)
            for protocol, endpoint in endpoints.items()
        }
        stack.callback(_print_counts, list(receivers.values()), newest)
        stack.enter_context(listening(receivers, newest))
        print(_first_line(address, endpoints), flush=True)
        for refusal in refusals:
            warn("%s", refusal)
        _describe(board.size, list(receivers.values()), arguments)
        stack.enter_context(live_status(Traffic(list(receivers.values()), newest)))
        relay(newest, board, arguments.gamma, arguments.timeout)


def _check(arguments: Namespace) -> None:
    if arguments.gamma:
        read_gamma(arguments.gamma)
    if arguments.timeout is not None and not 0 < arguments.timeout < inf:
        raise InputError("--timeout must be above 0 seconds; leave it out to hold the last frame")
    if not 0 <= (arguments.first_universe or 0) <= e131.UNIVERSES[-1]:
        raise InputError(f"--first-universe must be from 0 to {e131.UNIVERSES[-1]}")
    if not 1 <= arguments.universe_size <= LARGEST_UNIVERSE:
        raise InputError(
            f"--universe-size must be from 1 to {LARGEST_UNIVERSE}, not {arguments.universe_size}"
        )
    if (
        arguments.first_channel is not None
        and not 1 <= arguments.first_channel <= _LAST_DDP_CHANNEL
    ):
        raise InputError(
            f"--first-channel must be from 1 to {_LAST_DDP_CHANNEL}, not {arguments.first_channel}"
        )
    for protocol in _PROTOCOLS:
        if not 0 <= (getattr(arguments, f"{protocol}_port") or 0) <= 65_535:
            raise InputError(f"--{protocol}-port must be from 1 to 65535, or 0 for a free port")


def _open_ports(
    arguments: Namespace, address: IPv4Address, stack: ExitStack
) -> tuple[dict[str, Endpoint], list[str]]:
    """A port that the user chose must open. A default one may fail, with a warning."""
    endpoints, refusals = {}, []
    for protocol, kind in _PROTOCOLS.items():
        chosen = getattr(arguments, f"{protocol}_port")
        port = kind.default_port if chosen is None else chosen
        try:
            endpoints[protocol] = stack.enter_context(closing(Endpoint(address, port)))
        except OSError as error:
            refusals.append(
                f"cannot take {kind.name} on port {port} ({why_not(error)}): "
                f"choose another with --{protocol}-port"
            )
            if chosen is not None:
                raise ScanlightError(refusals[-1]) from None
    if not endpoints:
        raise ScanlightError("no port is free: stop the other receiver, or choose --ddp-port")
    return endpoints, refusals


def _receiver(
    protocol: str, endpoint: Endpoint, size: tuple[int, int], newest: Newest, arguments: Namespace
) -> Receiver:
    first, channels = arguments.first_universe or 0, arguments.universe_size
    untyped, is_share = _untyped(arguments), arguments.first_universe is not None
    if protocol == "ddp":
        return DdpReceiver(size, newest.put, arguments.first_channel, untyped)
    if protocol == "artnet":
        return ArtNetReceiver(
            size, newest.put, first, channels, wire_format=untyped, is_share=is_share
        )
    return SacnReceiver(
        size,
        newest.put,
        max(first, 1),
        channels,
        endpoint.join,
        wire_format=untyped,
        is_share=is_share,
    )


def _untyped(arguments: Namespace) -> WireFormat:
    return RGBW if arguments.rgbw else RGB


def _first_line(address: IPv4Address, endpoints: dict[str, Endpoint]) -> str:
    ports = ", ".join(
        f"{kind.name} on {address}:{endpoints[protocol].port}"
        if protocol in endpoints
        else f"{kind.name} off"
        for protocol, kind in _PROTOCOLS.items()
    )
    if address.is_loopback:
        return f"Listening for {ports} (loopback only; --bind opens it to the network)"
    return f"Listening for {ports} (open to the network)"


def _describe(size: tuple[int, int], receivers: list[Receiver], arguments: Namespace) -> None:
    note("Send %d×%d %s pixels, row by row from the top left", *size, _untyped(arguments).name)
    for receiver in receivers:
        if isinstance(receiver, DdpReceiver) and arguments.first_channel:
            note("DDP: channels %d to %d", receiver.channels[0], receiver.channels[-1])
        if isinstance(receiver, UniverseReceiver):
            name, first, last = receiver.name, receiver.universes[0], receiver.universes[-1]
            note("%s: universes %d to %d, of %d channels", name, first, last, receiver.channels)
            limit = (e131 if isinstance(receiver, SacnReceiver) else artnet).UNIVERSES[-1]
            if last > limit:
                warn("%s has no universe above %d: lower --first-universe", name, limit)


def _print_counts(receivers: list[Receiver], newest: Newest) -> None:
    for receiver in receivers:
        receiver.check_fit(inf)  # a short run may end before a misfit is certain
        counts = [
            f"{count} {what}"
            for what, count in receiver.counts.items()
            if count or what in ("packets", "frames", "malformed")
        ]
        print(f"{receiver.name}: {', '.join(counts)}")
    print(f"Panel: {newest.taken} frames sent, {newest.replaced} replaced by a newer one")
