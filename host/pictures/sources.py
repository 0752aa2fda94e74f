"""From the names that a user gives to frames."""

import stat
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from scanlight.host.errors import InputError
from scanlight.host.pictures import formats, images
from scanlight.host.pictures.checks import check_size, decoding, truncated
from scanlight.host.pictures.clip import Clip, Frames, Target, TimedFrame
from scanlight.host.pictures.color import Picture
from scanlight.host.pictures.fitting import fit_picture
from scanlight.host.pictures.raw import newest, read_bytes, read_pictures
from scanlight.host.pictures.video import open_video

_SIGNATURE_BYTES = 66
_MEGABYTE = 10**6
_MOST_PIPED_MEGABYTES = 1000


def open_file(path: str | Path, delay: float = 0) -> Clip:
    """Checks a picture or a video, whatever its name ends in. A still lasts `delay` seconds."""
    path = Path(path)
    with decoding(path):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file: name pictures, or give - for raw frames")
        head = formats.read_head(path)
    if not head:
        raise InputError(f"{path} is empty: copy or save it again")
    # WebP and AVI state their length, but for an AVI that was written to a pipe.
    if (
        head.startswith(b"RIFF")
        and status.st_size - 8 < int.from_bytes(head[4:8], "little") < 2**31
    ):
        raise truncated(path)
    if formats.is_picture(path, head):
        return images.open_image(path, delay)
    try:
        return open_video(path, head)
    except InputError:
        if kind := formats.other_kind(head):
            raise InputError(f"{path} is {kind}") from None
        raise


def open_input(size: tuple[int, int] | None, fps: float | None) -> Clip:
    """Standard input: a file, or raw frames. Without `fps`, their sender sets the pace."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads raw RGB frames or a picture from standard input: pipe them in")
    if size:
        check_size("--size", size)

    def frames(target: Target) -> Frames:
        descriptor, (width, height) = sys.stdin.fileno(), size or target.size
        start = bytes(read_bytes(descriptor, min(_SIGNATURE_BYTES, 3 * width * height)))
        if not size and formats.starts_a_file(start):
            yield from _piped_file(descriptor, start, target)
            return
        pictures = read_pictures(descriptor, (width, height), start)
        if fps:
            yield from (TimedFrame(picture, 1 / fps) for picture in pictures)
        else:
            yield from newest(pictures)

    return frames


def _piped_file(descriptor: int, start: bytes, target: Target) -> Frames:
    """Saved first, because decoders seek."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "piped")
        with decoding("standard input"), path.open("wb") as file:
            file.write(start)
            while file.write(read_bytes(descriptor, _MEGABYTE)):
                if file.tell() > _MOST_PIPED_MEGABYTES * _MEGABYTE:
                    raise InputError(
                        f"standard input is a file of over {_MOST_PIPED_MEGABYTES} MB: "
                        "give its name, or pipe in raw RGB frames"
                    )
        try:
            yield from open_file(path)(target)
        except InputError as error:
            raise InputError(str(error).replace(str(path), "standard input")) from None


def playlist(clips: Sequence[Clip], target: Target, loop: bool = False) -> Frames:
    while True:
        for clip in clips:
            yield from clip(target)
        if not loop:
            return


def first_picture(clip: Clip, target: Target) -> Picture:
    with closing(clip(target)) as frames:
        frame = next(filter(None, frames))
    return fit_picture(frame.picture, target.size, target.fit, target.gamma)


def load_picture(
    path: str | Path, size: tuple[int, int], fit: str = "contain", gamma: str = "srgb"
) -> Picture:
    """A still, or the first frame of a clip, at `size` (width, height)."""
    return first_picture(open_file(path), Target(size, fit, gamma))
