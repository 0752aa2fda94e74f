"""Finding files, reading text as editors save it, and replacing files in one step."""

import codecs
import os
import re
import sys
import time
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import platformdirs

from scanlight.host.errors import InputError

_LARGEST = 16 << 20
_WINDOWS_TRIES = 40
# The time that tomllib takes for a dotted key grows with the square of its parts.
_MOST_KEY_PARTS = 64
_KEY_PART = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+(?:{_KEY_PART})[ \t]*+){{{_MOST_KEY_PARTS}}}")

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

_TOML_SLIPS = {
    "[“”„‘’]": 'use straight quotes, as in "mbi5353"',
    r"\\": "write / between folders",
    r"=\s*\d+,\d+\s*$": "write a decimal point, as in 3.3, and a list in brackets",
    r"=\s*\d[\d.]*\s*[^\d\s.]": 'put a value with a unit in quotes, as in "3.3V"',
    r"=\s*(True|False|TRUE|FALSE)": "write true and false in small letters",
    r"^\s*\[\s*layout\.tile\s*\]": "start each tile with [[layout.tile]]",
}


def cache_folder() -> Path:
    return Path(os.environ.get("SCANLIGHT_CACHE") or platformdirs.user_cache_dir("scanlight"))


def named_path(key: str, value: Any, folder: Path, example: str) -> Path:
    """The file that a key's value names, in a file that is in `folder`."""
    if not isinstance(value, str) or not value.strip() or "\0" in value:
        raise ValueError(f'{key} must be a file\'s name in quotes, such as "{example}"')
    return folder / value.strip().replace("\\", "/")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(_LARGEST + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > _LARGEST:
        raise InputError(f"{path} is larger than {_LARGEST >> 20} MiB: is it the right file?")

    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"{\\rtf")):
        raise InputError(f"{path} is an office document: save it as plain text, or a table as CSV")

    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and 0 in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        # Keys and numbers are ASCII, so a legacy code page can only matter in comments.
        text = raw.decode("cp1252", errors="replace")
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path).lstrip("\ufeff")
    if _DEEP_KEY.search(text):
        raise InputError(f"{path} has a key of over {_MOST_KEY_PARTS} parts: is it the right file?")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path} is nested too deeply: is it the right file?") from None
    except ValueError as error:
        found = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1 if found else -1]
        cures = (cure for sign, cure in _TOML_SLIPS.items() if re.search(sign, line.split("#")[0]))
        cure = next(cures, 'a line reads chip = "mbi5353"')
        raise InputError(f"{path} is not TOML: {error}; {cure}") from None


def plain_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table with its keys in one spelling."""
    plain: dict[str, Any] = {}
    for key, value in table.items():
        name = key.strip().lower().replace("-", "_").replace("colour", "color")
        name = name.replace("gray_bits", "grey_bits").replace("rotation", "rotate")
        if name in plain:
            raise ValueError(f"{name} is given twice: keep one")
        plain[name] = value
    return plain


def move(source: Path, target: Path) -> None:
    """Windows refuses while a viewer or a virus scanner has either open, so it is waited for."""
    for _ in range(_WINDOWS_TRIES if sys.platform == "win32" else 0):
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.05)
    source.replace(target)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes `path`'s place if the block succeeds."""
    scratch = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        move(scratch, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def refuse_existing(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists already: give --write a new name")


def write_new(text: str, path: Path) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
