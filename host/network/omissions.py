"""Tells a sender that leaves out unchanged parts from one whose packets get lost."""

# A burst of lost packets spoils two frames at most.
_PARTIAL_IN_A_ROW = 3
# Trust lasts while one frame in four is partial.
_CREDIT_FOR_PARTIAL, _MOST_CREDIT = 3, 600


class Omissions:
    """With one number a frame, a packet left out looks just like one lost. Only habit tells.

    Where omissions are `expected`, a partial frame right after the first one is enough.
    """

    def __init__(self, expected: bool) -> None:
        self._in_a_row = _PARTIAL_IN_A_ROW - 1 if expected else 0
        self._credit = 0

    @property
    def habitual(self) -> bool:
        return self._credit > 0

    def note_frame(self, partial: bool) -> None:
        """For each frame but a stream's first, which has none to be compared with."""
        self._in_a_row = self._in_a_row + 1 if partial else 0
        if not partial:
            self._credit = max(self._credit - 1, 0)
        elif self.habitual or self._in_a_row >= _PARTIAL_IN_A_ROW:
            self._credit = min(self._credit + _CREDIT_FOR_PARTIAL, _MOST_CREDIT)
