"""What a Python program hands in, as the plain values that a file would hold."""

import os
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

from scanlight.host.errors import InputError


def plain(value: Any) -> Any:
    """numpy's numbers and arrays, tuples and paths become numbers, lists and strings."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, Integral) else float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def taken(name: str, value: Any, kinds: tuple[type, ...], wanted: str) -> Any:
    """The plain value, if it is of one of `kinds`. A switch does not pass for a number."""
    read = plain(value)
    if not isinstance(read, kinds) or (isinstance(read, bool) and bool not in kinds):
        raise InputError(f"{name} must be {wanted}, not {type(value).__name__}")
    return read
