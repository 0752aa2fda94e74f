"""Samples of more than 8 bits, which Pillow's `convert` clips and its colour modes cut short."""

import re
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.ExifTags import Base as Tag
from PIL.ImageFile import ImageFile

from scanlight.host.progress import warn

_HIGH_THEN_LOW = {"B": "BL", "L": "LB", "N": "LB" if sys.byteorder == "little" else "BL"}
_SEPARATE_PLANES = 2
_STRAIGHT_ALPHA = (2,)
_WHITE_IS_ZERO = 0


def deep_samples(image: Image.Image) -> tuple[NDArray[Any], Image.Image] | None:
    """The samples, and the image whose EXIF goes with them. None for an 8-bit picture."""
    tags = getattr(image, "tag_v2", {})
    if image.mode == "F":
        return np.asarray(image), image
    if image.mode.startswith("I"):
        grey = np.asarray(image)
        bits = tags.get(Tag.BitsPerSample, (16,))[0]
        if bits == 12:
            grey = grey << 4 | grey >> 8
        grey = grey.clip(0, 65535).astype(np.uint16)
        return ~grey if tags.get(Tag.PhotometricInterpretation) == _WHITE_IS_ZERO else grey, image

    # Once an image is loaded, its low bytes are gone.
    if not (isinstance(image, ImageFile) and image.tile and image.fp and image.tell() == 0):
        return None
    if image.format == "PPM" and image.mode == "RGB":
        return _netpbm(image)
    if image.format not in ("PNG", "TIFF") or image.mode not in ("RGB", "RGBA"):
        return None
    if tags.get(Tag.PlanarConfiguration) == _SEPARATE_PLANES:
        return _planes(image, tags) if 16 in tags[Tag.BitsPerSample] else None
    packing = image.tile[0].args
    bands, _, depth = str(packing[0] if isinstance(packing, tuple) else packing).partition(";")
    if not depth.startswith("16"):
        return None
    if bands == "LA":
        copy = _decoded(image, "RGBA")
        return np.asarray(copy).view(">u2")[..., [0, 0, 0, 1]], copy

    # Pillow keeps each sample's high byte. Told the other byte order, it keeps the low one.
    high, low = (f"{bands.upper()};16{order}" for order in _HIGH_THEN_LOW[depth[2]])
    samples = np.asarray(_decoded(image, high)).astype(np.uint16)
    samples <<= 8
    copy = _decoded(image, low)
    samples |= np.asarray(copy)
    return samples[..., :3] if bands == "RGBa" else samples, copy


def _decoded(image: ImageFile, raw_mode: str) -> Image.Image:
    assert image.fp
    copy = Image.open(image.fp)
    copy.tile = [
        tile._replace(args=(raw_mode, *tile.args[1:]) if isinstance(tile.args, tuple) else raw_mode)
        for tile in copy.tile
    ]
    copy.load()
    return copy


def _netpbm(image: ImageFile) -> tuple[NDArray[Any], Image.Image] | None:
    decoder, _, offset, packing = image.tile[0]
    if decoder == "raw" or not isinstance(packing, tuple) or (white := packing[-1]) < 256:
        return None
    assert image.fp
    image.fp.seek(offset)
    data, count = image.fp.read(), 3 * image.width * image.height
    if decoder == "ppm_plain":
        samples = np.array(re.sub(rb"#[^\r\n]*", b"", data).split()[:count], np.uint16)
    else:
        samples = np.frombuffer(data, ">u2", min(count, len(data) // 2))
    if len(samples) < count:
        raise EOFError("truncated")
    levels = np.rint(np.linspace(0, 65535, white + 1)).astype(np.uint16)
    return levels.take(samples, mode="clip").reshape(image.height, image.width, 3), image


def _planes(image: ImageFile, tags: Any) -> tuple[NDArray[Any], Image.Image] | None:
    import tifffile

    assert image.fp
    if tags.get(Tag.Compression, 1) not in tifffile.TIFF.DECOMPRESSORS:
        warn("this TIFF is read at 8 bits: for 16, save it interleaved or with ZIP compression")
        return None
    image.fp.seek(0)
    with tifffile.TiffFile(image.fp) as file:
        planes = file.pages.first.asarray()
    count = 4 if tags.get(Tag.ExtraSamples) == _STRAIGHT_ALPHA else 3
    return np.moveaxis(planes[:count], 0, -1), image
