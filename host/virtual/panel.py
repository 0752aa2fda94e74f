"""The virtual panel: a chip model, and which LED hangs on which of its outputs."""

import numpy as np
from numpy.typing import NDArray

from gateware.design import Design
from host.virtual.models import MODELS
from host.virtual.models.base import Cycle, Hardware

Levels = NDArray[np.uint16]


class VirtualPanel:
    """Wired by the rules in docs/panel-file.md, and not by the host's own permutation."""

    def __init__(self, design: Design) -> None:
        panel, chain = design.plan.panel, design.plan.chain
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
            )
        )

        y, x, color = np.indices((panel.height, panel.width, 3))
        lane, line = np.divmod(y, chain.lines)
        if panel.mono:
            pin, position = lane, x
        else:
            output = np.array([panel.color_order.index(name) for name in "rgb"])[color]
            one_pin = chain.pins_per_lane == 1
            pin, position = (lane, 3 * x + output) if one_pin else (3 * lane + output, x)
        self._leds = (pin, line, *np.divmod(position, model.outputs))

    def picture(self, cycle: Cycle) -> Levels:
        """The light of each LED, as height × width × 3."""
        levels: Levels = cycle.levels[self._leds]
        return levels
