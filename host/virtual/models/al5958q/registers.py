"""The AL5958Q's command registers, for every chip of a panel."""

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.al5958q.scan import LineMode
from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.shift_chain import Bits, Words
from scanlight.host.virtual.models.rules import Rules

CHANNELS = SWITCHES = 16
OUTPUT_MA, SWITCH_MA, CURRENT_ROUNDING = 20, 720, 0.005
CMD1_TIMING, CMD2_TIMING = 0x7F11, 0x0FF0
SLEEP, LOW_RANGE, GAIN = 1 << 13, 1 << 10, 0x3F
# The datasheet gives none, so it is the worst.
POWER_ON_GAIN = GAIN
WATCHDOG_OFF = 0xF
FIXED_DARK_COUNTS = 30
REXT_VOLTS = 13
RANGE_BORDER_OHMS = 2600
RED, GREEN, BLUE = range(3)


class CommandRegisters:
    """`cmd` holds CMD1 to CMD6 by number, each indexed by data pin, chip and colour."""

    def __init__(self, hardware: Hardware) -> None:
        self._hardware = hardware
        shape = (hardware.pins, hardware.chips, 3)
        self.cmd: dict[int, Words] = {n: np.zeros(shape, np.uint16) for n in range(1, 7)}
        self.cmd[3][:] = POWER_ON_GAIN

    def write(self, place: int, words: Words) -> None:
        """Take the command at `place` 1, 2 or 3 of its group. The third names its register."""
        numbers = 3 + (words >> 14) if place == 3 else np.full(words.shape, place)
        for number, register in self.cmd.items():
            np.copyto(register, words, where=numbers == number)

    def mode(self, line_counts: int | None = None) -> LineMode | None:
        """The first chip's timing, or None while its length of a visit is the unknown code 00."""
        cmd1, cmd2 = (int(self.cmd[number][0, 0, RED]) for number in (1, 2))
        if not cmd1 >> 8 & 3:
            return None
        lit = 1024 >> (cmd1 >> 8 & 3)
        dark = FIXED_DARK_COUNTS + 4 * (cmd2 >> 8 & 15) + 2 * (cmd2 >> 4 & 15)
        return LineMode(
            lines=(cmd1 >> 10 & 31) + 1,
            grey_bits=15 + (cmd1 >> 4 & 1),
            both_edges=self.both_edges,
            section_counts=lit,
            line_counts=line_counts or lit + dark,
        )

    @property
    def both_edges(self) -> bool:
        return bool(self.cmd[1][0, 0, RED] & 1)

    @property
    def watchdog_enabled(self) -> bool:
        return bool((self.cmd[1][..., BLUE] & WATCHDOG_OFF != WATCHDOG_OFF).any())

    @property
    def awake(self) -> Bits:
        return np.asarray(self.cmd[3] & SLEEP == 0)

    def milliamps(self, rext: tuple[float, float, float]) -> NDArray[np.float64]:
        """The current of one output, by data pin, chip and colour."""
        gain = ((self.cmd[3] & GAIN) + 1) / 64
        return np.asarray(1000 * REXT_VOLTS / np.array(rext) * gain * self.awake, np.float64)

    def check_currents(self, rules: Rules, time: int) -> None:
        if not self._hardware.rext:
            return
        milliamps = self.milliamps(self._hardware.rext)
        line = CHANNELS * milliamps.sum(axis=(1, 2)).max()
        switch = line / self._hardware.facts.get("switches_per_line", 1)
        for rule, limit, most in (
            ("IOUT", OUTPUT_MA, milliamps.max()),
            ("IOUTN", SWITCH_MA, switch),
        ):
            rules.check(rule, "max", limit, most, time, "mA", limit * CURRENT_ROUNDING)

    def check_picture(self, rules: Rules, mode: LineMode, time: int) -> None:
        """What a picture needs, and detection's own words do not give."""
        hardware, check = self._hardware, rules.check
        check("scan lines", "exactly", hardware.lines, mode.lines, time, "lines")
        check("row switches", "max", SWITCHES * hardware.chips, mode.lines, time, "lines")
        check("counts a line", "min", mode.section_counts + 1, mode.line_counts, time, "counts")
        first, second = self.cmd[1][..., RED] & CMD1_TIMING, self.cmd[2][..., RED] & CMD2_TIMING
        others = (first != first[0, 0]) | (second != second[0, 0])
        check("chips in different modes", "max", 0, others.sum(), time, "chips")
        # How to program a scan sequence is not published.
        check("G CMD1[15:8]", "max", 0, (self.cmd[1][..., GREEN] >> 8).max(), time)
        if hardware.rext:
            above = np.subtract(hardware.rext, RANGE_BORDER_OHMS)
            wrong = np.where(self.cmd[3] & LOW_RANGE, above < 0, above > 0)
            check("CMD3[10]", "max", 0, wrong.sum(), time, "words in the wrong range")
