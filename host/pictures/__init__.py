"""Pictures and clips as people have them, at the panel's size."""

import os
from pathlib import Path

import numpy as np
from PIL import Image

from scanlight.host.errors import InputError
from scanlight.host.pictures.color import Picture
from scanlight.host.pictures.fitting import FITS, fit_picture
from scanlight.host.pictures.pixels import AnyPicture
from scanlight.host.pictures.sources import load_picture

__all__ = ["FITS", "AnyPicture", "PictureOrPath", "fit_picture", "fitted", "load_picture"]

PictureOrPath = AnyPicture | str | os.PathLike[str]


def fitted(picture: PictureOrPath, size: tuple[int, int], fit: str, gamma: str) -> Picture:
    """Whatever a program may give as a picture. Of a clip's file, that is the first frame."""
    if isinstance(picture, str | os.PathLike):
        return load_picture(Path(picture), size, fit, gamma)
    if not isinstance(picture, Image.Image | np.ndarray):
        kind = type(picture).__name__
        raise InputError(f"a picture must be a Pillow image, a numpy array or a path, not {kind}")
    return fit_picture(picture, size, fit, gamma)
