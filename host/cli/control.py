"""`scanlight info` and `scanlight set`."""

import json
from argparse import Namespace
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from scanlight.host.cli.connection import through_holder
from scanlight.host.cli.tables import print_table
from scanlight.host.errors import InputError


def run_info(arguments: Namespace) -> None:
    facts = through_holder(arguments, lambda board: board.info())
    if arguments.json:
        print(json.dumps(facts, indent=2))
        return
    print_table(
        (
            name.replace("_", " ").capitalize(),
            ", ".join(value) or "none" if isinstance(value, list) else value,
        )
        for name, value in facts.items()
        if value is not None
    )


def run_set(arguments: Namespace) -> None:
    changes = dict(_changes(arguments.changes))
    values = through_holder(arguments, lambda board: board.set(force=arguments.force, **changes))
    if "max_amps" in changes:
        values.setdefault("max_amps", "none")
    print_table((name, _spelt(name, values)) for name in values if name in changes or not changes)


_SWITCHES = {
    "blank": "blank=on",
    "unblank": "blank=off",
    "sleep": "sleep=on",
    "wake": "sleep=off",
}
_OTHER_NAMES = {"white_balance": "white"}


def _changes(words: list[str]) -> Iterator[tuple[str, Any]]:
    """NAME=VALUE, or NAME VALUE, or a switch's name alone."""
    words = [word.lower() for word in words]
    while words:
        word = words.pop(0)
        if word in _SWITCHES and not (words and isinstance(_value(word, words[0]), bool)):
            word = _SWITCHES[word]
        name, _, text = word.partition("=")
        if not text and not words:
            raise InputError(f"{name} needs a value: write {name}=VALUE")
        name = name.replace("-", "_").replace("colour", "color")
        if name == "force":
            raise InputError("force is a flag: write --force")
        values = [
            _value(name, each.strip()) for each in (text or words.pop(0)).strip("[]").split(",")
        ]
        yield _OTHER_NAMES.get(name, name), values[0] if len(values) == 1 else values


def _value(name: str, text: str) -> Any:
    """Here all is text, so a word of digits alone stays decimal."""
    # `info` shares this module, and must not wait for the chips to load.
    from scanlight.gateware.drivers.planning.options import holds_words
    from scanlight.host.panels.values import read_option

    with suppress(ValueError):
        return int(text, 0)
    with suppress(ValueError):
        if not holds_words(name):
            return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    return read_option(name, text)


def _spelt(name: str, values: Mapping[str, Any]) -> str:
    value = values[name]
    if isinstance(value, bool):
        return "on" if value else "off"
    each = value if isinstance(value, tuple) else (value,)
    is_word = any(type(number) is int and number > 255 for number in each)
    text = ",".join(f"0x{number:04X}" if is_word else str(number) for number in each)
    return f"{text} mA" if name == "current" else text
