"""A controller for the AL5958Q that does everything right unless it is told otherwise."""

from dataclasses import replace

import numpy as np

from scanlight.host.virtual.models.al5958q.chip import Al5958qModel
from scanlight.host.virtual.models.base import Hardware
from tests.host.virtual.models.waveform import Pace, Waveform, play

PACE = Pace(lat_lead=30, lat_lag=30, gck_high=42, gck_low=42)


class Bench(Waveform):
    def __init__(self, lines=2, bits=15, lit=512, double=False, cmd3=0x000F, pace=None, **hardware):
        self.hardware = Hardware(**{"pins": 2, "chips": 2, "vdd": 3.8, "lines": lines, **hardware})
        super().__init__(self.hardware.pins, 1, replace(PACE, **pace or {}), both_edges=False)
        self.facts, self.chips, self.cmd3 = self.hardware.facts, self.hardware.chips, cmd3
        code = (512, 256, 128).index(lit) + 1
        self.cmd1 = ((lines - 1) << 10 | code << 8 | 0x40 | (bits - 15) << 4 | double, 0x40, 0x40)
        counts = self.facts.get("line_counts", lit + 30 + 4 * 4 + 2 * 3)
        self.cycle_pulses = (1 << bits) // lit * lines * counts >> double
        shape = (self.pins, lines, self.chips, 48)
        self.picture = np.random.default_rng(1).integers(0, 1 << 16, shape, np.uint16)
        self.picture[0, 0, 0, :3] = 0, 0xFFFF, 1 << 16 - bits
        self.expected = self.picture >> 16 - bits << 16 - bits

    def strobe(self, width=60):
        self.set("lat", 1)
        self.set("lat", 0, width)
        self.wait(width + self.pace.rest)

    def latch(self, words):
        self.send(words, self.facts.get("latch_lat", 0))
        if not self.facts.get("latch_lat"):
            self.strobe()

    def mark(self):
        self.command(self.facts.get("start_lat", 4))
        return self

    def commands(self, *commands):
        for words in commands:
            self.latch(np.broadcast_to(words, (self.pins, self.chips, 3)))
        return self

    def group(self, third=None):
        return self.commands(self.cmd1, 0x4430, self.cmd3 if third is None else third)

    def blocks(self, picture):
        for block in picture.swapaxes(0, 1):
            if self.facts.get("block_order") == "channel":
                block = block.reshape(self.pins, self.chips, 16, 3).swapaxes(1, 2)
            self.latch(block)
        return self

    def start(self):
        began = self.now
        self.mark().group().blocks(self.picture)
        return self.run_gck_since(began).mark()

    def run_gck_since(self, time):
        """Fill the time since then with pulses."""
        end, self.now = self.now, time
        self.pulses(int((end - time) / (self.pace.gck_high + self.pace.gck_low)))
        self.now = end
        return self

    def cycle(self, extra=0):
        self.pulses(self.cycle_pulses + extra)
        return self

    def idle(self, duration):
        self.wait(duration)
        return self

    def detect(self, cmd2, marks=True, steps=8, lats=32, rounds=2, lines=32, **wrong):
        """Gives the times of the read-out's clocks."""
        normal, gck = self.pace, wrong.get("gck", 125)
        self.pace = replace(normal, gck_high=gck, gck_low=gck, dck_low=wrong.get("dck_low", 50))
        set_up = ((0x7D40, 0x7D40, 0x7D4F), cmd2, wrong.get("cmd3", 0x000F))
        resets = [(0, 8, word) for word in wrong.get("resets", (0x4000, 0x8001, 0xC800))]
        for group in (*resets, set_up):
            if marks:
                self.mark()
            self.commands(*group)
            self.pulses(wrong.get("early_pulses", 0))
        for _ in range(steps):
            self.mark().pulses(wrong.get("step_pulses", 1))
        for _ in range(rounds):
            began = self.mark().now
            self.commands(*set_up).latch(
                np.full((self.pins, self.chips, 48), wrong.get("grey", 0xFFFF))
            )
            for _ in range(lats - 1):
                self.strobe()
            self.run_gck_since(began)
        scanned = int((self.now - began) / (2 * gck))
        self.pulses(max(0, 542 * lines - scanned))
        self.command(8)
        began = self.now
        times = self.clock_out(wrong.get("bits", 1536 * self.chips))
        self.run_gck_since(began)
        self.pace = normal
        return times

    def run(self, pieces=1):
        model, trace = Al5958qModel(self.hardware), self.trace()
        edges = np.concatenate([trace["lat"].edges, trace["gck"].edges[::997]])
        near = np.random.default_rng(2).choice(edges, pieces - 1)
        self.answer = play(model, trace, [*near, *near[::2] + 1])
        return model

    def flags(self, times):
        """Indexed like `Cycle.levels`, with all 32 lines."""
        bits = [self.answer[f"do{pin}"].before(times) for pin in range(self.pins)]
        return np.reshape(bits, (self.pins, self.chips, 48, 32))[..., ::-1].transpose(0, 3, 1, 2)


def assert_shows(model, *pictures):
    assert model.rules.violations == []
    np.testing.assert_array_equal([cycle.levels for cycle in model.cycles], pictures)
