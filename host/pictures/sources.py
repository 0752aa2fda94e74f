"""From the names that a user gives to frames."""

import stat
import sys
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path

from scanlight.host.errors import InputError
from scanlight.host.pictures import images
from scanlight.host.pictures.checks import check_size, decoding, truncated
from scanlight.host.pictures.clip import Clip, Frames, Target, TimedFrame
from scanlight.host.pictures.color import Picture
from scanlight.host.pictures.fitting import fit_picture
from scanlight.host.pictures.raw import newest, read_pictures
from scanlight.host.pictures.video import open_video


def open_file(path: str | Path, delay: float = 0) -> Clip:
    """Checks a picture or a video, whatever its name ends in. A still lasts `delay` seconds."""
    path = Path(path)
    with decoding(path):
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not a file: name pictures, or give - for raw frames")
        with path.open("rb") as file:
            head = file.read(16)
    if not head:
        raise InputError(f"{path} is empty: copy or save it again")
    # WebP and AVI state their length, but for an AVI that was written to a pipe.
    if (
        head.startswith(b"RIFF")
        and status.st_size - 8 < int.from_bytes(head[4:8], "little") < 2**31
    ):
        raise truncated(path)
    return images.open_image(path, delay) if images.SIGNATURE.match(head) else open_video(path)


def open_input(size: tuple[int, int] | None, fps: float | None) -> Clip:
    """Standard input. Without `fps`, the sender sets the pace."""
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("- reads raw RGB frames from standard input: pipe them in")
    if size:
        check_size("--size", size)

    def frames(target: Target) -> Frames:
        pictures = read_pictures(sys.stdin.fileno(), size or target.size)
        if fps:
            yield from (TimedFrame(picture, 1 / fps) for picture in pictures)
        else:
            yield from newest(pictures)

    return frames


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
