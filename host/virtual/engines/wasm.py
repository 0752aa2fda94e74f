"""Expressions on 64-bit words, and their text in WebAssembly."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

ALL_BITS = (1 << 64) - 1
_LOAD = "(i64.load offset=%d (i32.wrap_i64 {}))"

# Each is the address of a register or a memory, and a mask of its bits.
Reads = frozenset[tuple[int, int]]


@dataclass(frozen=True, eq=False)
class Operation:
    """`text` has a {} for each operand. `reads` is the state that its value depends on."""

    text: str
    operands: tuple["Word", ...]
    reads: Reads


Word = Operation | int


class Words:
    """Makes expressions. Equal ones are one object, and so are worked out once."""

    def __init__(self) -> None:
        self._known: dict[tuple[str, tuple[Word, ...]], Operation] = {}

    def _make(self, text: str, *operands: Word, reads: Reads = frozenset()) -> Operation:
        if (text, operands) not in self._known:
            reads = reads.union(*(each.reads for each in operands if isinstance(each, Operation)))
            self._known[text, operands] = Operation(text, operands, reads)
        return self._known[text, operands]

    def load(self, base: int, offset: Word = 0) -> Operation:
        """A register's word, or the one `offset` bytes into a memory."""
        return self._make(_LOAD % base, offset, reads=frozenset([(base, ALL_BITS)]))

    def load_bits(self, base: int, start: int, width: int) -> Word:
        """A part of a register, which a change of its other bits leaves alone."""
        mask = (1 << width) - 1
        text = f"(i64.and (i64.shr_u {_LOAD % base} (i64.const {start})) (i64.const {mask}))"
        return self._make(text, 0, reads=frozenset([(base, mask << start)]))

    def binary(self, name: str, left: Word, right: Word) -> Word:
        if name in ("or", "shl", "shr_u") and right == 0:
            return left
        return self._make(f"(i64.{name} {{}} {{}})", left, right)

    def compare(self, name: str, left: Word, right: Word) -> Word:
        return self._make(f"(i64.extend_i32_u (i64.{name} {{}} {{}}))", left, right)

    def select(self, condition: Word, if_set: Word, if_zero: Word) -> Word:
        return self._make("(select {} {} (i64.eqz {}))", if_zero, if_set, condition)

    def any_of(self, words: Iterable[Word]) -> Word:
        """All their bits together."""
        whole: Word = 0
        for word in words:
            whole = word if whole == 0 else self.binary("or", whole, word)
        return whole

    def count_ones(self, word: Word) -> Word:
        return self._make("(i64.popcnt {})", word)

    def low_bits(self, word: Word, width: int) -> Word:
        return self.binary("and", word, (1 << width) - 1)

    def replaced(self, old: Word, new: Word, start: int, width: int) -> Word:
        kept = self.binary("and", old, ALL_BITS ^ (1 << width) - 1 << start)
        return self.binary("or", kept, self.binary("shl", new, start))


def text_of(word: Word) -> tuple[str, int]:
    """Instructions that give the word, and how many locals $w0, $w1, ... they need."""
    uses: Counter[Word] = Counter()
    shared: dict[Word, str] = {}

    def count(word: Word) -> None:
        uses[word] += 1
        if isinstance(word, Operation) and uses[word] == 1:
            for operand in word.operands:
                count(operand)

    def text(word: Word) -> str:
        if isinstance(word, int):
            return f"(i64.const {word})"
        if word in shared:
            return f"(local.get {shared[word]})"
        whole = word.text.format(*map(text, word.operands))
        if uses[word] == 1:
            return whole
        shared[word] = f"$w{len(shared)}"
        return f"(local.tee {shared[word]} {whole})"

    count(word)
    return text(word), len(shared)
