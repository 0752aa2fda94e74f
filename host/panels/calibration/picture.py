"""Gains in a picture: each sample over the largest that it could be, with no gamma or profile."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL.ExifTags import Base as Tag

from scanlight.host.errors import InputError
from scanlight.host.panels.calibration.gains import Gains, GainShape, check_size, checked
from scanlight.host.pictures.checks import decoding
from scanlight.host.pictures.deep import deep_samples
from scanlight.host.pictures.formats import open_raster
from scanlight.host.pictures.images import open_image
from scanlight.host.progress import warn


def read_picture(path: Path, shape: GainShape) -> Gains:
    # For its checks, which name a damaged file's fault.
    open_image(path, 0)
    with decoding(path), open_raster(path) as image:
        check_size(path, image.size, shape)
        # Pillow drops a TIFF's tag as it loads, and finds a PNG's only then.
        turn = getattr(image, "tag_v2", {}).get(Tag.Orientation, 1)
        deep = deep_samples(image)
        samples, tagged = deep or (np.asarray(image.convert("RGBA")), image)
        if tagged.getexif().get(Tag.Orientation, turn) > 1:
            raise InputError(f"{path} has a tag that turns or mirrors it: save it upright")
    if not deep:
        warn("%s has 8 bits a colour, not 16: each gain is its value / 255", path)
    return _gains(path, samples, shape)


def read_tiff(path: Path, shape: GainShape) -> Gains:
    """Pillow reads no RGB of floats."""
    import tifffile

    # It would log a damaged file's faults, beside the one line that is wanted.
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    with decoding(path), suppress(tifffile.TiffFileError), tifffile.TiffFile(path) as file:
        page = file.pages.first
        if (
            page.dtype is not None
            and page.dtype.kind == "f"
            and page.tags.valueof(Tag.Orientation, 1) == 1
        ):
            check_size(path, (page.imagewidth, page.imagelength), shape)
            samples = page.asarray()
            return _gains(
                path, np.moveaxis(samples, 0, -1) if page.axes[0] == "S" else samples, shape
            )
    return read_picture(path, shape)


def _gains(path: Path, samples: NDArray[Any], shape: GainShape) -> Gains:
    values = np.atleast_3d(samples) / (
        1 if samples.dtype.kind == "f" else 256**samples.itemsize - 1
    )
    if values.shape[2] not in (1, 3):
        if (is_clear := values[..., -1] != 1).any():
            y, x = np.argwhere(is_clear)[0]
            raise InputError(f"{path}: pixel {x},{y} is transparent: save it without alpha")
        values = values[..., : 1 if values.shape[2] == 2 else 3]
    return checked(values, shape, lambda *_: str(path))
