"""Gathers the shifter's words from the levels or from a register."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.drivers.parts.shifter import WORD_BITS, word_layout
from scanlight.gateware.frames.colors import ColorCounter
from scanlight.gateware.frames.settings import SettingsBus, SettingsMemory
from scanlight.gateware.panel import Chain
from scanlight.gateware.protocol import REGISTER_STRIDE, REGISTER_WORDS, TABLE_WORDS

# The frame buffer and the level tables give a level this often.
LEVEL_CYCLES = 5
_MOST_LINES = 32


def transfer_layout(chain: Chain) -> data.StructLayout:
    """`blocks` blocks of `words` words on each pin, each block ending in a latch if `latch`.

    The words are levels, or a slot's three register words in turn, or else zeros. Both counts
    are stored less two, so that their sign bit marks the last.
    """
    most_words = chain.chips * _MOST_LINES * chain.words_per_channel
    return data.StructLayout(
        {
            "from_levels": 1,
            "from_slot": 1,
            "slot": range(REGISTER_WORDS // REGISTER_STRIDE),
            "words": range(-1, most_words),
            "blocks": range(-1, max(chain.lines * chain.channels, _MOST_LINES)),
            "latch": 1,
        }
    )


@dataclass(frozen=True)
class GreyFormat:
    """The chip takes a level's top `bits` bits, in the top or the bottom of its word.

    With `share_bits`, it takes them in 2^n shares, which differ by one at most.
    """

    bits: int = WORD_BITS
    at_top: bool = True
    share_bits: int = 0


class Feeder(wiring.Component):
    r"""Plays `transfer` from `go` on. It must hold while `busy`.

        go            /\____________________________________
        busy          _/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\_
        levels.ready  __/\_/\_/\_____/\_/\_/\_______________     three pins
        words.valid   _________/‾\__________/‾‾‾‾‾‾‾‾‾‾‾‾\__
        words.ready   __________/\______________________/\__

    While it is idle, `register` is the first word of the transfer's slot.
    """

    def __init__(self, chain: Chain, grey: GreyFormat, registers: Sequence[int]) -> None:
        self._chain, self._grey, self._registers = chain, grey, registers
        super().__init__(
            {
                "transfer": In(transfer_layout(chain)),
                "share": In(grey.share_bits),
                "go": In(1),
                "busy": Out(1),
                "settings": In(SettingsBus),
                "register": Out(WORD_BITS),
                "levels": In(stream.Signature(WORD_BITS)),
                "words": Out(stream.Signature(word_layout(chain.pins))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        chain, transfer, words = self._chain, self.transfer, self.words
        m.submodules.colors = colors = ColorCounter(chain)
        m.submodules.registers = registers = SettingsMemory(TABLE_WORDS, self._registers)
        wiring.connect(m, wiring.flipped(self.settings), registers.bus)
        m.d.comb += registers.address.eq(Cat(colors.color, transfer.slot))
        m.d.comb += self.register.eq(registers.word)

        spare = WORD_BITS - self._grey.bits
        level: Value = self.levels.payload[spare:] << (spare if self._grey.at_top else 0)
        if self._grey.share_bits:
            # Reversed, the number spreads the larger shares evenly. A level comes a cycle early.
            total, level = level + self.share[::-1], Signal(WORD_BITS, reset_less=True)
            m.d.sync += level.eq(total[self._grey.share_bits :])
        value = Mux(transfer.from_levels, level, Mux(transfer.from_slot, registers.word, 0))

        # Gathering in every other cycle at most gives the register memory time to follow.
        gather = Signal()
        sent = Signal()
        pin = Signal(range(chain.pins))
        gathered = Signal(WORD_BITS * chain.pins, reset_less=True)
        available = self.levels.valid | ~transfer.from_levels
        m.d.sync += [
            gather.eq(self.busy & available & ~words.valid & ~gather & ~sent),
            sent.eq(words.valid & words.ready),
        ]
        m.d.comb += [
            self.levels.ready.eq(gather & transfer.from_levels),
            colors.advance.eq(gather),
            colors.restart.eq(~self.busy),
        ]
        with m.If(gather):
            is_last = pin == chain.pins - 1
            m.d.sync += [
                gathered.eq(Cat(gathered[WORD_BITS:], value)),
                pin.eq(Mux(is_last, 0, pin + 1)),
                words.valid.eq(is_last),
            ]
        with m.Elif(words.ready):
            m.d.sync += words.valid.eq(0)

        for sample in range(chain.pins):
            word = words.payload.pins[chain.pin_of(sample)]
            m.d.comb += word.eq(gathered.word_select(sample, WORD_BITS))

        words_left = Signal.like(transfer.words, reset_less=True)
        blocks_left = Signal.like(transfer.blocks, reset_less=True)
        m.d.comb += words.payload.latch.eq(words_left[-1] & transfer.latch)
        with m.If(~self.busy):
            m.d.sync += [words_left.eq(transfer.words), blocks_left.eq(transfer.blocks)]
            m.d.sync += self.busy.eq(self.go)
        with m.Elif(sent & words_left[-1]):
            m.d.sync += [words_left.eq(transfer.words), blocks_left.eq(blocks_left - 1)]
            m.d.sync += self.busy.eq(~blocks_left[-1])
        with m.Elif(sent):
            m.d.sync += words_left.eq(words_left - 1)
        return m
