"""Watches what a sender covers, and picks the moment to say that it does not fit."""

from collections.abc import Callable, Mapping
from math import inf

from scanlight.host.network.canvas import NEW_STREAM_AFTER
from scanlight.host.network.misfits import HeardPiece, Misfit

# Seconds without anything new. The first frame that is heard may have begun earlier.
_SETTLED = 0.25
# A sender of changes repeats the rest each second, or by Art-Net's older rule each four.
_REPEATED, _REPEATED_AT_LAST = 1.1, 4.5
_MOST_PIECES = 1 << 16


class Survey:
    """Gives one misfit a stream at most. A sender that has fitted may then send any part."""

    def __init__(self, judge: Callable[[Mapping[int, HeardPiece]], Misfit | None]) -> None:
        self._sender = ""
        self._judge = judge
        self._pieces: dict[int, HeardPiece] = {}
        self._heard_at = self._grown_at = -inf
        self._misfit: Misfit | None = None
        self._has_fitted = self._has_complained = False

    def add(self, place: int, data: bytes, sender: str, now: float) -> None:
        if now - self._heard_at > NEW_STREAM_AFTER and not self._pieces:
            self._has_complained = False
            self._has_fitted &= sender == self._sender
        self._sender, self._heard_at = sender, now
        known = self._pieces.get(place)
        if self._has_complained or (known is None and len(self._pieces) == _MOST_PIECES):
            return
        length, lit = known or (0, 0)
        self._pieces[place] = HeardPiece(max(length, len(data)), max(lit, len(data.rstrip(b"\0"))))
        if known is None or len(data) > length:
            self._grown_at, self._misfit = now, None

    def verdict(self, now: float, gets_only_changes: bool) -> str | None:
        waited = now - self._grown_at
        patience = _REPEATED_AT_LAST if gets_only_changes else _REPEATED
        if not self._pieces or waited < _SETTLED:
            return None
        misfit = self._misfit = self._misfit or self._judge(self._pieces)
        if misfit and misfit.may_be_changes:
            if self._has_fitted:
                misfit = None
            elif not misfit.is_telling and waited < patience:
                return None
        self._pieces, self._misfit = {}, None
        if misfit is None:
            self._has_fitted = True
            return None
        self._has_complained = True
        return f"from {self._sender} {misfit.text}"
