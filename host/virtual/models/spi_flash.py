"""A 25-series SPI flash, as far as reading goes, from its pins."""

import numpy as np

from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import NS, Trace, Wire

_READ, _RELEASE_POWER_DOWN = 0x03, 0xAB
_ERASED = 0xFF
# In ns, on the slow side of what such parts state.
_CLOCK_TO_OUTPUT, _WAKE_UP, _DESELECT = 8, 30_000, 50


class SpiFlash:
    """`contents` start at `offset`, and all else is erased.

    An iCE40 leaves its flash in deep power-down, where it hears nothing but the command to wake.
    """

    def __init__(self, rules: Rules, offset: int = 0, contents: bytes = b"") -> None:
        self.offset, self.contents = offset, contents
        self._rules = rules
        self._woken_at: int | None = None
        self._deselected_at = 0
        self.is_selected, self._level = False, True
        self._bits = self._heard = 0
        self._is_awake = False

    def feed(self, trace: Trace) -> dict[str, Wire]:
        select, clock = trace["flash_cs"], trace["flash_sck"]
        initial, edges = self._level, []
        events = [(time, "select") for time in select.edges.tolist()]
        events += [(time, "fall") for time in clock.falls.tolist()]
        bits = trace["flash_mosi"].before(clock.rises).tolist()
        events += [(time, "01"[bit]) for time, bit in zip(clock.rises.tolist(), bits, strict=True)]
        for time, event in sorted(events):
            level = self._level
            if event == "select":
                self._select(time)
                level = True
            elif self.is_selected and event == "fall":
                level = self._output()
            elif self.is_selected:
                self._heard = self._heard << 1 | int(event) if self._bits < 32 else self._heard
                self._bits += 1
            if level != self._level:
                self._level = level
                edges.append(time + _CLOCK_TO_OUTPUT * NS)
        return {"flash_miso": Wire(initial, np.array(edges, np.int64))}

    def _select(self, time: int) -> None:
        self.is_selected = not self.is_selected
        if self.is_selected:
            self._rules.lasts("flash tSHSL", _DESELECT, self._deselected_at, time)
            if self._woken_at is not None:
                self._rules.lasts("flash tRES1", _WAKE_UP, self._woken_at, time)
                self._is_awake = time - self._woken_at >= _WAKE_UP * NS
            self._bits = self._heard = 0
            return
        self._deselected_at = time
        command = self._heard >> max(0, min(self._bits, 32) - 8)
        if command == _RELEASE_POWER_DOWN and self._woken_at is None:
            self._woken_at = time
        harmless = command in (_READ, _RELEASE_POWER_DOWN)
        self._rules.check("flash commands that could write", "max", 0, int(not harmless), time)

    def _output(self) -> bool:
        if not self._is_awake or self._bits < 32 or self._heard >> 24 != _READ:
            return True
        count, bit = divmod(self._bits - 32, 8)
        index = (self._heard & 0xFFFFFF) + count - self.offset
        byte = self.contents[index] if 0 <= index < len(self.contents) else _ERASED
        return bool(byte << bit & 0x80)
