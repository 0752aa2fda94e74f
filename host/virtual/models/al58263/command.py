"""The AL58263's command word, for every chip of a panel."""

from enum import IntFlag

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.shift_chain import Bits, Words
from scanlight.host.virtual.models.rules import Rules

POWER_UP_WORD = 0b101011 << 4
REXT_MILLIAMP_OHMS = 13_450
CURRENT_ROUNDING = 0.005


class CommandBit(IntFlag):
    WATCHDOG = 1 << 0
    ZERO_DATA_SAVING = 1 << 1
    MANUAL_SYNC = 1 << 10
    COUNTER_RESET = 1 << 11
    PWM = 1 << 12
    INTERNAL_GCK = 1 << 13
    NO_REXT_GUARD = 1 << 14
    SIXTEEN_LATCHES = 1 << 15


COUNTING = CommandBit.MANUAL_SYNC | CommandBit.PWM | CommandBit.INTERNAL_GCK
SHARED = COUNTING | CommandBit.COUNTER_RESET | CommandBit.SIXTEEN_LATCHES


class CommandWords:
    """`words` is indexed by data pin and chip. `mode` holds the flags that all must share."""

    def __init__(self, hardware: Hardware, most_ma: float) -> None:
        self._rext, self._most_ma = hardware.rext, most_ma
        self._colors = 1 if hardware.mono else hardware.colors
        self.write(np.full((hardware.pins, hardware.chips), POWER_UP_WORD, np.uint16))

    def write(self, words: Words) -> None:
        self.words = words
        self.mode = CommandBit(int(words[0, 0]) & SHARED)

    def chips_with(self, flag: CommandBit) -> Bits:
        return np.asarray(self.words & int(flag) != 0)

    @property
    def chips_in_other_modes(self) -> int:
        return int((self.words & int(SHARED) != int(self.mode)).sum())

    def milliamps(self, rext: tuple[float, float, float]) -> NDArray[np.float64]:
        """The output current, by data pin and chip."""
        step = self.words >> 4 & 31
        high = (3 * step + 33) / 65 * (1 - 0.001 * step)
        low = (3 * step + 32) / 256 * (1 - 0.0006 * step)
        ohms = np.resize(rext[: self._colors], (len(step), 1))
        return np.asarray(REXT_MILLIAMP_OHMS / ohms * np.where(self.words >> 9 & 1, high, low))

    def check_current(self, rules: Rules, time: int) -> None:
        if self._rext:
            limit, most = self._most_ma, self.milliamps(self._rext).max()
            rules.check("IOUT", "max", limit, most, time, "mA", limit * CURRENT_ROUNDING)
