"""The instructions for one clock edge. Most of a design rests at any time, so they skip that."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from scanlight.host.virtual.engines.wasm import ALL_BITS, Operation, Word, text_of

_GROUP = 8

# All updates read the state before the edge, so changes are queued and made afterwards.
_UPDATE = """
(if {is_due} (then
  (local.set $new {value})
  (local.set $flipped (i64.xor (local.get $new) {old}))
  (if (i64.ne (local.get $flipped) (i64.const 0)) (then
    (i64.store (local.get $queued) (i64.add (i64.const {base}) {offset}))
    (i64.store offset=8 (local.get $queued) (local.get $new))
    (local.set $queued (i32.add (local.get $queued) (i32.const 16)))
    {wake_readers}))))
"""
_EDGE = """
{take_woken}
(local.set $queued (i32.const {queue}))
{updates}
(loop $commit
  (if (i32.ne (local.get $queued) (i32.const {queue})) (then
    (local.set $queued (i32.sub (local.get $queued) (i32.const 16)))
    (i64.store (i32.load (local.get $queued)) (i64.load offset=8 (local.get $queued)))
    (br $commit))))
"""


@dataclass(frozen=True)
class Update:
    """At each edge, the word `offset` bytes into the state at `base` becomes `value`."""

    base: int
    offset: Word
    old: Operation
    value: Word


class ClockEdge:
    """An update is due only if something that it reads has changed since it last ran.

    Bit n of the locals $due0, $due1, ... is update n's, and $woken holds the same for the next
    edge. `queue` is the address of 16 free bytes for each update.
    """

    def __init__(self, updates: Sequence[Update], queue: int) -> None:
        self._flag_words = range(-(-len(updates) // 64))
        # By address, and then by the bits that they read: the flags of the updates.
        self._readers: dict[int, Counter[int]] = defaultdict(Counter)
        for number, update in enumerate(updates):
            masks: Counter[int] = Counter()
            for base, mask in getattr(update.value, "reads", ()):
                masks[base] |= mask
            for base, mask in masks.items():
                self._readers[base][mask] |= 1 << number

        self._most_shared = 0
        groups = []
        for group, members in groupby(enumerate(updates), lambda each: each[0] // _GROUP):
            body = "".join(self._update(number, update) for number, update in members)
            groups.append(f"(if {_is_due(group * _GROUP, _GROUP)} (then {body}))")
        take_woken = (
            f"(local.set $due{n} (local.get $woken{n})) (local.set $woken{n} (i64.const 0))"
            for n in self._flag_words
        )
        self.text = _EDGE.format(
            take_woken="".join(take_woken), queue=queue, updates="".join(groups)
        )

    @property
    def locals(self) -> str:
        names = [f"{kind}{n}" for kind in ("due", "woken") for n in self._flag_words]
        names += ["new", "flipped", *(f"w{n}" for n in range(self._most_shared))]
        return "(local $queued i32)" + "".join(f"(local ${name} i64)" for name in names)

    @property
    def wake_all(self) -> str:
        return "".join(f"(local.set $woken{n} (i64.const -1))" for n in self._flag_words)

    def wake_readers(self, base: int) -> str:
        """Of the bits in $flipped."""
        text = ""
        for mask, flags in self._readers[base].items():
            wake = "".join(
                f"(local.set $woken{n} (i64.or (local.get $woken{n}) (i64.const {word})))"
                for n in self._flag_words
                if (word := flags >> 64 * n & ALL_BITS)
            )
            text += wake if mask == ALL_BITS else f"(if {_any('flipped', mask)} (then {wake}))"
        return text

    def expression(self, word: Word) -> str:
        text, shared = text_of(word)
        self._most_shared = max(self._most_shared, shared)
        return text

    def _update(self, number: int, update: Update) -> str:
        return _UPDATE.format(
            is_due=_is_due(number, 1),
            value=self.expression(update.value),
            old=self.expression(update.old),
            base=update.base,
            offset=self.expression(update.offset),
            wake_readers=self.wake_readers(update.base),
        )


def _is_due(first: int, count: int) -> str:
    word, bit = divmod(first, 64)
    return _any(f"due{word}", (1 << count) - 1 << bit)


def _any(local: str, mask: int) -> str:
    return f"(i64.ne (i64.and (local.get ${local}) (i64.const {mask})) (i64.const 0))"
