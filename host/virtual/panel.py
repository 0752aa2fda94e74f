"""The virtual panel: a chip model, and which LED hangs on which of its outputs."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from host.virtual.models import MODELS
from host.virtual.models.base import Cycle, Defect, Hardware
from host.virtual.trace import Trace, Wire

Levels = NDArray[np.uint16]


class VirtualPanel:
    """Wired by the rules in docs/panel-file.md, and not by the host's own permutation."""

    def __init__(self, design: Design, defects: Iterable[Defect] = ()) -> None:
        panel, chain = design.plan.panel, design.plan.chain
        self._inverted = {pin.name for pin in design.plan.pins if pin.inverted}
        model = MODELS[panel.chip]
        self.model = model(
            Hardware(
                pins=chain.pins,
                chips=chain.chips,
                lines=chain.lines,
                vdd=panel.vdd or design.plan.chip.usual_vdd,
                rext=panel.rext,
                rows=panel.rows,
                mono=panel.mono,
                facts=panel.options,
                defects=frozenset(defects),
            )
        )

        y, x, color = np.indices((panel.height, panel.width, 3))
        # Chips that do not scan take the whole picture as one long row.
        row, x = np.divmod(y * panel.width + x, y.size // 3 // (chain.lanes * chain.lines))
        lane, line = np.divmod(row, chain.lines)
        if panel.mono:
            pin, position = lane, x
        else:
            output = np.array([panel.color_order.index(name) for name in "rgb"])[color]
            one_pin = chain.pins_per_lane == 1
            pin, position = (lane, 3 * x + output) if one_pin else (3 * lane + output, x)
        self._leds = (pin, line, *np.divmod(position, model.outputs))

    def feed(self, trace: Trace) -> dict[str, Wire]:
        """Give the chips their pins, through the inverters that the panel file speaks of."""
        wires = {
            name: ~wire if name in self._inverted else wire for name, wire in trace.wires.items()
        }
        return self.model.feed(Trace(wires, trace.start, trace.end))

    def picture(self, cycle: Cycle) -> Levels:
        """The light of each LED, as height × width × 3."""
        levels: Levels = cycle.levels[self._leds]
        return levels
