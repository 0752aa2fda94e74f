"""How a video stream, as ffprobe describes it, becomes small RGB over black."""

import re
from typing import Any

from scanlight.host.pictures.clip import Target
from scanlight.host.pictures.colortags import Conversion, Primaries, TransferCurve, tag_conversion

StreamFacts = dict[str, Any]

# ffmpeg shrinks a video to this many times the panel's size. The rest is done in linear light.
_OVERSAMPLING = 4
_FLAGS = "flags=area+accurate_rnd+full_chroma_int"
_WITH_ALPHA = re.compile("yuva|ya|gbrap|rgba|bgra|argb|abgr|pal8|ayuv|vuya")
_NOT_YUV = re.compile("rgb|bgr|gbr|pal8|gray|ya|mono")
_MATRICES = {
    "bt709": "bt709",
    "bt470bg": "bt601",
    "smpte170m": "bt601",
    "fcc": "fcc",
    "smpte240m": "smpte240m",
    "bt2020nc": "bt2020",
    "bt2020c": "bt2020",
}
_PRIMARIES = {
    "bt2020": Primaries.BT2020,
    "smpte431": Primaries.DCI_P3,
    "smpte432": Primaries.DISPLAY_P3,
}
_TRANSFERS = {
    "linear": TransferCurve.LINEAR,
    "iec61966-2-1": TransferCurve.SRGB,
    "smpte2084": TransferCurve.PQ,
    "arib-std-b67": TransferCurve.HLG,
}


def stream_conversion(stream: StreamFacts) -> Conversion | None:
    """What is left to do after ffmpeg, for wide colours and HDR."""
    transfer = _TRANSFERS.get(stream.get("color_transfer", ""), TransferCurve.BT709)
    implied = "bt2020" if _matrix(stream) == "bt2020" else "bt709"
    primaries = _PRIMARIES.get(stream.get("color_primaries", implied), Primaries.BT709)
    return tag_conversion(primaries, transfer)


def filter_chain(stream: StreamFacts, target: Target) -> str:
    width, height = target.size
    layout = stream.get("pix_fmt", "")
    scale = f"scale={_FLAGS}"
    if not _NOT_YUV.search(layout):
        scale += f":in_color_matrix={_matrix(stream)}"
        scale += ":in_range=pc" if stream.get("color_range") == "pc" else ""
    steps = []
    if target.fit == "none":
        # Most of the margin goes first, in steps that leave shared chroma samples whole.
        rough = f"'iw-8*max(0,trunc((iw-{width})/8))':'ih-8*max(0,trunc((ih-{height})/8))'"
        steps.append(f"crop={rough}:exact=1")
    if _WITH_ALPHA.match(layout):
        # Before shrinking, or the colour of hidden pixels would seep into the edges.
        steps += [scale, "format=gbrap", "premultiply=inplace=1"]
        scale = f"scale={_FLAGS}"
    rgb = "format=rgb48be" if stream_conversion(stream) else "format=rgb24"
    if target.fit == "none":
        return ",".join([*steps, scale, rgb, f"crop='min(iw,{width})':'min(ih,{height})'"])
    ratio = f"min(1,{_OVERSAMPLING}*max({width}/(iw*sar),{height}/ih))"
    size = f"w='max(1,round(iw*sar*{ratio}))':h='max(1,round(ih*{ratio}))'"
    return ",".join([*steps, f"{scale}:{size}", rgb])


def _matrix(stream: StreamFacts) -> str:
    if tagged := _MATRICES.get(stream.get("color_space", "")):
        return tagged
    is_hdr = stream.get("color_transfer") in ("smpte2084", "arib-std-b67")
    if is_hdr or stream.get("color_primaries") == "bt2020":
        return "bt2020"
    short, long = sorted((stream["width"], stream["height"]))
    return "bt709" if long >= 1280 or short > 576 else "bt601"
