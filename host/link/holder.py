"""The process that has a port says who it is, and may take requests for its board.

It listens on a socket file in a folder that only its user can enter, or on Windows on a named
pipe. A connection carries three JSON messages: its name, one request, and the answer.
"""

import getpass
import json
import os
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from multiprocessing.connection import Client, Listener
from pathlib import Path
from threading import Event, Thread
from typing import Any

from scanlight.host.errors import ScanlightError
from scanlight.host.link.usb import one_spelling
from scanlight.host.progress import warn

Message = dict[str, Any]

# Seconds for a holder to name itself, and then to finish opening its board or to let go of it.
_PATIENCE = 5.0
_LONGEST_MESSAGE = 1 << 16
_BACKLOG = 128
# No variable moves it: a service, a cron job and a terminal must all find the same place.
_FOLDERS = Path("/tmp")


class PortBusy(ScanlightError):
    def __init__(self, port: str, process: str | None) -> None:
        cure = f"stop {process}, which" if process else "close the other program that"
        super().__init__(f"{port} is busy: {cure} has it open")
        self.port = port


class Holder:
    """Make it only once the port is open, since it replaces what a killed holder left."""

    def __init__(self, port: str) -> None:
        self._port = port
        self._answer: Callable[[Message], Message] | None = None
        self._decided, self._is_closed = Event(), False
        self._listener: Listener | None = None
        self._failure = ""
        try:
            self._address = _address(port, create=True)
            if sys.platform != "win32":
                Path(self._address).unlink(missing_ok=True)
            self._listener = Listener(self._address, backlog=_BACKLOG)
            if sys.platform != "win32":
                os.chmod(self._address, 0o600)
        except OSError as error:
            self._failure = str(error)
        if self._listener:
            Thread(target=self._accept, args=[self._listener], daemon=True).start()

    def share(self, answer: Callable[[Message], Message]) -> None:
        """`answer` is called from other threads."""
        self._answer = answer
        self._decided.set()
        if self._failure:
            warn("`set` and `info` cannot reach this process: %s", self._failure)

    def close(self) -> None:
        listener, self._listener, self._is_closed = self._listener, None, True
        self._decided.set()
        if listener:
            # Only a connection wakes the thread that waits for one.
            with suppress(OSError):
                Client(self._address).close()
            with suppress(OSError):
                listener.close()

    def _accept(self, listener: Listener) -> None:
        with suppress(OSError):
            while not self._is_closed:
                Thread(target=self._serve, args=[listener.accept()], daemon=True).start()

    def _serve(self, connection: Any) -> None:
        with connection, suppress(OSError, EOFError, ValueError):
            if self._is_closed:
                return
            _send(connection, {"process": _this_process()})
            request = _receive(connection)
            self._decided.wait(_PATIENCE)
            try:
                if not self._answer:
                    raise PortBusy(self._port, _this_process())
                answer = self._answer(request)
            except ScanlightError as error:
                answer = {"error": str(error)}
            # With no answer, the asker opens the port itself.
            if not ("error" in answer and self._is_closed):
                _send(connection, answer)


def ask_holder(port: str, request: Message | None = None) -> Message | None:
    """The answer, with the holder's name as `process`. None if no scanlight has the port."""
    try:
        with Client(_address(port)) as connection:
            if not connection.poll(_PATIENCE):
                raise PortBusy(port, process_with(port))
            answer = _receive(connection)
            if request:
                _send(connection, request)
                answer |= _receive(connection)
    except (OSError, EOFError):
        return None
    if "error" in answer:
        raise ScanlightError(answer["error"])
    return answer


def process_with(port: str) -> str | None:
    """Which of this user's processes has the port open, where Linux's /proc tells."""
    device, found = os.path.realpath(port), []
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            for link in (process / "fd").iterdir():
                if os.readlink(link) == device:
                    has_lock = "lock:" in (process / "fdinfo" / link.name).read_text()
                    name = (process / "comm").read_text(errors="replace").strip()
                    found.append((has_lock, f"`{name}` (process {process.name})"))
    return max(found)[1] if found else None


def _this_process() -> str:
    program = Path(sys.argv[0]).name
    if program == "__main__.py":
        program = str(sys.modules["__main__"].__package__).partition(".")[0]
    return f"`{' '.join([program or 'python', *sys.argv[1:2]])}` (process {os.getpid()})"


def _address(port: str, create: bool = False) -> str:
    name = sha256(os.fsencode(one_spelling(port))).hexdigest()[:16]
    if sys.platform == "win32":
        return rf"\\.\pipe\scanlight-{getpass.getuser()}-{name}"
    folder = _FOLDERS / f"scanlight-{os.getuid()}"
    if create:
        folder.mkdir(0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o077 or not stat.S_ISDIR(status.st_mode):
        raise PermissionError(f"{folder} is not this user's private folder, so remove it")
    return str(folder / name)


def _send(connection: Any, message: Message) -> None:
    connection.send_bytes(json.dumps(message).encode())


def _receive(connection: Any) -> Message:
    return dict(json.loads(connection.recv_bytes(_LONGEST_MESSAGE)))
