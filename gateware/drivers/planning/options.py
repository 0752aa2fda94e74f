"""A chip's own settings: the `[options]` table of a panel file."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from scanlight.gateware.panel import unknown

Evidence = Literal["datasheet", "second-hand", "guess"]
ANY_COUNT = -1
_LONGEST_LIST = 16

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Between:
    """Any number in a range, whole or not."""

    low: float
    high: float


@dataclass(frozen=True)
class Option:
    """A setting. Unless its default comes from the datasheet, the plan lists it as assumed.

    With a `count` it is a list of that many values, or one value for them all. With
    ANY_COUNT the list may be empty.
    """

    name: str
    default: Any
    allowed: Collection[Any] | Between
    meaning: str
    evidence: Evidence = "datasheet"
    count: int | None = None

    def describe(self) -> str:
        value = "" if self.default is None else f" = {spelt_option(self.name, self.default)}"
        return f"{self.name}{value} ({self.evidence}): {self.meaning}"

    def read(self, given: Mapping[str, Any]) -> Any:
        if self.name not in given:
            return self.default
        value = given[self.name]
        if self.count is None:
            return self._checked(value)
        values = value if isinstance(value, list | tuple) else [value] * abs(self.count)
        if self.count == ANY_COUNT and len(values) > _LONGEST_LIST:
            raise ValueError(f"{self.name} takes {_LONGEST_LIST} values at most, not {len(values)}")
        if self.count not in (ANY_COUNT, len(values)):
            raise ValueError(f"{self.name} takes one value or {self.count}, not {len(values)}")
        return tuple(self._checked(each) for each in values)

    def _checked(self, value: Any) -> Any:
        allowed = self.allowed
        if isinstance(value, str):
            value = value.strip().lower()
        if isinstance(allowed, Between):
            if type(value) in (int, float) and allowed.low <= value <= allowed.high:
                return value
            wanted = f"a number from {allowed.low:g} to {allowed.high:g}"
        elif isinstance(allowed, range):
            if isinstance(value, int) and value in allowed:
                return int(value)
            wanted = f"a whole number from {allowed[0]} to {allowed[-1]}"
            wanted += f" in steps of {allowed.step}" if allowed.step > 1 else ""
        else:
            for choice in allowed:
                if choice == value:
                    return choice
            wanted = " or ".join(spelt(choice) for choice in allowed)
        raise ValueError(f"{self.name} must be {wanted}, not {spelt(value)}")


ON_OFF = (False, True)


def spelt(value: Any) -> str:
    """A value as a panel file has it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(spelt(each) for each in value)}]"
    return str(value).lower() if isinstance(value, bool) else repr(value).replace("'", '"')


def holds_words(option: str) -> bool:
    """Whether its values are whole register words, which are written in hex."""
    numbered = r"(global|color|\w+_config|\w+_mask)\d"
    return bool(re.fullmatch(rf"reg[0-9a-f]{{1,2}}|([rgb]_)?cmd\d?|{numbered}|words_\w+", option))


def spelt_option(name: str, value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(spelt_option(name, each) for each in value)}]"
    return f"0x{value:04X}" if holds_words(name) and type(value) is int else spelt(value)


def read_options(
    options: Collection[Option], given: Mapping[str, Any], known: Collection[str]
) -> dict[str, Any]:
    """Every option's value. `known` are all the names that `given` may hold."""
    for name in given:
        if name not in known:
            raise unknown("option", name, known)
    return {option.name: option.read(given) for option in options}
