"""A lock that a thread in a tight loop cannot keep from the others."""

from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock, RLock, get_ident


class Turns:
    """Reentrant. Whoever waits holds the gate, and so comes before the last owner's next turn."""

    def __init__(self) -> None:
        self._gate, self._lock = Lock(), RLock()
        self._owner: int | None = None

    @contextmanager
    def take(self) -> Iterator[None]:
        if self._owner == get_ident():
            yield
            return
        with self._gate:
            self._lock.acquire()
        try:
            self._owner = get_ident()
            yield
        finally:
            self._owner = None
            self._lock.release()
