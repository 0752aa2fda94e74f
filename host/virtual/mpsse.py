"""A model of the FT2232H's first interface, as the iCEBreaker wires it.

It takes the commands of FTDI's MPSSE, and shares no constant with the host or with pyftdi.
"""

import random
from collections.abc import Callable

from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.trace import NS, SECOND, US

_SCK, _DATA, _SELECT, _FLASH_SELECT, _RESET = (1 << bit for bit in (0, 1, 3, 4, 7))
_BUFFER_BYTES = 4096
_MPSSE_MODE = 2

_SHIFT_OUT, _SET_LOW, _READ_LOW, _SET_HIGH, _DIVISOR = 0x11, 0x80, 0x81, 0x82, 0x86
_WHOLE_CLOCK, _FIFTH_CLOCK = 0x8A, 0x8B
# No loopback, answer at once, two-phase clocking, no adaptive clocking: all as after a reset.
_WITHOUT_EFFECT = (0x85, 0x87, 0x8D, 0x97)
_WITH_TWO_BYTES = (_SHIFT_OUT, _SET_LOW, _SET_HIGH, _DIVISOR)

# Guesses: two microframes to start a USB transfer, and the time of a command that sets pins.
_TRANSFER_TIME, _COMMAND_TIME = 250 * US, 100 * NS
_BYTES_PER_ERROR = 100


class Mpsse:
    """A pin that goes wrong is a broken rule of the bench's panel. `run` lets board time pass.

    Without `has_select` it is a board before version 1.0d. Above `top_hz` bytes are garbled, and
    USB brings `top_bytes_per_second` at most.
    """

    def __init__(self, bench: Bench, run: Callable[[int], None]) -> None:
        self._bench, self._run = bench, run
        self.has_select, self.top_hz, self.top_bytes_per_second = True, 30e6, 40e6
        self.is_on = False
        self._noise = random.Random(0)
        self._levels = self.outputs = self._busy_until = 0
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._unread = self._answer = b""
        self._left_to_shift, self._base_hz, self._divisor = 0, 12e6, 0

    def set_mode(self, mode: int, outputs: int) -> None:
        """The worst is assumed: the new outputs drive at once, and low."""
        self._run(_TRANSFER_TIME)
        is_cut = self._busy_until > self._bench.time and not self._left_to_shift
        self.forbid("a reset of the bridge before it has sent all", is_cut)
        self.is_on = mode == _MPSSE_MODE
        self._start_afresh()
        self._set_pins(0, outputs if self.is_on else 0)

    def write(self, data: bytes) -> None:
        """Returns once the rest fits the buffer."""
        self._run(_TRANSFER_TIME)
        self.forbid("commands for an MPSSE that is off", not self.is_on)
        rest = self._unread + data
        while rest and (self._left_to_shift or rest[0] not in _WITH_TWO_BYTES or len(rest) > 2):
            if size := min(self._left_to_shift, len(rest)):
                self._shift(rest[:size])
            else:
                size = 3 if rest[0] in _WITH_TWO_BYTES else 1
                self._execute(*rest[:size])
            rest = rest[size:]
        self._unread = rest
        self._run(self._busy_until - self._bench.time - _BUFFER_BYTES * self._byte_time)

    def read(self) -> bytes:
        self._run(_TRANSFER_TIME + (self._now - self._bench.time if self._answer else 0))
        answer, self._answer = self._answer, b""
        return answer

    def forbid(self, rule: str, has_happened: object) -> None:
        rules = self._bench.panel.model.rules
        rules.check(rule, "max", 0, int(bool(has_happened)), self._bench.time)

    @property
    def hz(self) -> float:
        return self._base_hz / 2 / (1 + self._divisor)

    @property
    def _byte_time(self) -> int:
        return round(SECOND * max(8 / self.hz, 1 / self.top_bytes_per_second))

    @property
    def _now(self) -> int:
        return max(self._busy_until, self._bench.time)

    def _execute(self, command: int, low: int = 0, high: int = 0) -> None:
        if command == _SHIFT_OUT:
            self._left_to_shift = 1 + low + 256 * high
        elif command == _SET_LOW:
            self._set_pins(low, high)
        elif command == _SET_HIGH:
            self.forbid("the bridge drives an ACBUS pin", high)
        elif command == _READ_LOW:
            self._answer += bytes([self._levels | 0xFF & ~self.outputs])
        elif command == _DIVISOR:
            self._divisor = low + 256 * high
        elif command in (_WHOLE_CLOCK, _FIFTH_CLOCK):
            self._base_hz = 60e6 if command == _WHOLE_CLOCK else 12e6
        else:
            self.forbid("an MPSSE command that is not modelled", command not in _WITHOUT_EFFECT)

    def _set_pins(self, levels: int, outputs: int) -> None:
        self._levels, self.outputs = levels, outputs
        self.forbid("the bridge selects the flash", outputs & ~levels & _FLASH_SELECT)
        self.forbid("the bridge resets the FPGA", outputs & ~levels & _RESET)
        wired = outputs if self.has_select else outputs & ~_SELECT
        self._busy_until = self._now + _COMMAND_TIME
        if wires := self._bench.bridge_spi:
            cs, sck, mosi = (
                bool(levels & pin) if wired & pin else None for pin in (_SELECT, _SCK, _DATA)
            )
            wires.hold(self._busy_until, cs, sck, mosi)

    def _shift(self, data: bytes) -> None:
        self._left_to_shift -= len(data)
        if self.hz > self.top_hz:
            data = bytes(b if self._noise.randrange(_BYTES_PER_ERROR) else b ^ 0x10 for b in data)
        wires, pause = self._bench.bridge_spi, self._byte_time - round(8 * SECOND / self.hz)
        if wires and self.outputs & _SCK and self.outputs & _DATA:
            self._busy_until = wires.shift(self._now, data, self.hz, pause)
        else:
            self._busy_until = self._now + len(data) * self._byte_time
