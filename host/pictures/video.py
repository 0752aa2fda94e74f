"""Video files, decoded by ffmpeg."""

import json
import re
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanlight.host.errors import InputError
from scanlight.host.pictures.checks import check_size, truncated
from scanlight.host.pictures.clip import Clip, Frames, Target, TimedFrame
from scanlight.host.pictures.filters import StreamFacts, filter_chain, stream_conversion
from scanlight.host.pictures.formats import MP4
from scanlight.host.progress import warn

# No playlists, which name other files and hosts, and no text, which ffmpeg would draw.
_CONTAINERS = (
    "mov,matroska,avi,mpeg,mpegts,flv,ogg,asf,mxf,nut,dv,ivf,yuv4mpegpipe,h264,hevc,m4v,mpegvideo"
)
_ENDED_EARLY = re.compile(b"partial file|ended prematurely|End of file")
_HIGHEST_FPS = 240
_ENTRIES = (
    "stream=codec_name,width,height,r_frame_rate,avg_frame_rate,pix_fmt,"
    "color_range,color_space,color_transfer,color_primaries:stream_tags=alpha_mode"
)
# ffmpeg's own decoders pass over a WebM's alpha.
_ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}


def open_video(path: Path, head: bytes) -> Clip:
    """Checks the file, which starts with `head`, by reading its packets without decoding them."""
    stream = _probe(path, head)
    check_size(path, (stream["width"], stream["height"]))
    if decoder := _alpha_decoder(path, stream):
        stream["pix_fmt"] = "yuva420p"
    stated = stream["r_frame_rate"], stream["avg_frame_rate"]
    rates = [Fraction(rate) for rate in stated if not rate.endswith("/0")]
    fps = next((rate for rate in rates if 0 < rate <= _HIGHEST_FPS), Fraction(60))
    return lambda target: _frames(path, stream, decoder, fps, target)


def _probe(path: Path, head: bytes) -> StreamFacts:
    if missing := [program for program in ("ffmpeg", "ffprobe") if not shutil.which(program)]:
        cure = "install " + " and ".join(missing)
        raise InputError(f"{path} is not a picture that Pillow reads: if it is a video, {cure}")
    query = ["-select_streams", "V:0", "-count_packets", "-show_entries", _ENTRIES, "-of", "json"]
    probe = _run("ffprobe", *_input(path), *query)
    # ffprobe misses the index in any file that only has the name of an MP4.
    if _ENDED_EARLY.search(probe.stderr) or (MP4.match(head) and b"moov atom" in probe.stderr):
        raise truncated(path)
    streams: list[StreamFacts] = [{}] if probe.returncode else json.loads(probe.stdout)["streams"]
    if not streams:
        raise InputError(f"{path} has no video track, at most sound: name a picture or a video")
    if not streams[0].get("width"):
        raise InputError(f"{path} is not a picture or a video that ffmpeg reads: convert it to one")
    if "codec_name" not in streams[0]:
        raise InputError(f"{path} is a video in a codec that this ffmpeg lacks: convert it")
    return streams[0]


def _alpha_decoder(path: Path, stream: StreamFacts) -> list[str]:
    """The options that choose a decoder, if the alpha takes a special one."""
    decoder = _ALPHA_DECODERS.get(stream["codec_name"])
    if not decoder or "1" not in stream.get("tags", {}).values():
        return []
    if decoder.encode() in _run("ffmpeg", "-decoders").stdout.split():
        return ["-c:v", decoder]
    warn("%s is shown without its alpha: install an ffmpeg that has %s", path, decoder)
    return []


def _run(*command: str) -> subprocess.CompletedProcess[bytes]:
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)


def _input(path: Path) -> list[str]:
    allowed = ["-protocol_whitelist", "file", "-format_whitelist", _CONTAINERS]
    return ["-v", "error", *allowed, "-i", f"file:{path.absolute()}"]


def _frames(
    path: Path, stream: StreamFacts, decoder: list[str], fps: Fraction, target: Target
) -> Frames:
    filters = f"fps={fps}:eof_action=pass,{filter_chain(stream, target)}"
    convert = stream_conversion(stream)
    # Each PPM states its size, so ffmpeg is free to turn a phone's video upright.
    output = ["-map", "0:V:0", "-vf", filters, "-c:v", "ppm", "-f", "image2pipe", "pipe:1"]
    command = ["ffmpeg", "-nostdin", *decoder, *_input(path), *output]
    count = 0
    with (
        TemporaryFile() as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log) as ffmpeg,
    ):
        pipe = ffmpeg.stdout
        assert pipe
        try:
            while len(header := b"".join(pipe.readline() for _ in range(3)).split()) == 4:
                width, height, white = map(int, header[1:])
                sample = np.dtype(">u2" if white > 255 else "u1")
                length = 3 * width * height * sample.itemsize
                if len(data := pipe.read(length)) < length:
                    break
                count += 1
                picture: NDArray[Any] = np.frombuffer(data, sample).reshape(height, width, 3)
                picture = convert(picture) if convert else picture
                yield TimedFrame(picture, float(1 / fps))
            status = ffmpeg.wait()
        finally:
            ffmpeg.kill()
        if status or not count:
            log.seek(0)
            cause = log.readline().decode(errors="replace").strip() or "no reason given"
            raise InputError(f"ffmpeg failed on {path} after {count} frames ({cause}): convert it")
