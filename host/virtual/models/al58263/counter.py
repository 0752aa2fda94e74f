"""The AL58263's grey counter, and the light that it lets through to the selected row."""

import numpy as np

from scanlight.host.virtual.models.al58263.command import CommandBit, CommandWords
from scanlight.host.virtual.models.al58263.power import Power
from scanlight.host.virtual.models.al58263.visits import (
    FULL_COUNT,
    LONGEST_REST,
    Counts,
    CycleBuilder,
    Visit,
)
from scanlight.host.virtual.models.parts.rows import Selection
from scanlight.host.virtual.models.parts.shift_chain import Bits, Words
from scanlight.host.virtual.models.parts.timing import NEVER
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Times, Wire

# GCK going high for sleep, and low again, is no visit.
STRAY_COUNTS = 2


def lit_time(levels: Counts, first: int, times: Times, dark: Counts | int, pwm: bool) -> Counts:
    """For how long each output is on, if count `first` + n lasts from `times[n]` to the next.

    The first `dark` of those counts give no light.
    """
    starts: Counts = np.zeros(1, np.int64)
    levels = ends = levels[..., None]
    if not pwm:
        # Each of 64 or 128 segments starts with its share of the level.
        segments, numbers = np.where(levels >= FULL_COUNT // 2, 128, 64), np.arange(128)
        starts = numbers * (FULL_COUNT // segments)
        ends = starts + levels * (numbers + 1) // segments - levels * numbers // segments
    on, off = (times[np.clip(count - first, dark, len(times) - 1)] for count in (starts, ends))
    return np.asarray((off - on).sum(axis=-1))


class GreyCounter:
    """Each GCK edge ends one count. An output shines for as long as its counts last, GCK or not.

    A visit ends after 65,536 counts, or when something shows that the controller has ended it: a
    manual global latch, a counter reset, a row change, sleep or a long rest.
    """

    def __init__(
        self, rules: Rules, command: CommandWords, power: Power, builder: CycleBuilder
    ) -> None:
        self._rules, self._command, self._power, self._builder = rules, command, power, builder
        # By data pin and chip: those whose outputs a fault holds off.
        self.shut_down: Bits = np.zeros(command.words.shape, bool)
        self._levels: Counts | None = None
        self._waiting: Words | None = None
        self._has_data = self.shut_down.copy()
        self._count = 0
        self._visit: Visit | None = None
        self._rows, self._rows_since, self._overlap_named = 0, 0, False
        self._stop_at = -NEVER
        self._credited_to = 0

    def load(self, time: int, levels: Words) -> None:
        self._waiting = levels
        if CommandBit.MANUAL_SYNC in self._command.mode:
            self.linger_until(time)
            self.end_visit()
            self._take_waiting(time)
            self._outputs_changed(time)

    def linger_until(self, time: int) -> None:
        """Credit a count that something other than GCK is about to end."""
        since, self._credited_to = self._credited_to, time
        if self._levels is not None and not self._power.asleep:
            shining = self._power.awake(since) & ~self.shut_down
            self._builder.linger(self._rows, self._on() * shining[..., None] * (time - since))

    def reset(self, time: int) -> None:
        self.linger_until(time)
        self.end_visit()
        self._count = 0
        self._take_waiting(time)
        self._outputs_changed(time)

    def follow_command(self, time: int) -> None:
        self._power.follow_data(time, self._has_data)
        self._check_current(time)
        self._builder.allow_new_length()

    def end_visit(self) -> None:
        visit, self._visit = self._visit, None
        if visit is None or visit.counts <= STRAY_COUNTS:
            return
        manual, pwm = (
            flag in self._command.mode for flag in (CommandBit.MANUAL_SYNC, CommandBit.PWM)
        )
        # Left to itself the counter need not be in step with the controller's stops.
        harmless = not visit.light.any() or (visit.first_count and not self._count)
        if not manual and visit.counts < FULL_COUNT and harmless:
            self._builder.drop()
        else:
            self._builder.add(visit, manual and pwm)

    def feed(self, gck: Wire, rows: Selection, start: int, end: int) -> None:
        """Run from `start` up to `end`. No command falls in between."""
        self._rows, *masks = rows.masks.view(np.uint64).tolist()
        for time, mask in zip(rows.changes.tolist(), masks, strict=True):
            if mask != self._rows:
                self._run(gck.between(start, time + 1), start, time + 1)
                start = time + 1
                self._change_rows(time, mask)
        self._run(gck.between(start, end), start, end)

    def _outputs_on(self, time: int) -> int:
        """A chip that is still waking counts, since it may be quicker than its limit."""
        if self._levels is None or self._power.asleep or not self._has_data.any():
            return 0
        return int(self._on()[~self._power.watchdog_tripped(time)].sum())

    def _on(self) -> Counts:
        return self._light(np.arange(2), 0)

    def _light(self, times: Times, dark: Counts | int) -> Counts:
        assert self._levels is not None
        return lit_time(
            self._levels, self._count, times, dark, CommandBit.PWM in self._command.mode
        )

    def _take_waiting(self, time: int) -> None:
        if self._waiting is not None:
            self._levels, self._waiting = self._waiting.astype(np.int64), None
            self._has_data = np.asarray(self._levels.any(axis=-1))
            self._power.follow_data(time, self._has_data)
            self._check_current(time)

    def _check_current(self, time: int) -> None:
        """It flows once levels have reached the outputs, which a latch alone may not do."""
        if self._levels is not None:
            self._command.check_current(self._rules, time)

    def _outputs_changed(self, time: int) -> None:
        self._stop_at = time + LONGEST_REST
        self._check_overlap(time)

    def _change_rows(self, time: int, mask: int) -> None:
        on = self._outputs_on(time)
        self._rules.check("row change with an output on", "max", 0, on, time, "outputs")
        self.linger_until(time)
        self.end_visit()
        self._rows, self._rows_since, self._overlap_named = mask, time, False
        self._check_overlap(time)

    def _check_overlap(self, time: int, shone: bool = False) -> None:
        rows = self._rows.bit_count()
        if rows > 1 and not self._overlap_named and (shone or self._outputs_on(time)):
            self._overlap_named = True
            self._rules.check("rows with an output on", "max", 1, rows, self._rows_since, "rows")

    def _run(self, gck: Wire, start: int, end: int) -> None:
        if len(gck.edges) and not self._power.asleep:
            stops = np.flatnonzero(np.diff(gck.edges) > LONGEST_REST) + 1
            for burst in np.split(gck.edges, stops):
                self._rest_until(int(burst[0]))
                self._count_edges(burst)
                self._stop_at = int(burst[-1]) + LONGEST_REST
                self._power.watch(Wire(False, burst), start, end)
            self._check_overlap(int(gck.edges[-1]))
        else:
            self._power.watch(gck, start, end)
        self._rest_until(end)

    def _rest_until(self, time: int) -> None:
        if self._stop_at < time:
            stop, self._stop_at = self._stop_at, -NEVER
            on = self._outputs_on(stop)
            self._rules.check("GCK stopped with an output on", "max", 0, on, stop, "outputs")
            self.end_visit()

    def _count_edges(self, edges: Times) -> None:
        while len(edges):
            room = FULL_COUNT - max(self._count, self._visit.counts if self._visit else 0)
            now, edges = edges[:room], edges[room:]
            if self._levels is not None:
                self._shine(self._levels, now)
            self._credited_to = int(now[-1])
            self._count = (self._count + len(now)) % FULL_COUNT
            frame_ends = not self._count and CommandBit.MANUAL_SYNC not in self._command.mode
            if frame_ends or (self._visit and self._visit.counts == FULL_COUNT):
                self.end_visit()
            if frame_ends:
                self._take_waiting(int(now[-1]))

    def _shine(self, levels: Counts, edges: Times) -> None:
        if self._visit is None:
            self._visit = Visit(self._rows, self._count, int(edges[0]), 0, np.zeros_like(levels))
        dark = self._power.dark_counts(edges, self._has_data)
        dark[self.shut_down] = len(edges)
        light = self._light(np.append(self._credited_to, edges), dark[..., None, None])
        self._visit.light += light
        self._builder.add_glow(self._rows, light)
        self._visit.counts += len(edges)
        self._visit.last_edge = int(edges[-1])
        self._check_overlap(int(edges[0]), bool(light.any()))
