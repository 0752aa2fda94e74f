"""One AL5887 behind its bus: the registers, the duty that they ask for, and the fault flags."""

from collections.abc import Callable
from enum import IntEnum, IntFlag

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import MS, SECOND, US

Levels = NDArray[np.int64]

OUTPUTS = 36
PWM_HZ = 30_000
DITHERED_BITS = 12
PLAIN_BITS = 9
MOST_MA = 70
CURRENT_ROUNDING = 0.005
IREF_VOLTS = 0.7
LEAST_DETECTED_DUTY = 0.03
WARNING_WAIT = 33 * US
POWER_SAVE_WAIT = 30 * MS

LINEAR = np.arange(256) / 255
# The datasheet has this curve only as a picture, so all but its ends is a guess.
LOGARITHMIC = (256**LINEAR - 1) / 255
MODULE, BANK = np.divmod(np.arange(OUTPUTS), 3)


class Address(IntEnum):
    """Where several follow each other, the first."""

    DEVICE_CONFIG0 = 0x00
    DEVICE_CONFIG1 = 0x01
    LED_CONFIG = 0x02
    BANK_BRIGHTNESS = 0x04
    BANK_COLOR = 0x05
    BRIGHTNESS = 0x08
    COLOR = 0x14
    RESET = 0x38
    FLAG = 0x65
    GLOBAL_DIMMING = 0x66
    FAULT_WAIT = 0x67
    MASK_AND_CLEAR = 0x68


class Config1(IntEnum):
    GLOBAL_OFF = 0x01
    MAX_CURRENT = 0x02
    DITHER = 0x04
    KEEP_SET = 0x08
    POWER_SAVE = 0x10
    LOG_SCALE = 0x20


class FaultFlag(IntFlag):
    OPEN = 0x01
    SHORT = 0x02
    PRE_OTP = 0x04
    PRE_UVLO = 0x08
    POR = 0x10


CHIP_EN = 0x40
CONFIG1_DEFAULT = 0xAE
RESET_KEY = 0xFF
CLEAR_POR, CLEAR_FAULT = 0x01, 0x02
# Above the two clearing bits, 68h has a mask for each flag, in the same order.
FLAG_MASK_SHIFT = 2

LED_DEFECTS = {"open": FaultFlag.OPEN, "short": FaultFlag.SHORT}
WARNINGS = {"thermal": FaultFlag.PRE_OTP, "undervoltage": FaultFlag.PRE_UVLO}
MASKS = {
    FaultFlag.OPEN: (0x6A, 0x6B, 0x6C, 0x6D, 0x6E),
    FaultFlag.SHORT: (0x6F, 0x70, 0x71, 0x74, 0x75),
}
FAULTS = {FaultFlag.OPEN: range(0x76, 0x7B), FaultFlag.SHORT: range(0x7B, 0x80)}
WRITABLE = frozenset(
    (
        *range(Address.RESET),
        *range(Address.GLOBAL_DIMMING, Address.MASK_AND_CLEAR + 1),
        *MASKS[FaultFlag.OPEN],
        *MASKS[FaultFlag.SHORT],
    )
)

# The output is None for a warning about the whole chip.
Fault = tuple[FaultFlag, int | None]


def _defaults() -> bytearray:
    registers = bytearray(256)
    registers[Address.DEVICE_CONFIG1] = CONFIG1_DEFAULT
    registers[Address.BANK_BRIGHTNESS] = 0xFF
    registers[Address.BRIGHTNESS : Address.COLOR] = b"\xff" * (OUTPUTS // 3)
    registers[Address.FLAG] = FaultFlag.POR
    return registers


class Device:
    """Calls must come in the order of their times. `shine` is told when the levels change."""

    def __init__(
        self, hardware: Hardware, chip: int, rules: Rules, shine: Callable[[int, Levels], None]
    ) -> None:
        self._rules, self._shine = rules, shine
        # One resistor serves all three colours; of several, the lowest is the worst.
        self._rset = min(hardware.rext) if hardware.rext else None
        self._faults: list[Fault] = [
            (flag, int(output))
            for kind, flag in LED_DEFECTS.items()
            for output in np.flatnonzero(defective(hardware, OUTPUTS, kind)[0, 0, chip])
        ]
        kinds = {defect.kind for defect in hardware.defects if defect.chip == chip}
        self._faults += [(flag, None) for kind, flag in WARNINGS.items() if kind in kinds]

        self._registers = _defaults()
        self._seen_since: dict[Fault, int] = {}
        self._lit = False
        self._last_access = 0
        self._checked_ma = 0.0

    def reset(self, time: int) -> None:
        self._registers = _defaults()
        self._drive(time)

    def read(self, time: int, address: int) -> int:
        self._last_access = time
        self._raise_flags(time)
        return self._registers[address]

    def write(self, time: int, address: int, value: int) -> None:
        self._last_access = time
        self._raise_flags(time)
        if address == Address.RESET and value == RESET_KEY:
            self.reset(time)
        if address not in WRITABLE:
            return
        if address == Address.DEVICE_CONFIG1:
            self._rules.check("bit 3 of 01h", "exactly", 1, bool(value & Config1.KEEP_SET), time)
        self._registers[address] = value
        self._hold_clear()
        self._drive(time)

    def milliamps(self, rset: float) -> float:
        """The current of an output that is on."""
        dimming = (self._registers[Address.GLOBAL_DIMMING] & 0x3F ^ 0x20) - 0x20
        share = 1 if self._has(Config1.MAX_CURRENT) else 0.75
        return 1000 * (117 + 3 * dimming) * IREF_VOLTS / rset * share

    def saves_power(self, time: int) -> bool:
        """Any access ends this mode and finds the registers kept, so no pin shows it."""
        idle = not self._lit and time - self._last_access > POWER_SAVE_WAIT
        return self._enabled and self._has(Config1.POWER_SAVE) and idle

    def pulls_err(self, time: int) -> bool:
        """Whether the ERR pin is low, which is all that the masks decide."""
        self._raise_flags(time)
        registers = self._registers
        flags = registers[Address.FLAG] & ~(registers[Address.MASK_AND_CLEAR] >> FLAG_MASK_SHIFT)
        for flag in LED_DEFECTS.values():
            pairs = zip(FAULTS[flag], MASKS[flag], strict=True)
            if not any(registers[fault] & ~registers[mask] for fault, mask in pairs):
                flags &= ~flag.value
        return bool(flags)

    @property
    def _enabled(self) -> bool:
        return bool(self._registers[Address.DEVICE_CONFIG0] & CHIP_EN)

    def _has(self, option: Config1) -> bool:
        return bool(self._registers[Address.DEVICE_CONFIG1] & option)

    def _duty_levels(self) -> Levels:
        if not self._enabled or self._has(Config1.GLOBAL_OFF):
            return np.zeros(OUTPUTS, np.int64)
        registers = np.frombuffer(self._registers, np.uint8)
        colors = registers[Address.COLOR : Address.RESET]
        brightness = registers[Address.BRIGHTNESS : Address.COLOR][MODULE]
        led_config = self._registers[Address.LED_CONFIG : Address.BANK_BRIGHTNESS]
        if modules := int.from_bytes(led_config, "little"):
            banked = modules >> MODULE & 1
            colors = np.where(banked, registers[Address.BANK_COLOR :][BANK], colors)
            brightness = np.where(banked, registers[Address.BANK_BRIGHTNESS], brightness)
        curve = LOGARITHMIC if self._has(Config1.LOG_SCALE) else LINEAR
        steps = 1 << (DITHERED_BITS if self._has(Config1.DITHER) else PLAIN_BITS)
        codes = np.rint(LINEAR[colors] * curve[brightness] * steps).astype(np.int64)
        levels: Levels = np.minimum(codes, steps - 1) * ((1 << 16) // steps)
        return levels

    def _drive(self, time: int) -> None:
        levels = self._duty_levels()
        self._shine(time, levels)
        self._lit = bool(np.count_nonzero(levels))
        self._seen_since = {
            (flag, output): self._seen_since.get((flag, output), time)
            for flag, output in self._faults
            if self._enabled and (output is None or levels[output] >= LEAST_DETECTED_DUTY * 2**16)
        }
        if self._rset and self._lit and (now := self.milliamps(self._rset)) != self._checked_ma:
            self._checked_ma = now
            self._rules.check("IOUT", "max", MOST_MA, now, time, "mA", MOST_MA * CURRENT_ROUNDING)

    def _raise_flags(self, time: int) -> None:
        """Latch each fault that has lasted long enough by now."""
        periods = 8 * (1 + (self._registers[Address.FAULT_WAIT] & 3))
        led_wait = periods * SECOND // PWM_HZ
        for (flag, output), since in self._seen_since.items():
            if time - since > (WARNING_WAIT if output is None else led_wait):
                self._registers[Address.FLAG] |= flag
                if output is not None:
                    self._registers[FAULTS[flag][output // 8]] |= 1 << output % 8
        self._hold_clear()

    def _hold_clear(self) -> None:
        """The clear bits are levels: the datasheet does not say that they fall by themselves."""
        bits = self._registers[Address.MASK_AND_CLEAR]
        if bits & CLEAR_POR:
            self._registers[Address.FLAG] &= ~FaultFlag.POR.value
        if bits & CLEAR_FAULT:
            self._registers[Address.FLAG] &= FaultFlag.POR
            for address in (*FAULTS[FaultFlag.OPEN], *FAULTS[FaultFlag.SHORT]):
                self._registers[address] = 0
            self._seen_since = {}
