"""The fast engine: the design as WebAssembly, which wasmtime turns into machine code."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib import resources

import numpy as np
import wasmtime
from numpy.typing import NDArray

from scanlight.gateware.design import Design
from scanlight.gateware.platforms.ram import TWINS
from scanlight.host.virtual.engines.base import Changes, simulated_top
from scanlight.host.virtual.engines.edge import ClockEdge
from scanlight.host.virtual.engines.translator import Translator

_HARNESS = resources.files("scanlight.host.virtual.engines") / "harness.wat"
_RECORD_HALF = """
(local.set $changed (i64.xor {levels} (local.get $levels)))
(if (i64.ne (local.get $changed) (i64.const 0)) (then
  (local.set $levels (i64.xor (local.get $changed) (local.get $levels)))
  (i64.store (local.get $change)
    (i64.add (i64.shl (local.get $cycle) (i64.const 1)) (i64.const {half})))
  (i64.store offset=8 (local.get $change) (local.get $levels))
  (local.set $change (i32.add (local.get $change) (i32.const 16)))
  (local.set $changed (i64.and (local.get $changed) (i64.or
    (i64.and (local.get $levels) (i64.load (i32.const {rises})))
    (i64.and (i64.xor (local.get $levels) (i64.const -1)) (i64.load (i32.const {falls}))))))
  (if (i64.ne (local.get $changed) (i64.const 0)) (then (local.set $until (i64.const 0))))))
"""

# The memory, in 64-bit words: the arguments of a run, its inputs and its changes, then the design.
_MOST_CYCLES = 1 << 16
_CYCLE, _UNTIL, _RISES, _FALLS, _CHANGES_END, _INPUTS = range(6)
_CHANGES = _INPUTS + 2 * (_MOST_CYCLES + 1)
_DESIGN = _CHANGES + 4 * _MOST_CYCLES
_NEVER = np.iinfo(np.int64).max
_PAGE_WORDS = 8192


class CompiledEngine:
    def __init__(self, design: Design) -> None:
        self.cycle = 0
        module, power_on = _compiled(_Job(repr((design.panel, design.clock)), design))
        self._store = wasmtime.Store(_runtime())
        exports = wasmtime.Instance(self._store, module, []).exports(self._store)
        run, memory = exports["run"], exports["memory"]
        assert isinstance(run, wasmtime.Func) and isinstance(memory, wasmtime.Memory)
        self._run = run
        self._words = np.ctypeslib.as_array(memory.get_buffer_ptr(self._store)).view(np.int64)
        self._state = self._words[_DESIGN : _DESIGN + len(power_on)]
        self._state[:] = power_on.view(np.int64)

    def mark(self) -> Callable[[], None]:
        cycle, state = self.cycle, self._state.copy()

        def go_back() -> None:
            self.cycle, self._state[:] = cycle, state

        return go_back

    def run(self, until: int, inputs: Changes, rises: int = 0, falls: int = 0) -> Changes:
        words, end = self._words, min(until, self.cycle + _MOST_CYCLES)
        count = inputs[:, 0].searchsorted(end)
        taken = inputs[:count]
        if count > _MOST_CYCLES:
            # There is room for one input a cycle, and only a cycle's last one counts.
            taken = taken[np.diff(np.maximum(taken[:, 0], self.cycle), append=end) > 0]
        words[_CYCLE:_CHANGES_END] = self.cycle, end, rises, falls
        words[_INPUTS : _INPUTS + taken.size] = taken.ravel()
        words[_INPUTS + taken.size] = _NEVER
        self._run(self._store)

        self.cycle, was_stopped = int(words[_CYCLE]), words[_UNTIL] == 0
        changes: Changes = words[_CHANGES : words[_CHANGES_END] // 8].reshape(-1, 2).copy()
        if was_stopped or self.cycle >= until:
            return changes
        return np.concatenate([changes, self.run(until, inputs[count:], rises, falls)])


@dataclass(frozen=True)
class _Job:
    """A design, known by what it was planned from."""

    key: str
    design: Design = field(compare=False)


@cache
def _runtime() -> wasmtime.Engine:
    return wasmtime.Engine()


@lru_cache(maxsize=64)
def _compiled(job: _Job) -> tuple[wasmtime.Module, NDArray[np.uint64]]:
    """The harness with the design in it, and the design's part of the memory at power-on."""
    design = Translator(simulated_top(job.design), TWINS, first_address=8 * _DESIGN)
    queue = _DESIGN + len(design.power_on)
    edge = ClockEdge(design.updates, 8 * queue)
    halves = [edge.expression(design.outputs[name]) for name in ("first", "second")]
    text = _HARNESS.read_text("utf-8").format(
        pages=(queue + 2 * len(design.updates)) // _PAGE_WORDS + 1,
        locals=edge.locals,
        wake_all=edge.wake_all,
        wake_readers=edge.wake_readers(design.input_address),
        clock_edge=edge.text,
        outside=design.input_address,
        second=halves[1],
        record_halves="".join(
            _RECORD_HALF.format(levels=levels, half=half, rises=8 * _RISES, falls=8 * _FALLS)
            for half, levels in enumerate(halves)
        ),
        cycle=8 * _CYCLE,
        until=8 * _UNTIL,
        changes_end=8 * _CHANGES_END,
        inputs=8 * _INPUTS,
        changes=8 * _CHANGES,
    )
    return wasmtime.Module(_runtime(), text), np.array(design.power_on, np.uint64)
