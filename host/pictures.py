"""Pictures from files, at the panel's size."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps, UnidentifiedImageError

from host.color import Picture
from host.errors import InputError

FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")

AnyPicture = Image.Image | NDArray[Any]


def fit_picture(picture: AnyPicture, size: tuple[int, int], fit: str, gamma: str) -> Picture:
    if isinstance(picture, np.ndarray) and picture.shape == (size[1], size[0], 3):
        return picture
    image = picture if isinstance(picture, Image.Image) else Image.fromarray(picture)
    return np.asarray(ImageOps.pad(image.convert("RGB"), size))


def load_picture(path: str | Path, size: tuple[int, int]) -> NDArray[np.uint8]:
    try:
        with Image.open(path, formats=FORMATS) as image:
            picture = image.convert("RGB")
    except UnidentifiedImageError:
        raise InputError(
            f"{path} is not a picture: give a PNG, JPEG, GIF, WebP, BMP or TIFF"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read the picture {path}: {error.strerror or error}") from None
    return np.asarray(ImageOps.pad(picture, size))
