"""The MBI5353's configuration registers, for every chip of a panel."""

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.shift_chain import Words
from scanlight.host.virtual.models.parts.spwm import ScanMode

GLOBAL_DEFAULT = (0x0060, 0x0E00, 0x0000)
COLOR_DEFAULT = (0x03FF, 0x0000, 0x0000)
BANK_SHIFT = 14
TIMING_FIELDS = 0x3FF0

REXT_VOLTS = 0.556
GAIN1_LOW, GAIN1_HIGH = 15.875, 47.625
GAIN2_STEP = 0.144


class RegisterBanks:
    """`banks` is indexed by bank (global, R, G, B), data pin, chip and register."""

    def __init__(self, hardware: Hardware) -> None:
        self._codes = list(hardware.facts.get("bank_codes", (0, 1, 2, 3)))
        self._line_pulses: int | None = hardware.facts.get("line_pulses")
        self.banks: Words = np.empty((4, hardware.pins, hardware.chips, 3), np.uint16)
        self.banks[0], self.banks[1:] = GLOBAL_DEFAULT, COLOR_DEFAULT
        for bank, code in zip(self.banks, self._codes, strict=True):
            bank[..., 0] |= code << BANK_SHIFT
        self.mode = self._decode_mode()

    def write(self, words: Words) -> None:
        """Each chip picks the bank from the top bits of its own first word."""
        for bank, code in zip(self.banks, self._codes, strict=True):
            chosen = words[..., 0] >> BANK_SHIFT == code
            bank[chosen] = words[chosen]
        self.mode = self._decode_mode()

    @property
    def chips_in_other_modes(self) -> int:
        """How many chips have timing fields other than `mode`, which is the first chip's."""
        timing = self.banks[0, ..., 0] & TIMING_FIELDS
        return int((timing != timing[0, 0]).sum())

    @property
    def chips_with_reserved_gain(self) -> int:
        return int((self.banks[0, ..., 1] >> 9 & 1 == 0).sum())

    @property
    def saves_power(self) -> NDArray[np.bool_]:
        return np.asarray(self.banks[0, ..., 1] & 1 == 1)

    def milliamps(self, rext: tuple[float, float, float]) -> NDArray[np.float64]:
        """The output current, by colour, data pin and chip."""
        global2 = self.banks[0, ..., 1]
        gain1 = np.where(global2 >> 10 & 1, GAIN1_HIGH, GAIN1_LOW)
        gain2 = 1 + GAIN2_STEP * (global2 >> 6 & 7)
        color_gain = (self.banks[1:, ..., 0] >> 2 & 127) / 127
        reference = 1000 * REXT_VOLTS / np.reshape(rext, (3, 1, 1))
        return np.asarray(reference * gain1 * gain2 * color_gain, np.float64)

    def _decode_mode(self) -> ScanMode:
        global1 = int(self.banks[0, 0, 0, 0])
        counts = 1024 >> (global1 >> 10 & 3)
        multiplier = bool(global1 >> 4 & 1)
        return ScanMode(
            lines=(global1 >> 5 & 31) + 1,
            grey_bits=16 - (global1 >> 12 & 3),
            section_counts=counts,
            both_edges=multiplier,
            line_pulses=self._line_pulses or (counts // 2 if multiplier else counts) + 1,
        )
