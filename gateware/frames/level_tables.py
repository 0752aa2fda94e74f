"""Gamma, white balance and brightness, as one table for each colour."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.colors import ColorCounter
from scanlight.gateware.frames.readers import Sample
from scanlight.gateware.frames.settings import SettingsBus, SettingsMemory
from scanlight.gateware.panel import Chain

LINEAR = [257 * value for value in range(256)]


class LevelTables(wiring.Component):
    r"""level = table[coarse] + table[fine] / 256, or zero unless `lit`.

        samples.valid  /‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\_______________________
        address        < fine ><coarse>------------------------
        entry          ----------------< fine ><coarse>--------
        levels.valid   ________________________________/‾‾‾‾‾‾‾

    An 8-bit sample is so looked up, and a 16-bit one is scaled by a straight table, with no
    multiplier. The pipeline stands still while a level waits, and `restart` empties it.
    """

    def __init__(self, chain: Chain, roomy: bool = False) -> None:
        self._chain, self._roomy = chain, roomy
        super().__init__(
            {
                "settings": In(SettingsBus),
                "restart": In(1),
                "lit": In(1),
                "samples": In(stream.Signature(Sample)),
                "levels": Out(stream.Signature(16)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.tables = tables = SettingsMemory(0, LINEAR * 3, self._roomy)
        m.submodules.colors = colors = ColorCounter(self._chain)
        wiring.connect(m, wiring.flipped(self.settings), tables.bus)

        sample = self.samples.payload
        moving = ~self.levels.valid
        at_coarse = Signal()
        looked_up = Signal()
        summing = Signal()
        entry = Signal(16, reset_less=True)
        fraction = Signal(8, reset_less=True)
        level = Signal(16, reset_less=True)
        m.d.comb += [
            tables.address.eq(Cat(Mux(at_coarse, sample.coarse, sample.fine), colors.color)),
            tables.enable.eq(moving),
            self.samples.ready.eq(moving & at_coarse),
            colors.advance.eq(self.samples.ready),
            colors.restart.eq(self.restart),
            self.levels.payload.eq(level),
        ]
        with m.If(moving):
            m.d.sync += [
                at_coarse.eq(self.samples.valid & ~at_coarse),
                looked_up.eq(at_coarse),
                summing.eq(looked_up),
                self.levels.valid.eq(summing),
                entry.eq(tables.word),
                fraction.eq(entry[8:]),
                level.eq(Mux(self.lit, entry + fraction, 0)),
            ]
        with m.Elif(self.levels.ready):
            m.d.sync += self.levels.valid.eq(0)
        with m.If(self.restart):
            m.d.sync += Cat(at_coarse, looked_up, summing, self.levels.valid).eq(0)
        return m
