"""Video files, decoded by ffmpeg."""

import json
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np

from scanlight.host.errors import InputError
from scanlight.host.pictures.checks import check_size, truncated
from scanlight.host.pictures.clip import Clip, Frames, Target, TimedFrame

# No playlists, which name other files and hosts, and no text, which ffmpeg would draw.
_CONTAINERS = (
    "mov,matroska,avi,mpeg,mpegts,flv,ogg,asf,mxf,nut,dv,ivf,yuv4mpegpipe,h264,hevc,m4v,mpegvideo"
)
_ENDED_EARLY = re.compile("moov atom not found|partial file|ended prematurely|End of file")
_NOT_A_PICTURE = "is not a picture (PNG, JPEG, GIF, WebP, BMP or TIFF)"
_HIGHEST_FPS = 240
# ffmpeg shrinks a video to this many times the panel's size. The rest is done in linear light.
_OVERSAMPLING = 4


def open_video(path: Path) -> Clip:
    """Checks the file by reading its packets, without decoding them."""
    if not (shutil.which("ffmpeg") and shutil.which("ffprobe")):
        raise InputError(f"{path} {_NOT_A_PICTURE}: if it is a video, install ffmpeg and ffprobe")
    entries = "stream=width,height,r_frame_rate,avg_frame_rate"
    query = ["-select_streams", "V:0", "-count_packets", "-show_entries", entries, "-of", "json"]
    probe = subprocess.run(
        ["ffprobe", *_input(path), *query], stdin=subprocess.DEVNULL, capture_output=True
    )
    if _ENDED_EARLY.search(probe.stderr.decode(errors="replace")):
        raise truncated(path)
    streams = [] if probe.returncode else json.loads(probe.stdout).get("streams")
    if not streams or not streams[0].get("width"):
        raise InputError(f"{path} {_NOT_A_PICTURE} or a video that ffmpeg reads: convert it to one")
    stream = streams[0]
    check_size(path, (stream["width"], stream["height"]))
    stated = stream["r_frame_rate"], stream["avg_frame_rate"]
    rates = [Fraction(rate) for rate in stated if not rate.endswith("/0")]
    fps = next((rate for rate in rates if 0 < rate <= _HIGHEST_FPS), Fraction(60))
    return lambda target: _frames(path, fps, target)


def _input(path: Path) -> list[str]:
    allowed = ["-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS]
    return ["-v", "error", *allowed, "-i", f"file:{path.absolute()}"]


def _shrinking(target: Target) -> str:
    width, height = target.size
    if target.fit == "none":
        return f"format=rgb24,crop='min(iw,{width})':'min(ih,{height})'"
    scale = f"min(1,{_OVERSAMPLING}*max({width}/(iw*sar),{height}/ih))"
    size = f"'max(1,round(iw*sar*{scale}))':'max(1,round(ih*{scale}))'"
    return f"scale={size}:flags=area+accurate_rnd+full_chroma_int"


def _frames(path: Path, fps: Fraction, target: Target) -> Frames:
    filters = f"fps={fps}:eof_action=pass,{_shrinking(target)}"
    # Each PPM states its size, so ffmpeg is free to turn a phone's video upright.
    output = ["-pix_fmt", "rgb24", "-c:v", "ppm", "-f", "image2pipe", "pipe:1"]
    command = ["ffmpeg", "-nostdin", *_input(path), "-map", "0:V:0", "-vf", filters, *output]
    count = 0
    with (
        TemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as ffmpeg,
    ):
        pipe = ffmpeg.stdout
        assert pipe
        try:
            while len(header := b"".join(pipe.readline() for _ in range(3)).split()) == 4:
                width, height = int(header[1]), int(header[2])
                if len(data := pipe.read(3 * width * height)) < 3 * width * height:
                    break
                count += 1
                picture = np.frombuffer(data, np.uint8).reshape(height, width, 3)
                yield TimedFrame(picture, float(1 / fps))
            status = ffmpeg.wait()
        finally:
            ffmpeg.kill()
        if status or not count:
            log.seek(0)
            cause = log.readline().decode(errors="replace").strip() or "no reason given"
            raise InputError(f"ffmpeg failed on {path} after {count} frames ({cause}): convert it")
