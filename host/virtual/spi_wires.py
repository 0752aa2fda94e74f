"""The three wires to the board's SPI port, as any sender drives them."""

import numpy as np

from scanlight.host.virtual.inputs import Inputs
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import SECOND, Times, Trace, Wire

_NO_EDGES: Times = np.empty(0, np.int64)


class SpiWires:
    """They rest high, on the FPGA's pull-ups. Each call must start after the one before has ended.

    A port that shares the flash's bus must not be driven while the player has that.
    """

    def __init__(self, inputs: Inputs, rules: Rules, record: bool) -> None:
        self._inputs, self._rules = inputs, rules
        self._levels = dict.fromkeys(("spi_cs", "spi_sck", "spi_mosi"), True)
        self._recorded = {name: [Wire(True, _NO_EDGES)] for name in self._levels if record}
        self._driven = Wire(False, _NO_EDGES)
        self._last_bit = False
        self.busy_until = 0

    @property
    def recorded(self) -> dict[str, Wire]:
        return {name: Wire.join(pieces) for name, pieces in self._recorded.items()}

    def hold(self, time: int, cs: bool | None, sck: bool | None, mosi: bool | None) -> None:
        """None lets go of a wire."""
        if (sck is not None or mosi is not None) != self._driven.final:
            self._driven = Wire(self._driven.initial, np.append(self._driven.edges, time))
        wanted = zip(self._levels.items(), (cs, sck, mosi), strict=True)
        moved = [name for (name, old), new in wanted if old != (True if new is None else new)]
        self._drive(dict.fromkeys(moved, np.array([time])))
        self.busy_until = time

    def shift(self, start: int, data: bytes, hz: float, pause: int = 0) -> int:
        """Mode 0, the top bit first, with a `pause` after each byte. Returns when it ends."""
        bits = np.unpackbits(np.frombuffer(data, np.uint8))
        number, half = np.arange(len(bits)), SECOND / hz / 2
        starts = start + 2 * half * number + number // 8 * pause
        clock = np.rint(np.add.outer(starts, [half, 2 * half])).astype(np.int64).ravel()
        is_change = np.diff(bits, prepend=self._levels["spi_mosi"]) != 0
        self._drive({"spi_sck": clock, "spi_mosi": np.rint(starts[is_change]).astype(np.int64)})
        self.busy_until = int(clock[-1]) + pause if data else start
        return self.busy_until

    def watch(self, trace: Trace) -> None:
        driven = self._driven.between(trace.start, trace.end)
        self._driven = self._driven.between(trace.end, np.iinfo(np.int64).max)
        if "flash_oe" not in trace.wires:
            return
        for rule, wire in (
            ("two drivers on the flash's bus", trace["flash_oe"]),
            ("SPI sent into the selected flash", ~trace["flash_cs"]),
        ):
            both = driven & wire
            self._rules.check(rule, "max", 0, both.initial + len(both.rises), trace.end)

    def _drive(self, edges: dict[str, Times]) -> None:
        wires = {name: Wire(old, edges.get(name, _NO_EDGES)) for name, old in self._levels.items()}
        self._levels = {name: wire.final for name, wire in wires.items()}
        for name, pieces in self._recorded.items():
            pieces.append(wires[name])
        # The port's twin takes a toggle for each rise of the clock, with the bit that it meets.
        rises = wires["spi_sck"].rises
        bits = wires["spi_mosi"].before(rises)
        self._inputs.add("spi_cs", wires["spi_cs"].edges)
        self._inputs.add("spi_sck", rises)
        self._inputs.add("spi_mosi", rises[np.diff(bits, prepend=self._last_bit)])
        self._last_bit = bool(bits[-1]) if len(bits) else self._last_bit
