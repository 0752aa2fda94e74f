"""Several boards that show one picture, and change it together."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, TypeVar

from scanlight.gateware.protocol import RELOAD_SECONDS
from scanlight.host.board.board import Board
from scanlight.host.board.diagnosis import Fault
from scanlight.host.board.feed import Feed, Shown
from scanlight.host.board.screen import Screen
from scanlight.host.board.tuning import listed
from scanlight.host.board.turns import Turns
from scanlight.host.errors import InputError, NoBoard, ScanlightError
from scanlight.host.progress import note, warn
from scanlight.host.wall.controls import Values, checked_changes, merged, wall_facts
from scanlight.host.wall.file import Spot, wall_size
from scanlight.host.wall.finding import Finder, naming
from scanlight.host.wall.member import Member

# After this long without a frame, a stream has stopped, and can wait for answers.
_PAUSE = 0.25
# For this long after a frame no driver reloads its chips, even if the next SHOW is a little late.
_NO_RELOAD = 0.9 * RELOAD_SECONDS
# What a board that comes back takes over, if it changed on all the others meanwhile.
_FOLLOWED = ("brightness", "white", "gamma", "blank", "sleep", "max_amps", "current")

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class WallFault(Fault):
    """`x` and `y` are the wall's, and `board` is the number in the wall file."""

    board: int


class Wall(Screen):
    """Each board holds its part of a frame until all have theirs.

    One that fails or hangs is left out, with a warning, and rejoins by itself.
    """

    def __init__(self, connections: Mapping[Spot, Callable[[], Board]]) -> None:
        self.spots = list(connections)
        self._members: list[Member] = []
        self._turn = Turns().take
        self._latest: Shown | None = None
        self._put_at = self._released_at = -math.inf
        self._is_closed = False
        with ExitStack() as undo:
            undo.callback(self.close)
            for spot, connect in connections.items():
                with naming(spot):
                    self._members.append(Member(spot, connect, connect()))
            undo.pop_all()

    @staticmethod
    def open(spots: Sequence[Spot], baud: int | None) -> "Wall":
        """Real boards. While it is open, `set` and `info` reach each through this process."""
        return Wall({spot: Finder(spot, baud) for spot in spots})

    @property
    def boards(self) -> dict[Spot, Board]:
        """Those that are present."""
        return {member.spot: member.board for member in self._members if member.present}

    @property
    def size(self) -> tuple[int, int]:
        return wall_size(self.spots)

    @property
    def gamma(self) -> str:
        return next(iter(self.boards.values()), self._members[0].board).gamma

    @property
    def ready_at(self) -> float:
        return min((board.ready_at for board in self.boards.values()), default=0)

    def now(self) -> float:
        return max(member.board.now() for member in self._members)

    def sleep_until(self, moment: float, /) -> None:
        time.sleep(max(0, moment - self.now()))

    def confirm(self) -> None:
        with self._turn():
            self._each(lambda member: member.catch_up(self._latest))

    def clear(self) -> None:
        with self._turn():
            self._latest = None
            self._each(Member.clear)

    def set(self, *, force: bool = False, **changes: Any) -> Values:
        """A setting in which the boards differ comes back as a list, by board."""
        with self._turn():
            if not self.boards:
                raise NoBoard("no board of the wall is there: plug them in")
            makers = checked_changes(self.boards, changes, force)
            return merged(list(self._each(lambda member: makers[member.spot]()).values()))

    def info(self) -> Values:
        return wall_facts(self.spots, self._each(lambda member: member.board.info()))

    def diagnose(self) -> list[WallFault]:
        """Boards that cannot be tested get a warning, unless none can."""
        with self._turn():
            self.confirm()
            faults, refusals = [], []
            for member in self._members:
                try:
                    with naming(member.spot):
                        faults += _placed(member)
                except ScanlightError as refusal:
                    refusals.append(refusal)
        if len(refusals) == len(self._members):
            raise refusals[0]
        for each in refusals:
            warn("not tested: %s", each)
        return faults

    def close(self) -> None:
        with self._turn():
            members, self._is_closed = [] if self._is_closed else self._members, True
        wait([member.close() for member in members], self._patience(members, True))

    def _put(self, shown: Shown) -> None:
        with self._turn():
            has_time = shown.is_still or self.now() > self._put_at + _PAUSE
            self._latest = shown
            self._each(lambda member: member.hold(shown), has_time)
            if shown.is_still or self._all_arrived_at() > self._released_at + _NO_RELOAD:
                self._each(lambda member: member.board.use(Feed.confirm_held))
                self._each(lambda member: member.board.use(Feed.postpone_reload))
            moment = self._released_at = self._all_arrived_at()
            self._each(lambda member: member.release(moment), has_time)
            if shown.is_still:
                self.confirm()
            self._put_at = self.now()

    def _all_arrived_at(self) -> float:
        return max((board.link.idle_at for board in self.boards.values()), default=0)

    def _patience(self, members: Sequence[Member], with_answers: bool) -> float | None:
        return max((member.patience(with_answers) for member in members), default=0)

    def _each(
        self, job: Callable[[Member], _Result], with_answers: bool = True
    ) -> dict[Spot, _Result]:
        """Runs it for all that are present, side by side. Gives the results of those that stay."""
        with self._turn():
            if self._is_closed:
                raise ScanlightError("this wall is closed: open it again")
            futures = {
                member: member.submit(partial(job, member))
                for member in self._members
                if member.present
            }
            wait(futures.values(), self._patience(list(futures), with_answers))
            results = {}
            for member, future in futures.items():
                error = future.exception() if future.done() else NoBoard("it does not answer")
                if isinstance(error, ScanlightError) and not isinstance(error, InputError):
                    self._leave_out(member, error)
                else:
                    with naming(member.spot):
                        results[member.spot] = future.result()
            return results

    def _leave_out(self, member: Member, cause: ScanlightError) -> None:
        member.present = False
        warn("%s: %s; the others go on until it is back", member.spot, cause)
        member.submit(partial(member.come_back, partial(self._join, member, self._followed())))

    def _followed(self) -> dict[Spot, Values]:
        return {
            spot: {"max_amps": "none"} | listed(board.settings, board.description)
            for spot, board in self.boards.items()
        }

    def _join(self, member: Member, before: Mapping[Spot, Values]) -> None:
        """In the member's thread. It catches up alone, so that the show need not wait."""
        after = self._followed()
        then, now = (
            merged([each[spot] for spot in before if spot in after]) for each in (before, after)
        )
        for name in _FOLLOWED:
            if name in now and now[name] != then.get(name) and not isinstance(now[name], list):
                with suppress(InputError):
                    member.board.set(**{name: now[name]})
        while not member.present and not self._is_closed:
            member.catch_up(latest := self._latest)
            with self._turn():
                # A stream brings its next frame soon, or else confirms its last.
                is_streaming = bool(self._latest and not self._latest.is_still)
                is_recent = self.now() < self._put_at + _PAUSE / 2
                member.present = latest is self._latest or (is_streaming and is_recent)
        note("The wall has %s back.", member.spot)


def _placed(member: Member) -> list[WallFault]:
    if not member.present:
        raise NoBoard("it is not plugged in")
    (left, top), faults = member.spot.at, []
    for fault in member.board.diagnose():
        values = asdict(fault)
        if fault.x is not None and fault.y is not None:
            values |= {"x": fault.x + left, "y": fault.y + top}
        faults.append(WallFault(**values, board=member.spot.number))
    return faults
