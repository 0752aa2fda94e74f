"""When the AL58263's outputs have no power: sleep, 0-data saving and the GCK watchdog."""

import numpy as np

from scanlight.host.virtual.models.al58263.command import CommandBit, CommandWords
from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.shift_chain import Bits
from scanlight.host.virtual.models.parts.timing import NEVER
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import MS, NS, US, Times, Wire

TWAKE = 4 * MS
WATCHDOG_TIME = 30 * MS
# The datasheet leaves open how soon GCK must be high, so it may rise late and fall early.
LONGEST_LOW_IN_SLEEP = 100 * US
EDGES_IN_SLEEP = 2


class Power:
    """Arrays are indexed by data pin and chip."""

    def __init__(self, hardware: Hardware, rules: Rules, command: CommandWords) -> None:
        self._rules, self._command = rules, command
        self._scanning = hardware.lines > 1
        shape = (hardware.pins, hardware.chips)
        self.asleep = False
        self._saving = np.zeros(shape, bool)
        self._woken = np.full(shape, NEVER)
        self._must_wait = np.zeros(shape, bool)
        self._gck_still_since: int | None = None
        self._low_since = NEVER
        self._edges_asleep = 0
        self._held_high = True

    def sleep(self, time: int) -> None:
        self.asleep = self._held_high = True
        self._low_since, self._edges_asleep = time, 0

    def wake(self, time: int) -> None:
        self.asleep = False
        self._woken[:], self._must_wait[:] = time, True

    def follow_data(self, time: int, has_data: Bits) -> None:
        saving = self._command.chips_with(CommandBit.ZERO_DATA_SAVING) & ~has_data
        waking = self._saving & ~saving
        self._saving, self._woken[waking] = saving, time
        # A still picture only comes up late. A scanned one would lose its rows for good.
        self._must_wait |= waking & self._scanning

    def awake(self, time: int) -> Bits:
        return np.asarray(time - TWAKE >= self._woken)

    def watchdog_tripped(self, time: int) -> Bits:
        since = time if self._gck_still_since is None else self._gck_still_since
        return self._command.chips_with(CommandBit.WATCHDOG) & (time - since > WATCHDOG_TIME)

    def watch(self, gck: Wire, start: int, end: int) -> None:
        if len(gck.edges):
            self._gck_still_since = int(gck.edges[-1])
        elif self._gck_still_since is None:
            self._gck_still_since = start
        if self.asleep and self._held_high:
            self._check_held_high(gck, end)

    def dark_counts(self, edges: Times, has_data: Bits) -> Times:
        """How many of these counts pass before each chip is awake."""
        due = self._must_wait & has_data
        if due.any():
            self._rules.lasts("Twake", TWAKE / NS, self._woken[due].max(), edges[0])
            self._must_wait &= ~due
        return np.asarray(np.searchsorted(edges, self._woken + TWAKE - self._rules.resolution))

    def _check_held_high(self, gck: Wire, end: int) -> None:
        falls = gck.falls[:2] if gck.initial else np.append(self._low_since, gck.falls[:2])
        rises = np.append(gck.rises, end)[: len(falls)]
        deadlines = falls + LONGEST_LOW_IN_SLEEP
        wrong = np.append(
            deadlines[deadlines < rises], gck.edges[EDGES_IN_SLEEP - self._edges_asleep :][:1]
        )
        if len(wrong):
            self._held_high = False
            self._rules.check("GCK high in sleep", "min", 1, 0, wrong.min())
        self._edges_asleep += len(gck.edges)
        if len(falls):
            self._low_since = int(falls[-1])
