"""Picture files, still or animated."""

import re
from collections.abc import Generator, Iterator
from contextlib import closing
from pathlib import Path

from PIL import Image
from PIL.ExifTags import Base as Tag
from PIL.ImageFile import ImageFile
from PIL.PngImagePlugin import Blend, PngImageFile

from scanlight.host.pictures import gif
from scanlight.host.pictures.canvas import Disposal, Patch, composed
from scanlight.host.pictures.checks import check_size, decoding, truncated
from scanlight.host.pictures.clip import Clip, Frames, Target, TimedFrame
from scanlight.host.pictures.fitting import fit_picture

SIGNATURE = re.compile(rb"(?s)\x89PNG|\xff\xd8\xff|GIF8|RIFF....WEBP|BM....\0\0|II[*+]\0|MM\0[*+]")
_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF")
_APNG_DISPOSALS: dict[int, Disposal] = {1: "clear", 2: "restore"}


def open_image(path: Path, delay: float) -> Clip:
    """Checks the file. A still stays for `delay` seconds."""
    with decoding(path), Image.open(path, formats=_FORMATS) as image:
        check_size(path, image.size)
        is_animated = _check(path, image)

    def still(target: Target) -> Frames:
        with decoding(path), Image.open(path, formats=_FORMATS) as image:
            picture = fit_picture(image, target.size, target.fit, target.gamma)
        yield TimedFrame(picture, delay, is_still=True)

    return (lambda target: _animation(path)) if is_animated else still


def _check(path: Path, image: ImageFile) -> bool:
    """Decodes a still, and walks through an animation. Returns whether it is one."""
    if image.format == "GIF" and sum(1 for _ in gif.pieces(path)) > 1:
        return True
    if image.format in ("PNG", "WEBP") and getattr(image, "is_animated", False):
        image.verify()
        return True
    # libtiff would print its own complaint.
    tags = getattr(image, "tag_v2", {})
    starts = tags.get(Tag.StripOffsets) or tags.get(Tag.TileOffsets, ())
    sizes = tags.get(Tag.StripByteCounts) or tags.get(Tag.TileByteCounts, ())
    if max(map(sum, zip(starts, sizes, strict=False)), default=0) > path.stat().st_size:
        raise truncated(path)
    if sizes and image.info["compression"] == "raw":
        return False
    # At its smallest scale a JPEG is read as thoroughly, and much sooner.
    image.draft(None, (1, 1))
    image.load()
    return False


def _animation(path: Path) -> Frames:
    with decoding(path):
        image = Image.open(path, formats=_FORMATS)
    metadata = {key: value for key, value in image.info.items() if key in ("icc_profile", "exif")}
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
        part = image.crop(box)
        if part.mode == "I;16":
            part = part.point(lambda value: value / 257)
        disposal = _APNG_DISPOSALS.get(image.info["disposal"], "keep")
        yield Patch(part.convert("RGBA"), box[:2], image.info["duration"], disposal, blends)
