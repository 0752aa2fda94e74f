"""From any Pillow image or array to upright, opaque RGB of 8 or 16 bits."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.ExifTags import Base as Tag

from scanlight.host.errors import InputError
from scanlight.host.pictures.checks import check_size, decoding
from scanlight.host.pictures.color import Picture
from scanlight.host.pictures.colortags import tag_conversion
from scanlight.host.pictures.deep import deep_samples

AnyPicture = Image.Image | NDArray[Any]

_STRIP_PIXELS = 1 << 19
# For each EXIF orientation: whether to mirror, and then the quarter turns to the left.
_ORIENTATIONS = {2: (1, 0), 3: (0, 2), 4: (1, 2), 5: (1, 1), 6: (0, 3), 7: (1, 3), 8: (0, 1)}
# Effects overshoot 1 a little. Far past it, the floats are on another scale.
_LARGEST_FLOAT = 2
_GREY_STEPS = {"1": 255, "L;2": 85, "L;4": 17}


def strips(width: int, height: int) -> list[slice]:
    """Bands of rows, so that a large photo is never held as floats."""
    rows = max(1, _STRIP_PIXELS // width)
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]


def to_rgb(picture: AnyPicture, use_profile: bool = True) -> Picture:
    if isinstance(picture, np.ndarray):
        return _over_black(_samples(picture, "the picture"))
    if not isinstance(picture, Image.Image):
        raise InputError(f"give a Pillow image or a numpy array, not {type(picture).__name__}")
    name = getattr(picture, "filename", "") or "the picture"
    check_size(name, picture.size)
    with decoding(name):
        read, size, image = _reader(picture, name)
        profile = picture.info.get("icc_profile")
        is_cmyk = picture.mode == "CMYK"
        dtype = read(slice(0, 1)).dtype
        convert = None
        if profile and (use_profile or is_cmyk) and picture.mode != "LAB":
            # Imported here because most pictures have no profile.
            from scanlight.host.pictures.profiles import conversion

            convert = conversion(profile, is_cmyk, dtype.itemsize > 1)
        elif use_profile and (tags := picture.info.get("nclx_profile")):
            convert = tag_conversion(tags["color_primaries"], tags["transfer_characteristics"])

        rgb: NDArray[Any] = np.empty((size[1], size[0], 3), dtype)
        for rows in strips(*size):
            if convert and is_cmyk:
                rgb[rows] = convert(np.asarray(image.crop((0, rows.start, size[0], rows.stop))))
                continue
            strip: NDArray[Any] = read(rows)
            if convert:
                strip = np.dstack([convert(strip[..., :3]), strip[..., 3:]])
            rgb[rows] = _over_black(strip)
    return _upright(rgb, image)


def scale_transparent_level(image: Image.Image) -> None:
    """Pillow spreads a PNG's few greys over 0 to 255, and not the one that is transparent.

    Only an image that is not yet loaded tells its depth. A second call changes nothing.
    """
    if image.format == "PNG" and (tiles := getattr(image, "tile", None)):
        step, level = _GREY_STEPS.get(tiles[0].args), image.info.get("transparency")
        if step and level and level * step <= 255:
            image.info["transparency"] = level * step


def _reader(
    image: Image.Image, name: object
) -> tuple[Callable[[slice], Picture], tuple[int, int], Image.Image]:
    """A function from rows to their RGB or RGBA, the size, and the image that has the EXIF."""
    if deep := deep_samples(image):
        samples, key = _samples(deep[0], name), image.info.get("transparency")
        if key is not None and samples.shape[2] == 3:
            samples = samples * (samples != key).any(axis=2, keepdims=True)
        return samples.__getitem__, (samples.shape[1], samples.shape[0]), deep[1]

    scale_transparent_level(image)
    image.load()
    mode = "RGBA" if image.has_transparency_data else "RGB"

    def read(rows: slice) -> Picture:
        strip = image.crop((0, rows.start, image.width, rows.stop))
        return np.asarray((strip.convert("LA") if strip.mode == "La" else strip).convert(mode))

    return read, image.size, image


def _samples(array: NDArray[Any], name: object) -> Picture:
    """As RGB or RGBA, in uint8 or uint16."""
    if array.ndim != 2 and (array.ndim != 3 or array.shape[2] not in (1, 3, 4)):
        raise InputError(f"a picture's shape must be H×W, H×W×3 or H×W×4, not {array.shape}")
    check_size(name, (array.shape[1], array.shape[0]))
    if array.dtype.kind == "f":
        if not (largest := array.max()) <= _LARGEST_FLOAT:
            raise InputError(
                f"{name} has a float of {largest:g}: scale its floats to run from 0 to 1"
            )
        array = np.rint(array.clip(0, 1).astype(np.float32) * 65535).astype(np.uint16)
    elif array.dtype.kind != "u" or array.itemsize > 2:
        raise InputError(
            f"a picture must be uint8, uint16 or floats from 0 to 1, not {array.dtype}: use astype"
        )
    array = np.atleast_3d(array.astype(array.dtype.newbyteorder("="), copy=False))
    return np.broadcast_to(array, (*array.shape[:2], 3)) if array.shape[2] == 1 else array


def _over_black(samples: Picture) -> Picture:
    """Alpha scales the values, not the light, as in a browser."""
    if samples.shape[2] == 3:
        return samples
    opaque = np.iinfo(samples.dtype).max
    weighted = samples[..., :3] * samples[..., 3:].astype(np.uint32)
    blended: NDArray[Any] = ((weighted + opaque // 2) // opaque).astype(samples.dtype)
    return blended


def _upright(rgb: Picture, image: Image.Image) -> Picture:
    try:
        with decoding("the EXIF"):
            mirror, turns = _ORIENTATIONS.get(image.getexif().get(Tag.Orientation, 1), (0, 0))
    except InputError:
        # Damaged metadata does not spoil the pixels.
        return rgb
    upright: NDArray[Any] = np.rot90(rgb[:, ::-1] if mirror else rgb, turns)
    return upright
