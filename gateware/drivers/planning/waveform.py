"""What a chip's own planning decides."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from amaranth.lib import wiring

from scanlight.gateware.drivers.planning.modes import Mode
from scanlight.gateware.frames.grouping import Grouping
from scanlight.gateware.panel import Chain
from scanlight.gateware.platforms.pads import Pin


@dataclass(frozen=True)
class Waveform:
    """A driver's clocks, mode and program.

    `load_time` is the seconds that sending one frame takes. `fields` are the register fields
    that follow from the panel. `driver` makes the component, given the registers' words.
    A test captures `test_words` from one of `do_pins`. `devices` names the chips on a bus.
    A driver with a `grouping` reads bit planes. One that `rests` takes a frame as soon as it comes.
    `visit_pulses` are the grey clocks that a row gets at a time.
    """

    chain: Chain
    mode: Mode
    dck_hz: float
    gck_hz: float
    load_time: float
    pins: tuple[Pin, ...]
    fields: Mapping[str, Any]
    driver: Callable[[Sequence[int]], wiring.Component]
    warnings: Sequence[str] = ()
    test_words: int = 0
    do_pins: Sequence[int] = ()
    devices: Sequence[str] = ()
    grouping: Grouping | None = None
    rests: bool = True
    visit_pulses: int = 0

    @property
    def frame_time(self) -> float:
        """The least seconds from one picture to the next: a load, in whole PWM cycles."""
        return max(1, math.ceil(self.load_time * self.mode.fps)) / self.mode.fps
