"""Plays a driver's sequences from a ROM, one step after another."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from scanlight.gateware.clock import Clock, Countdown
from scanlight.gateware.frames.pipeline import FrameControl
from scanlight.gateware.platforms.ram import BLOCK_RAM
from scanlight.gateware.protocol import RELOAD_SECONDS

_TICK_BITS = 12

# What a step takes beyond its wait, or beyond the time that its action is busy.
STEP_CYCLES = 4


@dataclass(frozen=True)
class Step:
    """Starts `action`, lasts until that is done and `wait` cycles have passed, then goes on.

    It goes to the label `target` if the condition `when` holds. "always" does, "no_test" unless
    a test is asked for, and "idle" while nothing at all is due. A driver may add more.
    """

    action: Mapping[str, Any] = field(default_factory=dict)
    wait: int = 0
    take: bool = False
    shown: bool = False
    tested: bool = False
    target: str | None = None
    when: str = "always"

    def then_jump(self, target: str, when: str = "always") -> "Step":
        return replace(self, target=target, when=when)


# A string among the steps is the label of the step after it.
Program = list[Step | str]

TAKE = Step(take=True)
SHOWN = Step(shown=True)
TESTED = Step(tested=True)


def jump(target: str, when: str = "always") -> Step:
    return Step().then_jump(target, when)


def on_test(steps: Sequence[Step | str], then: str) -> Program:
    """If a test is asked for, play its steps and go to `then`; if not, carry on."""
    if not steps:
        return []
    return [jump("no test", when="no_test"), *steps, TESTED.then_jump(then), "no test"]


def each_frame(*steps: Step | str, test: Sequence[Step | str] = ()) -> Program:
    """The main loop: rest until something is to be sent, take it, and play `steps`.

    A test finds the chips freshly loaded, and they are loaded again after it.
    """
    rest: Program = ["rest", jump("rest", when="idle")]
    return [*rest, "frame", TAKE, *steps, *on_test(test, then="frame"), jump("rest")]


class Sequencer(wiring.Component):
    r"""`action` holds for the whole step, and `go` marks its start.

        action  <    no wait   ><  busy for two cycles ><
        go      /‾‾‾\___________/‾‾‾\___________________/‾‾‾\
        busy    ____________________/‾‾‾‾‾‾‾\________________

    Whatever an action starts must raise `busy` in the cycle after `go`.
    """

    def __init__(
        self, program: Program, action: data.Layout, conditions: Iterable[str], clock: Clock
    ) -> None:
        self._program = program
        self._reload_ticks = clock.cycles(RELOAD_SECONDS * 1e9) >> _TICK_BITS
        super().__init__(
            {
                "frame": Out(FrameControl),
                "test_asked": In(1),
                "tested": Out(1),
                "action": Out(action),
                "go": Out(1),
                "busy": In(1),
                "conditions": In(data.StructLayout(dict.fromkeys(conditions, 1))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        idle = Signal()
        m.d.sync += idle.eq(~(self.frame.waiting | self.test_asked | self._reload_due(m)))
        conditions = {"always": 1, "idle": idle, "no_test": ~self.test_asked}
        conditions |= {name: self.conditions[name] for name, _ in self.conditions.shape()}

        m.submodules.rom = rom = self._assemble(list(conditions))
        port = rom.read_port()
        step = port.data
        position = Signal(range(rom.depth))
        m.d.comb += [port.addr.eq(position), self.action.eq(step.action)]

        timer = Countdown(m, 1 << len(step.wait), name="timer")
        fetching = Signal(init=1)
        running = Signal()
        done = Signal()
        jumping = Signal()
        m.d.sync += [
            fetching.eq(done),
            self.go.eq(fetching),
            running.eq(self.go | running & (self.busy | ~timer.expired)),
            done.eq(running & ~self.busy & timer.expired),
            jumping.eq((step.when & Cat(conditions.values())).any()),
            self.frame.take.eq(self.go & step.take),
            self.frame.shown.eq(self.go & step.shown),
            self.tested.eq(self.go & step.tested),
        ]
        with m.If(self.go):
            m.d.sync += timer.left.eq(step.wait)
        with m.If(done & jumping):
            m.d.sync += position.eq(step.target)
        with m.Elif(done):
            m.d.sync += position.eq(position + 1)
        return m

    def _reload_due(self, m: Module) -> Value:
        # Two short counters, since one long carry chain would set the whole design's pace.
        prescaler = Signal(_TICK_BITS + 1)
        ticks_left = Signal(range(-1, self._reload_ticks + 1), init=-1)
        m.d.sync += prescaler.eq(prescaler[:-1] + 1)
        with m.If(self.frame.take):
            m.d.sync += ticks_left.eq(self._reload_ticks)
        with m.Elif(prescaler[-1] & ~ticks_left[-1]):
            m.d.sync += ticks_left.eq(ticks_left - 1)
        return ticks_left[-1]

    def _assemble(self, conditions: list[str]) -> Memory:
        steps: list[Step] = []
        labels: dict[str | None, int] = {None: 0}
        for item in self._program:
            if isinstance(item, str):
                labels[item] = len(steps)
            else:
                steps.append(item)

        layout = data.StructLayout(
            {
                "action": self.action.shape(),
                "wait": range(-1, max(step.wait for step in steps) + 1),
                "take": 1,
                "shown": 1,
                "tested": 1,
                "target": range(len(steps)),
                "when": len(conditions),
            }
        )
        words = [
            {
                "action": step.action,
                "wait": step.wait - 1,
                "take": step.take,
                "shown": step.shown,
                "tested": step.tested,
                "target": labels[step.target],
                "when": 1 << conditions.index(step.when) if step.target else 0,
            }
            for step in steps
        ]
        return Memory(shape=layout, depth=len(words), init=words, attrs=BLOCK_RAM)
