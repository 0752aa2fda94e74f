"""`scanlight info` and `scanlight set`."""

import json
import re
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any

from scanlight.host.board.board import Board
from scanlight.host.board.sharing import Guest
from scanlight.host.cli.connection import reached, whoever_holds
from scanlight.host.cli.tables import print_table
from scanlight.host.errors import InputError


def run_info(arguments: Namespace) -> None:
    facts = _through_holder(arguments, lambda board: board.info())
    if arguments.json:
        print(json.dumps(facts, indent=2))
    else:
        print_facts(facts)


def run_set(arguments: Namespace) -> None:
    changes = dict(read_changes(arguments.changes))
    values = _through_holder(arguments, lambda board: board.set(force=arguments.force, **changes))
    print_settings(values, changes)


@whoever_holds
def _through_holder(
    arguments: Namespace, action: Callable[[Board | Guest], dict[str, Any]]
) -> dict[str, Any]:
    with reached(arguments.port, arguments.baud, arguments.panel) as board:
        return action(board)


def print_facts(facts: Mapping[str, Any]) -> None:
    print_table(
        (
            re.sub(r"(?i)\bspi\b", "SPI", name.replace("_", " ").capitalize()),
            ", ".join(value) or "none" if isinstance(value, list) else value,
        )
        for name, value in facts.items()
        if value is not None
    )


def print_settings(values: dict[str, Any], changes: Mapping[str, Any]) -> None:
    if "max_amps" in changes:
        values.setdefault("max_amps", "none")
    names = (name for name in values if name in changes or not changes)
    print_table((name, _spelt(name, values[name])) for name in names)


_SWITCHES = {
    "blank": "blank=on",
    "unblank": "blank=off",
    "sleep": "sleep=on",
    "wake": "sleep=off",
}
_OTHER_NAMES = {"white_balance": "white"}


def read_changes(words: list[str]) -> Iterator[tuple[str, Any]]:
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


def _spelt(name: str, value: Any) -> str:
    if isinstance(value, list):
        return " / ".join(_spelt(name, of_a_board) for of_a_board in value)
    if isinstance(value, bool):
        return "on" if value else "off"
    each = value if isinstance(value, tuple) else (value,)
    is_word = any(type(number) is int and number > 255 for number in each)
    text = ",".join(f"0x{number:04X}" if is_word else str(number) for number in each)
    return f"{text} mA" if name == "current" else text
