"""The far end of a serial port that any program can open."""

import os
import select
import socket
import sys
from contextlib import suppress
from typing import Protocol

_CHUNK = 4096


class FarEnd(Protocol):
    name: str

    def receive(self, timeout: float) -> bytes: ...

    def send(self, data: bytes) -> None:
        """Like a UART, this never waits: what nobody reads is lost."""

    def close(self) -> None: ...


class PseudoTerminal:
    def __init__(self) -> None:
        import tty

        # Holding the user's end open too keeps the port alive from one program to the next.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.name = os.ttyname(self._theirs)

    def receive(self, timeout: float) -> bytes:
        ready, _, _ = select.select([self._ours], [], [], timeout)
        return os.read(self._ours, _CHUNK) if ready else b""

    def send(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class LoopbackSocket:
    """Serves one program at a time, at a pyserial URL."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self.name = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def receive(self, timeout: float) -> bytes:
        ready, _, _ = select.select([self._client or self._listener], [], [], timeout)
        if ready and self._client is None:
            self._client, _ = self._listener.accept()
            self._client.setblocking(False)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif ready and self._client is not None:
            with suppress(ConnectionError):
                if data := self._client.recv(_CHUNK):
                    return data
            self._client.close()
            self._client = None
        return b""

    def send(self, data: bytes) -> None:
        if self._client is not None:
            with suppress(BlockingIOError, ConnectionError):
                self._client.send(data)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._listener.close()


def open_endpoint() -> FarEnd:
    return LoopbackSocket() if sys.platform == "win32" else PseudoTerminal()
