"""From a panel file's `calibration` to the gains, whatever the format."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scanlight.host.errors import InputError
from scanlight.host.files import named_path
from scanlight.host.panels.calibration.array import read_array
from scanlight.host.panels.calibration.gains import Gains, GainShape
from scanlight.host.panels.calibration.picture import read_picture, read_tiff
from scanlight.host.panels.calibration.sheet import read_sheet

_HEAD_BYTES = 64
# By how a file starts: its reader, or what it is if it has none. Any other is taken for CSV.
_FORMATS: dict[bytes, Callable[[Path, GainShape], Gains] | str] = {
    rb"\x93NUMPY": read_array,
    rb"\x89PNG|P[2356]\s+[\d#]": read_picture,
    rb"II[*+]\0|MM\0[*+]": read_tiff,
    rb"\Z": "empty",
    rb"\x80[\x02-\x05]": "a pickle",
    rb"PK\x03\x04.*\.npy": "an archive of arrays",
    rb"\xff\xd8\xff|GIF8|RIFF....WEBP|BM....\0\0|....ftyp": "a picture without 16 exact bits",
}


def calibration_path(value: Any, folder: Path) -> Path:
    return named_path("calibration", value, folder, "gains.npy")


def read_gains(path: Path, shape: GainShape) -> Gains:
    try:
        # A pipe would be waited for, and could not be read twice.
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file: name the one with the gains")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
        known = (each for mark, each in _FORMATS.items() if re.match(mark, head, re.S))
        if isinstance(read := next(known, read_sheet), str):
            raise InputError(
                f"{path} is {read}: save the gains with np.save, as CSV, or as a 16-bit PNG or TIFF"
            )
        return read(path, shape)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
