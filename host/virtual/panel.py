"""The virtual panel: a chip model, and which LED hangs on which of its outputs."""

import re
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from scanlight.gateware.design import Design
from scanlight.gateware.panel import unknown
from scanlight.host.errors import InputError
from scanlight.host.virtual.hanging import hang
from scanlight.host.virtual.models import MODELS
from scanlight.host.virtual.models.base import SOME_REXT, Cycle, Defect, Hardware
from scanlight.host.virtual.trace import Trace, Wire

Levels = NDArray[np.uint16]
Light = NDArray[np.float64]

_FULL = 0xFFFF
_LOW = Wire(False, np.empty(0, np.int64))
_STUCK = {"do_high": True, "do_low": False}


class VirtualPanel:
    """Wired by the rules in the docs, and not by the host's own permutation.

    `driver` is the design on the board, if that was made for another panel.
    """

    def __init__(
        self, design: Design, faults: Iterable[str] = (), driver: Design | None = None
    ) -> None:
        self.design, panel, chain = design, design.plan.panel, design.plan.chain
        model = MODELS[panel.chip]
        is_drivers = driver and driver.panel.chip == panel.chip and model.takes_any_depth
        depth = (driver if driver and is_drivers else design).plan.waveform.mode.grey_bits

        row, x, output = hang(panel, chain)
        self._has_led = (row >= 0) & (output >= 0)
        output = np.maximum(output, 0)
        lane, line = np.divmod(np.maximum(row, 0), chain.lines)
        if panel.mono:
            pin, position = lane, x
        else:
            one_pin = chain.pins_per_lane == 1
            pin, position = (lane, 3 * x + output) if one_pin else (panel.colors * lane + output, x)
        self._leds = (pin, line, *np.divmod(position, model.outputs))

        defects = [self._defect(fault, (*model.defects, *_STUCK)) for fault in faults]
        self._stuck = {
            f"do{each.pin}": Wire(_STUCK[each.kind], np.empty(0, np.int64))
            for each in defects
            if each.kind in _STUCK
        }
        self.hardware = Hardware(
            pins=chain.pins,
            chips=chain.chips,
            lines=chain.lines,
            vdd=panel.vdd or design.plan.chip.usual_vdd,
            rext=panel.output_rext,
            rows=panel.rows,
            mono=panel.mono,
            colors=panel.colors,
            facts={**panel.options, "grey_bits": depth},
            defects=frozenset(defects),
        )
        self.model = model(self.hardware)

    def _defect(self, fault: str, kinds: Collection[str]) -> Defect:
        """KIND:X,Y,COLOR. A chip's or a wire's fault is planted where that LED hangs."""
        match = re.fullmatch(r"(\w+):(\d+),(\d+)(?:,([rgb])\w*)?", fault.lower().replace(" ", ""))
        if not match:
            raise InputError(f"a fault reads KIND:X,Y,COLOR, such as open:3,1,g, not {fault!r}")
        kind, x, y, color = match[1], int(match[2]), int(match[3]), "rgb".index(match[4] or "r")
        if kind not in kinds:
            raise InputError(str(unknown("fault for this chip", kind, kinds)))
        height, width, _ = self._leds[0].shape
        if x >= width or y >= height:
            raise InputError(f"{fault} is outside the panel, which is {width}×{height}")
        if not self._has_led[y, x, color]:
            raise InputError(f"{fault} is where the panel has no LED: choose another")
        pin, line, chip, output = (int(index[y, x, color]) for index in self._leds)
        if kind in ("open", "short", "ground"):
            return Defect(kind, pin, chip, None if kind == "ground" else line, output)
        return Defect(kind, pin, chip)

    def power_cycle(self) -> None:
        """The chips start afresh, in the middle of whatever the board is doing."""
        self.model = type(self.model)(self.hardware)

    def feed(self, trace: Trace) -> dict[str, Wire]:
        """Give the chips their pins, through the inverters that the panel file speaks of.

        A pin that the board does not drive is low.
        """
        wires = {}
        for pin in self.design.plan.pins:
            wire = trace.wires.get(pin.name, _LOW)
            wires[pin.name] = ~wire if pin.inverted else wire
        answers = self.model.feed(Trace(wires, trace.start, trace.end))
        if (glow := self.model.glow) is not None:
            self._charge += glow * self._gains()
            self._watched += trace.end - trace.start
            glow[:] = 0
        return {name: wire for name, wire in (answers | self._stuck).items() if name in wires}

    def picture(self, cycle: Cycle) -> Levels:
        """The light of each LED, as height × width × 3."""
        levels: Levels = cycle.levels[self._leds] * self._has_led
        return levels

    def watch(self) -> None:
        """Start `mean_light` afresh."""
        hardware = self.hardware
        shape = (hardware.pins, hardware.lines, hardware.chips, self.model.outputs)
        self.model.glow, self._charge, self._watched = np.zeros(shape), np.zeros(shape), 0

    def mean_light(self) -> Light:
        """Each LED's mean current since `watch`, as a share of the one that full white gives."""
        white = self._watched * self.design.plan.waveform.mode.light / self.hardware.lines
        return np.asarray(self._charge[self._leds] * self._has_led / (white or 1))

    def mean_picture(self) -> Levels:
        return np.minimum(np.rint(self.mean_light() * _FULL), _FULL).astype(np.uint16)

    def _gains(self) -> Light | float:
        """Each output's current, against the highest that its own panel file gives."""
        plan, currents = self.design.plan, self.model.output_currents()
        if currents is None or not plan.chip.law:
            return 1.0
        return currents / max(plan.chip.law.currents(plan.registers, SOME_REXT))
