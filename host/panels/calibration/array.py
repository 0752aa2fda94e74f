"""Gains in a `.npy` file."""

import warnings
from pathlib import Path
from tokenize import TokenError
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from scanlight.host.errors import InputError
from scanlight.host.panels.calibration.gains import Gains, GainShape, check_size, checked


def read_array(path: Path, shape: GainShape) -> Gains:
    """The header is judged first, so nothing is unpickled and no huge array is loaded."""
    height, width, _ = shape
    with path.open("rb") as file:
        found, is_by_columns, dtype = _header(path, file)
        if dtype.kind not in "fiub":
            kind = "pickled objects" if dtype.hasobject else f"values of type {dtype.name}"
            raise InputError(f"{path} holds {kind}: save an array of floats")
        if len(found) < 2 or found[2:] not in ((), (1,), (3,)):
            raise InputError(
                f"{path} has the shape {found}: this panel needs {(height, width, 3)}, or "
                f"{(height, width)} for one gain a pixel"
            )
        check_size(path, (found[1], found[0]), shape)
        length = dtype.itemsize * int(np.prod(found))
        if len(data := file.read(length)) < length:
            raise InputError(f"{path} is truncated: copy or save it again")
    values = np.frombuffer(data, dtype).reshape(found, order="F" if is_by_columns else "C")
    return checked(np.atleast_3d(values), shape, lambda *_: str(path))


def _header(path: Path, file: BinaryIO) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    try:
        with warnings.catch_warnings(action="ignore"):
            is_first = npy.read_magic(file) == (1, 0)
            return (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    except (ValueError, TypeError, SyntaxError, TokenError, MemoryError, RecursionError):
        raise InputError(f"{path} is truncated or damaged: save it again with np.save") from None
