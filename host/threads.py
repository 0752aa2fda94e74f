"""Work that goes on beside a `with` block."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread


@contextmanager
def alongside(name: str, run: Callable[[Event], None]) -> Iterator[None]:
    """`run` has a thread of its own, and must return once its event is set."""
    stop = Event()
    thread = Thread(target=run, args=[stop], name=name, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
