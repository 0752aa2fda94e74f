"""A hand-built trace whose rows go through any of the row drivers."""

from tests.host.virtual.models.waveform import Waveform

STEP_NS = 10


class RowWaveform(Waveform):
    """Data is taken on rising clock edges. An SM5368's rows must be selected in order."""

    def __init__(self, pins, lines, rows, pace=None):
        super().__init__(pins, lines, pace, both_edges=False)
        self.lines, self.rows = lines, rows
        wires = {"binary": 0, "direct": lines, "two_wire": 2}.get(rows, 3)
        self.edges |= {f"a{n}": [] for n in range(wires)}

    def select(self, row, offset=0):
        if self.rows == "binary":
            super().select(row, offset)
            return
        for step, (name, level) in enumerate(self._steps(row)):
            self.set(name, int(level), offset + step * STEP_NS)

    def _steps(self, row):
        clock = [("a0", 1), ("a0", 0)]
        if self.rows == "direct":
            return [(f"a{line}", line != row) for line in range(self.lines)]
        if self.rows == "sm5368":
            return [("a1", 1), ("a2", row == 0), *clock, ("a1", 0)]
        if self.rows == "two_wire":
            bits = [("a1", line != row) for line in [*reversed(range(self.lines)), 0]]
            return [step for bit in bits for step in (("a0", 0), bit, ("a0", 1))]
        steps = [("a2", 1)]
        for output in reversed(range(8)):
            steps += [("a1", output == row % 8), *clock]
        steps += [(f"a{bit}", row >> bit & 1) for bit in range(3, self.address_bits)]
        return [*steps, ("a2", 0)]
