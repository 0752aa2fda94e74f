"""A trace as a VCD file, for GTKWave, Surfer or sigrok."""

from pathlib import Path

import numpy as np
from vcd import VCDWriter

from scanlight.host.files import replacing
from scanlight.host.virtual.trace import Trace

# Tools such as sigrok make a sample of every step, so the step is no finer than the rules need.
_STEP_PS = 100


def write_vcd(trace: Trace, path: Path) -> None:
    wires = list(trace.wires.values())
    times = np.concatenate([wire.edges for wire in wires])
    numbers = np.concatenate([np.full(len(wire.edges), n) for n, wire in enumerate(wires)])
    order = np.argsort(times, kind="stable")
    steps = (times[order] + _STEP_PS // 2) // _STEP_PS

    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        writer = VCDWriter(file, timescale=(_STEP_PS, "ps"), date="", version="scanlight")
        levels = [int(wire.initial) for wire in wires]
        variables = [
            writer.register_var("scanlight", name, "wire", size=1, init=level)
            for name, level in zip(trace.wires, levels, strict=True)
        ]
        for step, number in zip(steps.tolist(), numbers[order].tolist(), strict=True):
            levels[number] ^= 1
            writer.change(variables[number], step, levels[number])
        writer.close(-(-trace.end // _STEP_PS))
