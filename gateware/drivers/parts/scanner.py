"""The grey clock with its dead time, in step with the rows."""

from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Countdown
from scanlight.gateware.drivers.parts.rows import Rows, RowSelector

# As the scanner's master sees it. `Scanner` says what each does.
ScanControl = wiring.Signature(
    dict.fromkeys(("run", "next_row", "slow", "high"), Out(1))
    | dict.fromkeys(("halted", "started", "at_last_row"), In(1))
)


@dataclass(frozen=True)
class ScanTiming:
    """A visit of a row is `pulses` pulses of `period` cycles, then the dead time.

    That is `dead_high` cycles of GCK high, if any, then `dead_low` cycles low and as many more
    as the row driver needs. A whole PWM cycle visits every row `visits` times.

    The first burst after a halt is `first_extra` cycles longer, and the row changes
    `change_after` cycles into the low part. A `steady` burst is one long pulse. One that
    `varies` takes its length from an input, and this is its longest. `slow_period`, a power of
    two, is that of the grey clock during a test. A pulse that `starts_low` has an edge at its
    end and none at its start. A single row's bursts may be `seamless`, with no dead time.
    """

    rows: Rows
    visits: int
    period: int
    pulses: int
    dead_high: int = 0
    dead_low: int = 2
    first_extra: int = 0
    change_after: int | None = None
    steady: bool = False
    varies: bool = False
    slow_period: int = 16
    starts_low: bool = False
    seamless: bool = False

    @property
    def burst_cycles(self) -> int:
        return self.pulses * self.period

    @property
    def dark_cycles(self) -> int:
        return self.dead_high + self.dead_low + self.rows.change_cycles

    @property
    def visit_cycles(self) -> int:
        return self.burst_cycles + self.dark_cycles

    @property
    def cycles_before_change(self) -> int:
        """The old row's outputs need little time to go dark, and the row switches need more."""
        return self.change_after or max(self.dead_low // 4, 1)


class Scanner(wiring.Component):
    r"""Scans by itself while `run` is high, and halts only between whole PWM cycles.

        gck   _/‾\_/‾\_ ... _/‾\_/‾‾‾‾‾‾‾‾‾\___________________/‾\_/‾\_
        rows  ------------ n -------------------><------ n + 1 --------

    It halts with GCK low and line 0 selected. While `halted`, and not `started`, `next_row`
    changes the row with its dead time, and it halts again. `slow` then gives whole slow pulses,
    one at least, and `high` holds GCK high.

    A burst waits for `ready`, and is `starting` in the cycle before it is `lit`. One that varies
    lasts `length` + 2 cycles, less the last half if it is `trimmed`. A seamless scan takes its dead
    time only to halt, or if asked to `pause`.

    No input can shorten the dead time, or give a row a second burst. `gck` has a bit for each
    half of the cycle. A `selector` takes the `RowSelector`'s place, and must be no slower.
    """

    def __init__(self, timing: ScanTiming, selector: wiring.Component | None = None) -> None:
        self._timing, self._selector = timing, selector
        super().__init__(
            {
                "control": In(ScanControl),
                "ready": In(1, init=1),
                "length": In(range(max(timing.burst_cycles - 1, 1))),
                "trimmed": In(1),
                "pause": In(1),
                "starting": Out(1),
                "lit": Out(1),
                "gck": Out(2),
                "rows": Out(len(timing.rows.pins)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        timing, control = self._timing, self.control
        m.submodules.selector = selector = self._selector or RowSelector(timing.rows)
        m.d.comb += [self.rows.eq(selector.pins), control.at_last_row.eq(selector.at_last)]

        before = timing.cycles_before_change
        longest = max(timing.burst_cycles + timing.first_extra, timing.dark_cycles)
        timer = Countdown(m, longest, name="timer", first=before)
        visit = Signal(range(timing.visits))
        running = Signal()
        last_visit = Signal()
        cycle_done = Signal()
        m.d.sync += last_visit.eq(visit == timing.visits - 1)

        def start_burst(extra: int) -> None:
            m.d.comb += self.starting.eq(1)
            timer.go_to("burst", timing.burst_cycles + extra)
            if timing.varies:
                m.d.sync += timer.left.eq(self.length)

        with m.FSM(init="leave") as fsm:
            with m.State("halted"):
                m.d.sync += running.eq(control.run & self.ready)
                with m.If(control.run & self.ready):
                    start_burst(timing.first_extra)
                with m.Elif(control.next_row):
                    timer.go_to("leave", before)
            with m.State("burst"), m.If(timer.expired):
                with m.If(timing.seamless & control.run & ~self.pause):
                    timer.go_to("burst", timing.burst_cycles)
                with m.Else():
                    if timing.dead_high:
                        timer.go_to("dead pulse", timing.dead_high)
                    else:
                        timer.go_to("leave", before)
            with m.State("dead pulse"), m.If(timer.expired):
                timer.go_to("leave", before)
            with m.State("leave"), m.If(timer.expired):
                m.d.comb += selector.advance.eq(1)
                m.d.sync += cycle_done.eq(~running | selector.at_last & last_visit)
                with m.If(selector.at_last & running):
                    m.d.sync += visit.eq(Mux(last_visit, 0, visit + 1))
                timer.go_to("settle", timing.dark_cycles - timing.dead_high - before)
            with m.State("settle"), m.If(timer.expired):
                with m.If(cycle_done & ~(control.run & running)):
                    m.next = "halted"
                with m.Elif(self.ready):
                    start_burst(0)
        m.d.comb += [control.halted.eq(fsm.ongoing("halted")), control.started.eq(~control.halted)]

        slow_phase = Signal(range(timing.slow_period))
        with m.If(control.slow | slow_phase.any()):
            m.d.sync += slow_phase.eq(slow_phase + 1)
        high = fsm.ongoing("dead pulse") | control.halted & (slow_phase[-1] | control.high)

        m.d.comb += self.lit.eq(fsm.ongoing("burst"))
        phase = Signal(range(timing.period))
        m.d.sync += phase.eq(Mux(self.lit & (phase != timing.period - 1), phase + 1, 0))
        in_first_half = (phase < (timing.period + 1 - half) // 2 for half in range(2))
        halves = [timing.steady | each ^ timing.starts_low for each in in_first_half]
        halves[1] &= ~(self.trimmed & timer.expired)
        m.d.sync += self.gck.eq(Cat(self.lit & half | high for half in halves))
        return m
