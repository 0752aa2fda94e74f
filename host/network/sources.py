"""Chooses between senders of the same pixels."""

from dataclasses import dataclass
from math import inf

from scanlight.host.network.receiver import Ignored

# E1.31's network data loss time-out, which serves the other protocols too.
SOURCE_TIMEOUT = 2.5
_MOST_SOURCES = 16


@dataclass
class Source:
    priority: int = 0
    heard_at: float = -inf
    sequence: int | None = None


class Sources:
    """The highest priority wins, then the lowest name, so the order of starting has no say."""

    def __init__(self) -> None:
        self._sources: dict[str, Source] = {}

    def find(self, name: str, now: float) -> Source:
        """What is known of a sender. It is forgotten unless the caller keeps `heard_at` recent."""
        self._sources = {
            known: source
            for known, source in self._sources.items()
            if now - source.heard_at < SOURCE_TIMEOUT
        }
        if name not in self._sources and len(self._sources) >= _MOST_SOURCES:
            raise Ignored("too many senders", f"there are more than {_MOST_SOURCES} senders")
        return self._sources.setdefault(name, Source())

    def require_winner(self, name: str) -> None:
        if name != min(self._sources, key=lambda each: (-self._sources[each].priority, each)):
            raise Ignored(
                "another sender has precedence", "another sender has precedence until it stops"
            )
