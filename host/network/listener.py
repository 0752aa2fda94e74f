"""Receives on a thread of its own, so that a slow serial port loses no packets."""

import selectors
import time
from collections.abc import Mapping
from contextlib import AbstractContextManager
from threading import Condition, Event

from scanlight.host.network.canvas import QUIET
from scanlight.host.network.receiver import Receiver
from scanlight.host.network.sockets import Endpoint
from scanlight.host.pictures.color import Picture
from scanlight.host.threads import alongside


class Newest:
    """Hands pictures from one thread to another. A new one replaces one that was not taken."""

    def __init__(self) -> None:
        self.taken = self.replaced = 0
        self._changed = Condition()
        self._waiting: Picture | Exception | None = None

    def put(self, item: Picture | Exception) -> None:
        with self._changed:
            self.replaced += self._waiting is not None
            self._waiting = item
            self._changed.notify()

    def take(self, patience: float) -> Picture | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting is not None, patience)
            item, self._waiting = self._waiting, None
        if isinstance(item, Exception):
            raise item
        self.taken += item is not None
        return item


def listening(
    receivers: Mapping[Endpoint, Receiver], newest: Newest
) -> AbstractContextManager[None]:
    def run(stop: Event) -> None:
        try:
            _listen(receivers, stop)
        except Exception as error:  # or the panel would freeze with no word of why
            newest.put(error)

    return alongside("listener", run)


def _listen(receivers: Mapping[Endpoint, Receiver], stop: Event) -> None:
    with selectors.DefaultSelector() as selector:
        for endpoint in receivers:
            selector.register(endpoint.socket, selectors.EVENT_READ, endpoint)
        while not stop.is_set():
            # Read before the wait, so that a stall of this thread never passes for a quiet sender.
            looked_at = time.monotonic()
            for key, _ in selector.select(QUIET / 4):
                _receive(key.data, receivers[key.data])
            for receiver in receivers.values():
                receiver.tick(looked_at)


def _receive(endpoint: Endpoint, receiver: Receiver) -> None:
    if arrival := endpoint.receive():
        datagram, sender, own_address = arrival
        for reply in receiver.receive(datagram, sender[0], time.monotonic(), own_address):
            endpoint.reply(reply, sender)
