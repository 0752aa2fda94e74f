"""Picture files, still or animated."""

from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.ExifTags import Base as Tag
from PIL.ImageFile import ImageFile
from PIL.PngImagePlugin import Blend, PngImageFile

from scanlight.host.pictures import gif
from scanlight.host.pictures.canvas import Disposal, Patch, composed
from scanlight.host.pictures.checks import check_size, decoding, truncated
from scanlight.host.pictures.clip import Clip, Frames, Target, TimedFrame
from scanlight.host.pictures.formats import open_raster
from scanlight.host.pictures.panning import fit_still, still_frames
from scanlight.host.pictures.pixels import scale_transparent_level, to_rgb

# In the other formats, further frames are pages, layers or views.
_ANIMATED = ("PNG", "WEBP", "AVIF", "FLI")
_METADATA = ("icc_profile", "nclx_profile", "exif")
_APNG_DISPOSALS: dict[int, Disposal] = {1: "clear", 2: "restore"}


def open_image(path: Path, delay: float) -> Clip:
    """Checks the file. A still stays for `delay` seconds."""
    with decoding(path), open_raster(path) as image:
        check_size(path, image.size)
        is_animated = _check(path, image)

    def still(target: Target) -> Frames:
        with decoding(path), open_raster(path) as image:
            picture = fit_still(image, target)
        yield from still_frames(picture, target, delay)

    return (lambda target: _animation(path)) if is_animated else still


def _check(path: Path, image: ImageFile) -> bool:
    """Decodes a still, and walks through an animation. Returns whether it is one."""
    if image.format == "GIF" and sum(1 for _ in gif.pieces(path)) > 1:
        return True
    if image.format in _ANIMATED and getattr(image, "is_animated", False):
        image.verify()
        return True
    # libtiff would print its own complaint.
    tags = getattr(image, "tag_v2", {})
    starts = tags.get(Tag.StripOffsets) or tags.get(Tag.TileOffsets, ())
    sizes = tags.get(Tag.StripByteCounts) or tags.get(Tag.TileByteCounts, ())
    if max(map(sum, zip(starts, sizes, strict=False)), default=0) > path.stat().st_size:
        raise truncated(path)
    # The range of floats is part of the check, and Pillow's own way with a deep PPM is slow.
    if image.mode == "F" or image.format == "PPM":
        to_rgb(image, use_profile=False)
        return False
    if sizes and image.info["compression"] == "raw":
        return False
    # At its smallest scale a JPEG is read as thoroughly, and much sooner.
    if image.format in ("JPEG", "MPO"):
        image.draft(None, (1, 1))
    image.load()
    return False


def _animation(path: Path) -> Frames:
    with decoding(path):
        image = open_raster(path)
    metadata = {key: value for key, value in image.info.items() if key in _METADATA}
    with image, closing(_patches(path, image)) as patches:
        frames = composed(patches, image.size)
        while True:
            with decoding(path):
                frame = next(frames, None)
            if frame is None:
                return
            frame[0].info.update(metadata.items())
            yield TimedFrame(*frame)


def _patches(path: Path, image: ImageFile) -> Generator[Patch, None, None]:
    if image.format == "GIF":
        yield from (piece.decode() for piece in gif.pieces(path))
    elif isinstance(image, PngImageFile):
        yield from _apng_patches(image)
    else:
        for number in range(getattr(image, "n_frames", 1)):
            image.seek(number)
            yield Patch(image.convert("RGBA"), (0, 0), image.info["duration"], blends=False)


def _apng_patches(image: PngImageFile) -> Iterator[Patch]:
    # A default image is for viewers that cannot animate.
    for number in range(int(image.default_image), image.n_frames):
        image.seek(number)
        blends, image.blend_op = image.blend_op == Blend.OP_OVER, Blend.OP_SOURCE
        box = image.info["bbox"]
        part = _apng_part(image, box)
        disposal = _APNG_DISPOSALS.get(image.info["disposal"], "keep")
        yield Patch(part, box[:2], image.info["duration"], disposal, blends)


def _apng_part(image: PngImageFile, box: tuple[int, int, int, int]) -> Image.Image:
    """As 8-bit RGBA, with the transparent colour judged at the file's depth."""
    scale_transparent_level(image)
    is_deep_rgb = any(tile.args == "RGB;16B" for tile in image.tile)
    part, key = image.crop(box), image.info.get("transparency")
    if part.mode == "I;16":
        grey = np.asarray(part)
        part = Image.fromarray(np.dstack([np.rint(grey / 257), 255 * (grey != key)]).astype("u1"))
    elif is_deep_rgb and key:
        part.info["transparency"] = tuple(sample >> 8 for sample in key)
    return part.convert("RGBA")
