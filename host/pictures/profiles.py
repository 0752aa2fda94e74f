"""From an embedded ICC profile to sRGB.

Little CMS does the work, but Pillow gives it 8 bits only. So for 16-bit pictures, the usual
profile of three curves and a matrix is applied here.
"""

import struct
from functools import lru_cache
from io import BytesIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageCms

from scanlight.host.pictures.color import Floats, Picture
from scanlight.host.pictures.colortags import Conversion
from scanlight.host.progress import warn

_MODES = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}
_SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB"))
_TAG_TABLE = 128


@lru_cache(maxsize=8)
def conversion(profile: bytes, is_cmyk: bool, is_deep: bool) -> Conversion | None:
    """A function from RGB or CMYK to sRGB. None if the profile is sRGB, or of no use."""
    mode = _MODES.get(profile[16:20])
    try:
        if mode is None or (mode == "CMYK") != is_cmyk:
            raise ValueError
        source = ImageCms.ImageCmsProfile(BytesIO(profile))
        transform = ImageCms.buildTransform(source, _SRGB, mode, "RGB")
    except (OSError, ValueError, ImageCms.PyCMSError):
        warn("the picture's colour profile is damaged or does not fit it, and is left out")
        return None

    def convert(pixels: Picture) -> Picture:
        samples = pixels[..., 0] if mode == "L" else pixels
        image = Image.frombytes(mode, pixels.shape[1::-1], samples.tobytes())
        return np.asarray(transform.apply(image))

    if not is_cmyk:
        steps = np.arange(0, 256, 15, dtype=np.uint8)
        colors = np.meshgrid(steps, steps, steps) if mode == "RGB" else [steps] * 3
        probe = np.stack(colors, axis=-1).reshape(1, -1, 3)
        # The many sRGB profiles differ by a rounding, which must not touch exact values.
        if np.abs(convert(probe).astype(int) - probe).max() <= 1:
            return None
    if not is_deep:
        return convert
    try:
        return _by_matrix(profile, source, mode)
    except (LookupError, ValueError, struct.error):
        return lambda pixels: convert(np.rint(pixels / 257).astype(np.uint8)) * np.uint16(257)


def _by_matrix(profile: bytes, source: ImageCms.ImageCmsProfile, mode: str) -> Conversion:
    (count,) = struct.unpack_from(">I", profile, _TAG_TABLE)
    entries = struct.iter_unpack(">4sII", profile[_TAG_TABLE + 4 :][: 12 * count])
    tags = {name: profile[start : start + size] for name, start, size in entries}
    names = [b"kTRC"] * 3 if mode == "L" else [b"rTRC", b"gTRC", b"bTRC"]
    curves = [_curve(tags[name]).astype(np.float32) for name in names]
    matrix = np.eye(3) if mode == "L" else _primaries(source) @ np.linalg.inv(_primaries(_SRGB))

    def convert(pixels: Picture) -> NDArray[np.uint16]:
        light = np.stack([curve.take(pixels[..., n]) for n, curve in enumerate(curves)], axis=-1)
        light = (light @ matrix.astype(np.float32)).clip(0, 1)
        value = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
        return np.asarray(np.rint(65535 * value), np.uint16)

    return convert


def _primaries(source: ImageCms.ImageCmsProfile) -> Floats:
    profile = source.profile
    colorants = profile.red_colorant, profile.green_colorant, profile.blue_colorant
    return np.array([colorant[0] for colorant in colorants if colorant])


def _curve(tag: bytes) -> Floats:
    """The light of each 16-bit value. The letters are the ICC specification's."""
    x = np.linspace(0, 1, 65536)
    if tag.startswith(b"curv"):
        points = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12]), 12)
        if len(points) > 1:
            return np.asarray(np.interp(x, np.linspace(0, 1, len(points)), points / 65535))
        return x ** (float(points[0]) / 256 if len(points) else 1)
    kind = int.from_bytes(tag[8:10])
    given = [n / 65536 for n in struct.unpack_from(f">{(1, 3, 4, 5, 7)[kind]}i", tag, 12)]
    g, a, b, c, d, e, f = given + [1.0, 1, 0, 0, 0, 0, 0][len(given) :]
    power = np.maximum(a * x + b, 0) ** g
    return np.asarray(power + c if kind < 3 else np.where(x >= d, power + e, c * x + f))
