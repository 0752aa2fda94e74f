"""From Amaranth's netlist of a design with one clock to what each edge of that clock writes.

CXXRTL does this job for any design, but its C++ takes seconds to compile for every panel. The
netlist is private to Amaranth, which is why pyproject.toml holds that to one minor version.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from amaranth import ClockDomain, Fragment, Module
from amaranth.hdl import _ir, _nir
from amaranth.lib import wiring

from scanlight.host.virtual.engines.edge import Update
from scanlight.host.virtual.engines.wasm import Word, Words

Nets = Sequence[int]

_WORD = 64
_ARITHMETIC = {"+": "add", "-": "sub", "*": "mul", "<<": "shl", "u>>": "shr_u", "s>>": "shr_s"}
_BITWISE = {"&": "and", "|": "or", "^": "xor"}
_COMPARISONS = {"==": "eq", "!=": "ne"} | {
    sign + symbol: f"{name}_{sign}"
    for sign in "us"
    for symbol, name in {"<": "lt", "<=": "le", ">": "gt", ">=": "ge"}.items()
}


class Translator:
    """Lays the design's state out from `first_address` on: `power_on` is its words at first.

    `updates` take it one cycle further, and `outputs` are its ports. Its one input is the word at
    `input_address`. A cell wider than a word is handled a word at a time.
    """

    def __init__(self, top: wiring.Component, platform: object, first_address: int) -> None:
        m = Module()
        m.domains.sync = ClockDomain(reset_less=True)
        m.submodules.top = top
        members = list(top.signature.flatten(top))
        ports = {name: (port, None) for (name,), _, port in members}
        netlist = _ir.build_netlist(Fragment.get(m, platform), ports)
        self._cells: list[Any] = netlist.cells
        self._make = Words()
        self._first_address = self.input_address = first_address
        self._addresses: dict[tuple[int, int], int] = {}
        self._outputs: dict[tuple[int, int], Word] = {}
        self.power_on: list[int] = []

        registers = self._numbered(_nir.FlipFlop, _nir.SyncReadPort)
        self._place(0, [port.init for _, member, port in members if member.flow == wiring.In])
        for number, cell in registers:
            self._place(number, [getattr(cell, "init", 0)])
        for number, cell in self._numbered(_nir.Memory):
            # A row of zeros stands for every address past the end.
            self._place(number, [*cell.init, 0])

        self.updates = [
            self._register_update(number, cell, index)
            for number, cell in registers
            for index in self._word_numbers(number)
        ] + [
            self._memory_update(port, index)
            for _, port in self._numbered(_nir.SyncWritePort)
            for index in self._word_numbers(port.memory)
        ]
        self.outputs = {name: self._value(nets) for name, nets in netlist.top.ports_o.items()}

    def _numbered(self, *kinds: type) -> list[tuple[int, Any]]:
        return [(n, cell) for n, cell in enumerate(self._cells) if isinstance(cell, kinds)]

    def _place(self, number: int, rows: Sequence[int]) -> None:
        """Each word of a row is in an array of its own."""
        for index in self._word_numbers(number):
            self._addresses[number, index] = self._first_address + 8 * len(self.power_on)
            mask = (1 << min(_WORD, self._width(number) - _WORD * index)) - 1
            self.power_on += [row >> _WORD * index & mask for row in rows]

    def _word_numbers(self, number: int) -> range:
        return range(-(-self._width(number) // _WORD))

    def _width(self, number: int) -> int:
        match cell := self._cells[number]:
            case _nir.FlipFlop():
                return len(cell.data)
            case _nir.AssignmentList():
                return len(cell.default)
            case _nir.Matches() | _nir.PriorityMatch():
                return 1
            case _nir.Top():
                return _WORD
        return int(cell.width)

    def _register_update(self, number: int, cell: Any, index: int) -> Update:
        make, base = self._make, self._addresses[number, index]
        if isinstance(cell, _nir.FlipFlop):
            value = self._value(cell.data[_WORD * index :][:_WORD])
        else:
            assert not cell.transparent_for
            word = make.load(self._addresses[cell.memory, index], self._row(cell)[1])
            value = make.select(self._value([cell.en]), word, make.load(base))
        return Update(base, 0, make.load(base), value)

    def _memory_update(self, port: Any, index: int) -> Update:
        make, base = self._make, self._addresses[port.memory, index]
        is_inside, offset = self._row(port)
        old = make.load(base, offset)
        new, mask = (self._value(nets[_WORD * index :][:_WORD]) for nets in (port.data, port.en))
        flipped = make.binary("and", make.binary("xor", old, new), make.select(is_inside, mask, 0))
        return Update(base, offset, old, make.binary("xor", old, flipped))

    def _row(self, port: Any) -> tuple[Word, Word]:
        """Whether a port's address is within its memory, and that row's offset in bytes."""
        make, depth, row = self._make, self._cells[port.memory].depth, self._value(port.addr)
        is_inside = make.compare("lt_u", row, depth)
        return is_inside, make.binary("shl", make.select(is_inside, row, depth), 3)

    def _value(self, nets: Nets) -> Word:
        """A net is a cell's number and, in its low 16 bits, which output. 0 and 1 are constants."""
        assert len(nets) <= _WORD, "only registers, memories and bitwise logic may be wider"
        parts: list[Word] = []
        constant = sum(1 << place for place, net in enumerate(nets) if net == 1)

        def run_of(place: int) -> tuple[int, int, int] | None:
            if nets[place] <= 1:
                return None
            number, index, bit = self._source(nets[place])
            return number, index, bit - place

        for run, members in groupby(range(len(nets)), run_of):
            if run:
                (number, index, shift), places = run, list(members)
                part = self._bits(number, index, places[0] + shift, len(places))
                parts.append(self._make.binary("shl", part, places[0]))
        return self._make.any_of([*parts, constant])

    def _bits(self, number: int, index: int, start: int, width: int) -> Word:
        if width == self._width(number):
            return self._output(number, index)
        if (number, index) in self._addresses:
            return self._make.load_bits(self._addresses[number, index], start, width)
        shifted = self._make.binary("shr_u", self._output(number, index), start)
        return self._make.low_bits(shifted, width)

    def _source(self, net: int) -> tuple[int, int, int]:
        """The cell, its word and the bit there. Each case of a switch counts as a word."""
        number, bit = divmod(net, 1 << 16)
        if isinstance(self._cells[number], _nir.PriorityMatch):
            return number, bit, 0
        return number, *divmod(bit if number else bit - 2, _WORD)

    def _output(self, number: int, index: int) -> Word:
        if (number, index) in self._addresses:
            return self._make.load(self._addresses[number, index])
        if (number, index) not in self._outputs:
            self._outputs[number, index] = self._logic(self._cells[number], index)
        return self._outputs[number, index]

    def _logic(self, cell: Any, index: int) -> Word:
        make, start = self._make, _WORD * index
        match cell:
            case _nir.Operator():
                return self._operator(cell.operator, cell.inputs, start)
            case _nir.AssignmentList():
                word = self._value(default := cell.default[start : start + _WORD])
                for condition, first, nets in _assignments(cell, start):
                    new = self._value(nets)
                    if len(nets) < len(default):
                        new = make.replaced(word, new, first, len(nets))
                    word = (
                        new if condition == 1 else make.select(self._value([condition]), new, word)
                    )
                return word
            case _nir.Matches():
                return make.any_of(self._matches(cell.value, each) for each in cell.patterns)
            case _nir.PriorityMatch():
                earlier = make.any_of(self._value([net]) for net in cell.inputs[:index])
                word = self._value([cell.inputs[index]])
                if earlier != 0:
                    word = make.compare("gt_u", word, earlier)
                return word if cell.en == 1 else make.binary("and", word, self._value([cell.en]))
            case _nir.Part() if not cell.value_signed:
                offset = make.binary("mul", self._value(cell.offset), cell.stride)
                return make.low_bits(
                    self._shifted("shr_u", self._value(cell.value), offset), cell.width
                )
        raise NotImplementedError(f"the compiled engine cannot run {cell!r}")

    def _matches(self, nets: Nets, pattern: str) -> Word:
        cared = int("0" + pattern.replace("0", "1").replace("-", "0"), 2)
        wanted = int("0" + pattern.replace("-", "0"), 2)
        if cared.bit_count() == wanted.bit_count() == 1:
            return self._value([nets[cared.bit_length() - 1]])
        word = self._value([net if cared >> place & 1 else 0 for place, net in enumerate(nets)])
        return self._make.compare("eq", word, wanted)

    def _operator(self, symbol: str, inputs: Sequence[Nets], start: int) -> Word:
        make = self._make
        if symbol in ("m", "~", *_BITWISE):
            width = len(inputs[-1][start : start + _WORD])
            words = [self._value(nets[start : start + _WORD]) for nets in inputs]
            if symbol == "m":
                return make.select(self._value(inputs[0]), *words[1:])
            if symbol == "~":
                return make.binary("xor", words[0], (1 << width) - 1)
            return make.binary(_BITWISE[symbol], *words)

        width, (left, *others) = len(inputs[0]), map(self._value, inputs)
        if symbol.startswith("s"):
            left = self._sign_extended(left, width)
        match symbol, others:
            case "b" | "r|", []:
                return make.compare("ne", left, 0)
            case "r&", []:
                return make.compare("eq", left, (1 << width) - 1)
            case "r^", []:
                return make.low_bits(make.count_ones(left), 1)
            case "-", []:
                return make.low_bits(make.binary("sub", 0, left), width)
            case "+" | "-" | "*", [right]:
                return make.low_bits(make.binary(_ARITHMETIC[symbol], left, right), width)
            case "<<" | "u>>" | "s>>", [right]:
                return make.low_bits(self._shifted(_ARITHMETIC[symbol], left, right), width)
            case _, [right] if symbol in _COMPARISONS:
                if symbol.startswith("s"):
                    right = self._sign_extended(right, width)
                return make.compare(_COMPARISONS[symbol], left, right)
        raise NotImplementedError(f"the compiled engine cannot run the operator {symbol}")

    def _sign_extended(self, word: Word, width: int) -> Word:
        return self._make.binary(
            "shr_s", self._make.binary("shl", word, _WORD - width), _WORD - width
        )

    def _shifted(self, name: str, word: Word, amount: Word) -> Word:
        """WebAssembly takes the amount modulo 64."""
        make = self._make
        beyond = make.binary(name, word, _WORD - 1) if name == "shr_s" else 0
        return make.select(
            make.compare("lt_u", amount, _WORD), make.binary(name, word, amount), beyond
        )


def _assignments(cell: Any, start: int) -> Iterator[tuple[int, int, Nets]]:
    """The assignments to the word from bit `start` on: condition, first bit and value."""
    end = min(start + _WORD, len(cell.default))
    for each in cell.assignments:
        first, last = max(each.start, start), min(each.start + len(each.value), end)
        if first < last:
            yield each.cond, first - start, each.value[first - each.start : last - each.start]
