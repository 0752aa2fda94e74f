"""A bit plane of the shown frame, made through the level tables while it is shifted."""

from amaranth import Array, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.grouping import Grouping
from scanlight.gateware.frames.level_tables import LINEAR
from scanlight.gateware.frames.settings import SettingsBus, SettingsMemory


class PlaneBus(wiring.Signature):
    """A frame's bit planes, as the driver sees them.

    While `run` is high, each `valid` brings the next `column` of the frame: bit number `bit` of
    each pin's level. Up to 16 more come after `has_room` falls, and noise after the frame's end.
    """

    def __init__(self, pins: int) -> None:
        super().__init__(
            {"run": Out(1), "bit": Out(4), "has_room": Out(1), "valid": In(1), "column": In(pins)}
        )


class PlaneTables(wiring.Component):
    """Gives the levels of `LevelTables`, but one of each colour in a cycle, and only a bit of each.

        group -> byte -> coarse table -+-> level -> bit -> two columns -> planes
                    `--> fine table ---'

    Each arrow is a cycle. `fetched` comes a cycle before its `group`.
    """

    def __init__(self, grouping: Grouping, may_be_deep: bool) -> None:
        self._grouping, self._may_be_deep = grouping, may_be_deep
        super().__init__(
            {
                "settings": In(SettingsBus),
                "lit": In(1),
                "deep": In(1),
                "fetched": In(1),
                "group": In(data.ArrayLayout(16, len(grouping.tables))),
                "planes": In(PlaneBus(grouping.chain.pins)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        grouping, planes = self._grouping, self.planes
        turns = 2 * grouping.column_cycles

        second_turn = Signal()
        turn = Signal(range(turns))
        # A bit for each stage up to the level: whether it holds a turn, and the last of a pair.
        in_stage = Signal(3)
        last_in_stage = Signal(4)
        starting = self.fetched | second_turn
        m.d.sync += [
            second_turn.eq(self.fetched & ~self.deep),
            in_stage.eq(Cat(starting, in_stage)),
            last_in_stage.eq(Cat(starting & (turn == turns - 1), last_in_stage)),
        ]
        with m.If(starting):
            m.d.sync += turn.eq(Mux(turn == turns - 1, 0, turn + 1))

        collected = [Signal(turns, name=f"bits{n}") for n in range(len(grouping.tables))]
        for number, (bits, coarse) in enumerate(zip(collected, self._bytes(m, turn), strict=True)):
            level = self._level(m, number, coarse)
            with m.If(in_stage[-1]):
                m.d.sync += bits.eq(Cat(bits[1:], level.bit_select(planes.bit, 1)))

        first, second = (Mux(self.lit, self._column(collected, n), 0) for n in range(2))
        waiting = Signal.like(planes.column, reset_less=True)
        is_waiting = Signal()
        m.d.sync += [
            planes.column.eq(Mux(is_waiting, waiting, first)),
            waiting.eq(second),
            is_waiting.eq(last_in_stage[-1]),
            planes.valid.eq(last_in_stage[-1] | is_waiting),
        ]
        with m.If(~planes.run):
            m.d.sync += Cat(second_turn, turn, last_in_stage, is_waiting, planes.valid).eq(0)
        return m

    def _bytes(self, m: Module, turn: Value) -> list[Value]:
        """What each table looks up, a cycle after `turn`. A deep frame has the first bytes."""
        grouping = self._grouping
        shallow, deep = (
            [tuple(each.byte for each in lookups) for lookups in grouping.turns(is_deep)]
            for is_deep in (False, True)
        )
        picks = list(dict.fromkeys([*deep, *shallow]))
        pick = Signal(range(len(picks)), reset_less=True)
        m.d.sync += pick.eq(Mux(self.deep, 0, Array(map(picks.index, shallow))[turn]))
        in_order = [byte for word in self.group for byte in (word[8:], word[:8])]
        return [
            Value.cast(Array(in_order[byte] for byte in choices)[pick])
            for choices in zip(*picks, strict=True)
        ]

    def _level(self, m: Module, number: int, coarse: Value) -> Signal:
        def entry(name: str, address: Value) -> Value:
            first = len(LINEAR) * self._grouping.tables[number]
            m.submodules[f"{name}{number}"] = table = SettingsMemory(first, LINEAR)
            wiring.connect(m, wiring.flipped(self.settings), table.bus)
            m.d.comb += table.address.eq(address)
            return Value.cast(table.word)

        level = Signal(16, reset_less=True, name=f"level{number}")
        fine = Mux(self.deep, self.group[number][:8], 0)
        fraction = entry("fine", fine)[8:] if self._may_be_deep else 0
        m.d.sync += level.eq(entry("coarse", coarse) + fraction)
        return level

    def _column(self, collected: list[Signal], column: int) -> Value:
        def in_pin_order(deep: bool) -> Value:
            bits = {
                lookup.pin: collected[table][turn]
                for turn, lookups in enumerate(self._grouping.turns(deep))
                for table, lookup in enumerate(lookups)
                if lookup.column == column
            }
            return Cat(bits[pin] for pin in sorted(bits))

        return Mux(self.deep, in_pin_order(True), in_pin_order(False))
