r"""How the AL58263 is driven: scanned in short visits, or static on its own PWM.

An output is on while the chip's counter is below its level, whether GCK runs or not. So a visit
starts with the fall of LAT that brings the counter to zero, exactly one count before GCK's first
edge, and ends with the counter parked above every level:

    lat   __/‾‾‾‾‾‾‾‾‾‾ show ‾‾‾‾‾‾‾‾‾\__/‾‾ reset ‾‾\_________________
    gck   \_/‾\_/‾\_/‾\_/‾\_/‾\_/‾\____________________/‾\_/‾\_/‾\_/‾\_
    rows  ---------------- n -------------><---------- n + 1 ----------
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from scanlight.gateware.drivers.al58263.detection import RETURN, SLEEP, instruction
from scanlight.gateware.drivers.parts.chain_port import (
    HALT_SCAN,
    NEXT_ENTRY,
    START_SCAN,
    TAKE_AGAIN,
    ChainPort,
    holding,
    jump_unless,
)
from scanlight.gateware.drivers.parts.sequencer import SHOWN, TAKE, Program, Step, jump, on_test
from scanlight.gateware.drivers.planning.modes import Mode
from scanlight.gateware.drivers.planning.options import Options

T_WAKE = 4e6
SLEEP_SLOT = 1

# Commands, by the clock edges under LAT.
WRITE, RESET_COUNTER = 10, 12


def _in_the_dark(step: Step) -> Step:
    return holding([step], latch_in_dark=1)[0]


def _with_the_burst(step: Step) -> Step:
    return holding([step], latch_with_burst=1, start_scan=1)[0]


@dataclass(frozen=True)
class Way(ABC):
    """A chip that has just woken has its power-on gain, but shows nothing until it has counted a
    whole cycle. So a write follows every latch of levels."""

    port: ChainPort
    options: Options

    @property
    @abstractmethod
    def is_manual(self) -> bool: ...

    @property
    @abstractmethod
    def mode(self) -> Mode: ...

    @property
    @abstractmethod
    def load_time(self) -> float: ...

    @abstractmethod
    def _steps(self) -> tuple[Program, Program, Program]:
        """Those that lead into the frame loop, its own, and those from there to a dark row 0."""

    @property
    def is_whole(self) -> bool:
        """Whether a visit is a whole turn of the counter, which leaves it back at zero."""
        return self.port.scan.pulses == 1 << 15

    @property
    def _write(self) -> Step:
        return self.port.write(0, WRITE)

    @property
    def _reset(self) -> Step:
        return self.port.command(RESET_COUNTER)

    def _row(self, words: Callable[[int, int], Step]) -> tuple[Step, Step]:
        """A row's data latches, and the global latch that shows it."""
        latch_lat, global_lat = self.options["latch_lat"], self.options["global_lat"]
        if self.options["transfer_mode"]:
            return words(16, latch_lat), self.port.command(global_lat)
        return words(15, latch_lat), words(1, global_lat)

    def program(self, test: Program) -> Program:
        port, (enter, frame, leave) = self.port, self._steps()
        awake = jump_unless(SLEEP_SLOT, "wake")
        asleep = holding([TAKE, SHOWN, awake, jump("asleep")], gck_high=1)
        wake = [port.command(RETURN), *[port.wait(T_WAKE / 4)] * 4, jump("start")]
        program: Program = ["start", self._write, *self._row(port.zeros), HALT_SCAN, *enter]
        program += ["frame", *frame, *on_test(test and [*leave, *test], then="start")]
        program += [jump_unless(SLEEP_SLOT, "frame"), *leave, *instruction(port, SLEEP), Step()]
        return [*program, "asleep", *asleep, "wake", *wake]


class Static(Way):
    """One row of 16 bits. GCK runs on without a gap, but for the one that a manual latch needs."""

    @property
    def is_manual(self) -> bool:
        return bool(self.options["sync"] == "manual")

    @property
    def mode(self) -> Mode:
        fps = self.port.clock.rate(self.port.scan.burst_cycles)
        return Mode(16, fps, fps, 1)

    @property
    def load_time(self) -> float:
        waiting = 0 if self.is_manual else 1 / self.mode.fps
        return self.port.seconds(*self._row(self.port.levels)) + waiting

    def _steps(self) -> tuple[Program, Program, Program]:
        port, write = self.port, self._write
        (load, show), (load_zeros, show_zeros) = self._row(port.levels), self._row(port.zeros)
        swap = [show, write, Step(wait=port.scan.burst_cycles)]
        if self.is_manual:
            swap, show_zeros = [_with_the_burst(show), write], _with_the_burst(show_zeros)
        resets = [self._reset] if self.options["counter_reset"] else []
        frame: Program = [TAKE, write, load, *swap, SHOWN, "rest", jump("rest", when="idle")]
        return [*resets, START_SCAN], frame, [load_zeros, show_zeros, HALT_SCAN]


class Scanned(Way):
    """Each visit shows a share of the level, and the next row loads meanwhile.

    Behind zeros, nothing rests on a parked counter, but the next row must load in the dark.
    """

    is_manual = True

    @property
    def latches_zeros(self) -> bool:
        return self.is_whole or bool(self.options["blanking"] == "zeros")

    @property
    def load_time(self) -> float:
        return self.port.seconds(*self._row(self.port.levels))

    def _visit(self) -> tuple[list[Step], list[Step]]:
        """The steps from a burst's start to its end, and from there to the next one."""
        port, write, reset = self.port, self._write, self._reset
        (load, show), (load_zeros, show_zeros) = self._row(port.levels), self._row(port.zeros)
        if not self.latches_zeros:
            return [write, load, _in_the_dark(show)], [_with_the_burst(reset)]
        # Twice, or one that woke just after a write would count a cycle before the next ends.
        lit = [write, write, load_zeros, _in_the_dark(show_zeros)]
        return lit, [reset, load, _with_the_burst(show)]

    def _steps(self) -> tuple[Program, Program, Program]:
        (load, show), (load_zeros, show_zeros) = map(self._row, (self.port.levels, self.port.zeros))
        lit, dark = self._visit()
        enter: Program = [TAKE, self._write, self._reset, load, _with_the_burst(show), jump("lit")]
        frame: Program = [TAKE, "row", *lit, *dark, "lit", replace(_NEXT_ROW, shown=True)]
        frame += [NEXT_ENTRY, jump("again", when="more_entries"), jump("done")]
        frame += ["again", TAKE_AGAIN.then_jump("row"), "done"]
        return enter, frame, [load_zeros, _in_the_dark(show_zeros), HALT_SCAN]

    @property
    def mode(self) -> Mode:
        port, scan, (lit, dark) = self.port, self.port.scan, self._visit()
        visit = max(
            scan.visit_cycles,
            max(scan.burst_cycles, port.cycles(_NEXT_ROW, *lit)) + port.cycles(*dark),
        )
        refresh = port.clock.rate(visit * scan.rows.lines)
        return Mode(port.grey.bits, refresh / port.table_length, refresh, scan.burst_cycles / visit)


_NEXT_ROW = jump("row", when="more_rows")
