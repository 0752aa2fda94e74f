"""Pictures and clips as people have them, at the panel's size."""

from scanlight.host.pictures.fitting import FITS, fit_picture
from scanlight.host.pictures.pixels import AnyPicture
from scanlight.host.pictures.sources import load_picture

__all__ = ["FITS", "AnyPicture", "fit_picture", "load_picture"]
