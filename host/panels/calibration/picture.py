"""Gains in a picture: each sample over the largest that it could be, with no gamma or profile."""

import logging
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.ExifTags import Base as Tag

from scanlight.host.errors import InputError
from scanlight.host.panels.calibration.gains import Gains, GainShape, check_size, checked
from scanlight.host.progress import warn

# The samples by row and column, and the one that stands for 1.
Samples = tuple[NDArray[Any], float]

_GAP = rb"(?:\s|#[^\r\n]*)++"
_NETPBM = re.compile(rb"P([2356])%s(\d+)%s(\d+)%s(\d+)\s" % (_GAP, _GAP, _GAP))
_NETPBM_HEADER_BYTES = 4096
_MOST_BYTES_A_SAMPLE = 16
_HIGH_THEN_LOW = {"B": "BL", "L": "LB", "N": "LB" if sys.byteorder == "little" else "BL"}
_GREY_OR_RGB = (1, 2)


def read_png(path: Path, shape: GainShape) -> Gains:
    return _read(_by_pillow, path, shape)


def read_tiff(path: Path, shape: GainShape) -> Gains:
    return _read(_tiff, path, shape)


def read_netpbm(path: Path, shape: GainShape) -> Gains:
    return _read(_netpbm, path, shape)


def _read(decode: Callable[[Path, GainShape], Samples], path: Path, shape: GainShape) -> Gains:
    try:
        with warnings.catch_warnings(action="ignore"):
            samples, full = decode(path, shape)
            values = samples.reshape(*shape[:2], -1) / full
            if not 1 <= values.shape[2] <= 4:
                raise ValueError("neither grey nor RGB")
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path} is far larger than the panel: is it the right file?") from None
    # The decoders have no one error for a bad file.
    except Exception:
        raise InputError(
            f"{path} is truncated, damaged or in a rare variant of its format: save it again, "
            "as a 16-bit PNG"
        ) from None
    if values.shape[2] in (2, 4):
        if (is_clear := values[..., -1] != 1).any():
            y, x = np.argwhere(is_clear)[0]
            raise InputError(f"{path}: pixel {x},{y} is transparent: save it without alpha")
        values = values[..., :-1]
    gains = checked(values, shape, lambda *_: str(path))
    if 1 < full < 256:
        warn("%s has 8 bits a colour, not 16: each gain is its value / %d", path, full)
    return gains


def _by_pillow(path: Path, shape: GainShape) -> Samples:
    with Image.open(path, formats=["PNG", "TIFF"]) as image:
        check_size(path, image.size, shape)
        packing = image.tile[0].args
        bands, _, depth = str(packing[0] if isinstance(packing, tuple) else packing).partition(";")
        _check_upright(path, image.getexif().get(Tag.Orientation, 1))
        if image.mode == "F":
            return np.asarray(image), 1
        if image.mode.startswith("I;16"):
            return np.asarray(image), 65535
        if image.mode == "I":
            raise ValueError("32-bit samples")
        if not depth.startswith("16"):
            return np.asarray(image.convert("RGBA")), 255
    if bands == "LA":
        return _unpacked(path, "RGBA").view(">u2"), 65535
    # Pillow keeps each sample's high byte. Told the other byte order, it keeps the low one.
    high, low = (_unpacked(path, f"{bands.upper()};16{end}") for end in _HIGH_THEN_LOW[depth[2]])
    return high.astype(np.uint16) << 8 | low, 65535


def _unpacked(path: Path, raw_mode: str) -> NDArray[Any]:
    with Image.open(path) as image:
        image.tile = [
            tile._replace(args=(raw_mode, *args[1:]) if isinstance(args, tuple) else raw_mode)
            for tile in image.tile
            for args in [tile.args]
        ]
        return np.asarray(image)


def _tiff(path: Path, shape: GainShape) -> Samples:
    """tifffile reads floats and separate planes, and Pillow reads LZW."""
    import tifffile

    # It would log a damaged file's faults, beside the one line that is wanted.
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        check_size(path, (page.imagewidth, page.imagelength), shape)
        _check_upright(path, page.tags.valueof("Orientation", 1))
        end = max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=True)))
        if end > file.filehandle.size or page.samplesperpixel > 4 or page.imagedepth > 1:
            raise ValueError("not one whole picture")
        if page.photometric not in _GREY_OR_RGB or len(file.pages) > 1:
            raise InputError(f"{path} is not one grey or RGB picture: save it as one")
        has_planes = page.axes.startswith("S")
        if page.compression not in tifffile.TIFF.DECOMPRESSORS and not has_planes:
            return _by_pillow(path, shape)
        samples = np.moveaxis(page.asarray(), 0, -1) if has_planes else page.asarray()
        return samples, (1 << page.bitspersample) - 1 if samples.dtype.kind == "u" else 1


def _netpbm(path: Path, shape: GainShape) -> Samples:
    height, width, _ = shape
    with path.open("rb") as file:
        data = file.read(_NETPBM_HEADER_BYTES + _MOST_BYTES_A_SAMPLE * 3 * height * width)
    if not (header := _NETPBM.match(data)):
        raise ValueError("no header")
    kind, across, down, full = map(int, header.groups())
    check_size(path, (across, down), shape)
    count, body = height * width * (3 if kind % 3 == 0 else 1), data[header.end() :]
    if kind < 5:
        samples = np.array(re.sub(rb"#[^\r\n]*", b"", body).split(), np.uint16).reshape(count)
    else:
        samples = np.frombuffer(body, ">u2" if full > 255 else "u1", count)
    return samples.reshape(height, width, -1), max(full, 1)


def _check_upright(path: Path, orientation: int) -> None:
    if orientation > 1:
        raise InputError(f"{path} has a tag that turns or mirrors it: save it upright, without one")
