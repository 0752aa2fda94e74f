"""What the LEDs draw from their supply."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scanlight.host.frames.settings import Settings
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout, lit_pixels
from scanlight.host.pictures.color import level_table


def amps_at_full(described: Description, settings: Settings) -> NDArray[np.float64]:
    """The mean amperes of one red, green and blue LED at full level; zeros where not known."""
    panel = described.panel
    ratios = np.multiply(
        settings.gain_ratios, [panel.mono or c in panel.color_order for c in "rgb"]
    )
    if panel.white_amps:
        leds = lit_pixels(panel) * panel.colors
        return np.multiply(ratios, panel.white_amps / leds, dtype=np.float64)
    currents = np.array(described.currents or (0, 0, 0)) * ratios
    if panel.mono:
        currents[:] = currents.max()
    return np.asarray(currents / 1000 * described.light / described.chain.lines)


def within_limit(old: Settings, new: Settings, described: Description, layout: Layout) -> Settings:
    """`new`, trimmed so that the picture sent under `old` still keeps the power limit.

    The picture is on the board only, so its draw is bounded by how it stood to the old limit.
    """
    limit, old_limit = new.limit(described), old.limit(described)
    if limit is None:
        return replace(new, trim=1.0, headroom=1.0)

    def amps(settings: Settings) -> NDArray[np.float64]:
        scales = settings.table_scales(described.panel, layout.mixed_colors)
        weights = (amps_at_full(described, settings) * scales)[: layout.shape[2]]
        return np.outer(weights, level_table(settings.curve)[1:] / 65535)

    before, after = amps(old) * old.trim, amps(new)
    most = after[:, -1].sum() * layout.shape[0] * layout.shape[1]
    if old_limit is not None and (before > 0).all():
        most = min(most, old_limit / old.headroom * (after / before).max())
    headroom = limit / max(float(most), limit / 1e6)
    return replace(new, trim=min(headroom, 1.0), headroom=max(headroom, 1.0))
