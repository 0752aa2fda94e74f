"""A chip's registers as named fields, and the words that the driver sends for them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from amaranth.lib import data

from scanlight.gateware.drivers.planning.options import Evidence, Option
from scanlight.gateware.panel import unknown
from scanlight.gateware.protocol import REGISTER_STRIDE, REGISTER_WORDS


@dataclass(frozen=True)
class Register:
    """A word, or one for each colour, at the given addresses of the register memory.

    Fields of `layout` that start with an underscore are reserved. `timing` names those that
    the scan is built around, which only the plan may set.
    """

    name: str
    addresses: tuple[int, ...]
    default: tuple[int, ...]
    layout: data.Layout | None = None
    timing: tuple[str, ...] = ()
    evidence: Evidence = "datasheet"
    width: int = 16

    @property
    def unnamed_bits(self) -> int:
        """Those whose meaning is not known. A datasheet's word without a layout is one field."""
        if self.layout is None:
            return 0 if self.evidence == "datasheet" else -1
        named = (place for name, place in self.layout if not name.startswith("_"))
        return ~sum((1 << place.width) - 1 << place.offset for place in named)


def slot(number: int, *words: int) -> tuple[int, ...]:
    """The addresses of a slot's words: by default all three, which one step sends together."""
    return tuple(number * REGISTER_STRIDE + word for word in words or range(3))


@dataclass(frozen=True)
class Field:
    name: str
    register: Register
    offset: int
    width: int

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.offset

    @property
    def is_timing(self) -> bool:
        return self.name in self.register.timing


@dataclass(frozen=True)
class Registers:
    """The register memory's contents. A register is also a field of its own."""

    registers: Sequence[Register]
    words: tuple[int, ...] = (0,) * REGISTER_WORDS

    @classmethod
    def defaults(cls, registers: Sequence[Register]) -> Self:
        return cls(registers).with_fields({each.name: each.default for each in registers})

    def fields(self) -> Iterator[Field]:
        for register in self.registers:
            yield Field(register.name, register, 0, register.width)
            for name, place in register.layout or ():
                if not name.startswith("_"):
                    yield Field(name, register, place.offset, place.width)

    def user_fields(self) -> Iterator[Field]:
        """A register whose name starts with an underscore is the driver's own."""
        return (field for field in self.fields() if not field.name.startswith("_"))

    def field(self, name: str) -> Field:
        by_name = {field.name: field for field in self.fields()}
        if name not in by_name:
            raise unknown("register field", name, by_name)
        return by_name[name]

    def __getitem__(self, name: str) -> tuple[int, ...]:
        field = self.field(name)
        return tuple(
            (self.words[at] & field.mask) >> field.offset for at in field.register.addresses
        )

    def with_fields(self, values: Mapping[str, Any]) -> Self:
        """A copy with these values. Whole registers are set first, and fields over them."""
        words = list(self.words)
        for field in sorted(map(self.field, values), key=lambda field: -field.width):
            addresses = field.register.addresses
            option = Option(field.name, None, range(1 << field.width), "", count=len(addresses))
            for at, value in zip(addresses, option.read(values), strict=True):
                words[at] = words[at] & ~field.mask | value << field.offset
        return replace(self, words=tuple(words))

    def with_user_fields(self, values: Mapping[str, Any]) -> Self:
        """Like `with_fields`, but a field that would break the scan's timing is refused."""
        changed = self.with_fields(values)
        for field in self.fields():
            if field.is_timing and changed[field.name] != self[field.name]:
                raise ValueError(
                    f"{field.name} in {field.register.name} must stay {self[field.name][0]}, as "
                    "the scan is built around it: change the panel file's own keys and flash again"
                )
        return changed
