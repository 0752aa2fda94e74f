"""What a file is, by its content."""

import re
import struct
from contextlib import suppress
from io import BytesIO
from pathlib import Path

from PIL import Image, UnidentifiedImageError, features
from PIL.ExifTags import Base as Tag
from PIL.ImageFile import ImageFile, StubImageFile

from scanlight.host.errors import InputError
from scanlight.host.pictures.checks import decoding

MP4 = re.compile(rb"(?s)....(ftyp|moov|mdat|free|skip|wide|pnot)")
_HEAD_BYTES = 1 << 14
_COMMON = ["PNG", "JPEG", "GIF", "WEBP", "BMP", "TIFF", "PPM"]
# EPS starts Ghostscript, and so may what an IPTC file wraps. Of MPEG, Pillow reads only the size.
_NOT_RASTER = ("EPS", "IPTC", "MPEG")
_TIFF = rb"II[*+]\0|MM\0[*+]"
_HEIF = re.compile(rb"(?s)....ftyp(avi[fs]|hei[cxms]|mif1|msf1.{4}(....){0,8}?avis)")
_AVIF = re.compile(rb"(?s)....ftyp(....){0,10}?avi[fs]")
_ICON = rb"\0\0[\x01\x02]\0[^\0]\0"
# A file that starts so and does not open is a damaged picture.
_SURELY_COMMON = re.compile(
    rb"(?s)\x89PNG|\xff\xd8\xff|GIF8|RIFF....WEBP|BM....\0\0|P[1-6f]\s+[\d#]|" + _TIFF
)
_SURELY_RARE = re.compile(
    rb"(?s)qoif|8BPS|DDS |icns|\0\0\0\x0cjP  |\xffO\xffQ|/\* XPM|BLP[12]|\x01\xda|" + _ICON
)
# Formats with little or no signature, such as TGA, could claim these.
_MPEG_STREAM = re.compile(rb"(?s)\0\0\0?\x01[^\0]|(G.{187}){4}|(....G.{187}){4}")
# A short signature is also a colour: JPEG's is pale pink. These are too long to be raw pixels.
_UNLIKE_PIXELS = {
    "PNG": rb"\x89PNG\r\n",
    "JPEG": rb"\xff\xd8\xff([\xe0-\xef]..[A-Za-z]{2}[A-Za-z_]|\xdb\0[C\x84\xc5]\0|\xfe\0)",
    "GIF": rb"GIF8[79]a",
    "WebP and AVI": rb"RIFF....(WEBP|AVI )",
    "BMP": rb"BM.{12}[\x0c(48@l|]\0\0\0",
    "TIFF": rb"II\*\0...\0|MM\0\*\0|II\+\0\x08\0|MM\0\+\0\x08",
    "Netpbm": rb"P[1-7fF]\s+(#[ -~\r\n]{4}|#\s|\d+\s+\d+\s|WIDTH)",
    "AVIF, HEIC and MP4": rb"\0\0..ftyp",
    "Matroska": rb"\x1aE\xdf\xa3",
    "ICO and CUR": _ICON + rb".{12}[\x06\x16&6FVfv\x86\x96\xa6\xb6\xc6\xd6\xe6\xf6][\0-\x02]\0\0",
    "JPEG 2000": rb"\0\0\0\x0cjP  |\xffO\xffQ\0",
    "TGA": rb".\0[\x02\x03\n\x0b]\0{9}....[\x08\x10\x18 ]",
    "TGA with a palette": rb".\x01[\x01\t]\0\0..[\x10\x18 ]\0{4}....\x08",
    "PCX": rb"\n[\0\x02-\x05]\x01[\x01\x02\x04\x08]\0{4}(?!\0{4}).{56}\0[\x01\x03\x04]",
    "SGI": rb"\x01\xda[\0\x01][\x01\x02]\0[\x01-\x03]",
    "DIB": rb"\(\0\0\0..\0\0..(\0\0|\xff\xff)\x01\0[\x01\x04\x08\x10\x18 ]\0",
    "the rest": rb"qoif|8BPS\0|DDS \||icns|/\* XPM|#define |%PDF-|%!PS|<\?xml|<svg ",
}

_EXPORT = "export it as PNG or JPEG"
_UNREAD = f"which Pillow does not read: {_EXPORT}"
_UNRENDERED = f"which takes another program to render: {_EXPORT}"
_NEITHER = "not a picture or a video: name one"
_CAMERA_RAW = f"a camera's raw file, {_UNRENDERED}"
_RAW_SUFFIXES = (".arw", ".cr2", ".dng", ".nef", ".nrw", ".pef", ".srw")
# The first that matches counts.
_OTHER_FILES = {
    rb"%PDF": f"a PDF, {_UNRENDERED}",
    rb"%!|\xc5\xd0\xd3\xc6": f"PostScript or EPS, {_UNRENDERED}",
    rb"(\xef\xbb\xbf)?\s*(<[?!][^>]*>[^<]*)*<svg": f"an SVG drawing, {_UNRENDERED}",
    rb"\xd7\xcd\xc6\x9a|\x01\0\t\0\0\x03|\x01\0\0\0.{36} EMF": f"a WMF or EMF, {_UNRENDERED}",
    rb"FUJIFILMCCD|IIR[OS]|IIU\0|II....HEAPCCDR|....ftypcrx ": _CAMERA_RAW,
    rb"\xff\x0a|\0\0\0\x0cJXL ": f"JPEG XL, {_UNREAD}",
    rb"v/1\x01": f"OpenEXR, {_UNREAD}",
    rb"#\?(RADIANCE|RGBE)": f"Radiance HDR, {_UNREAD}",
    rb"PF\s+\d": f"a colour PFM, {_UNREAD}",
    rb"P7\n": f"a PAM, {_UNREAD}",
    rb"gimp xcf": f"GIMP's XCF, {_UNREAD}",
    rb"\x89HDF": f"HDF5 data, {_NEITHER}",
    rb"GRIB": f"GRIB data, {_NEITHER}",
    rb"BUFR|ZCZC": f"BUFR data, {_NEITHER}",
    rb"PK\x03\x04|\x1f\x8b": f"a ZIP or gzip archive, {_NEITHER}",
    rb"ID3|fLaC|RIFF....WAVE|FORM....AIF|caff|MThd|\xff[\xe2-\xfd]": f"sound, {_NEITHER}",
    rb"(?!YUV4MPEG2)[^\0-\x08\x0e-\x1a]*\Z|\xff\xfe.\0": f"text, {_NEITHER}",
}


def read_head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HEAD_BYTES)


def is_picture(path: Path, head: bytes) -> bool:
    """Whether it is one, sound or damaged."""
    if _SURELY_COMMON.match(head) or _HEIF.match(head):
        return True
    if MP4.match(head) or _MPEG_STREAM.match(head):
        return False
    if _SURELY_RARE.match(head):
        return True
    try:
        with decoding(path), suppress(Image.DecompressionBombError):
            open_raster(path).close()
    except InputError:
        return False
    return True


def starts_a_file(start: bytes) -> bool:
    """Whether a stream is a file's content, and not raw frames."""
    return any(re.match(mark, start, re.S) for mark in _UNLIKE_PIXELS.values())


def other_kind(head: bytes) -> str | None:
    """What a file that cannot be shown is, and the cure."""
    return next((kind for mark, kind in _OTHER_FILES.items() if re.match(mark, head, re.S)), None)


def open_raster(path: Path) -> ImageFile:
    """`Image.open`, for the formats that need no other program."""
    head = read_head(path)
    if _HEIF.match(head):
        return _open_avif(path, head) if _AVIF.match(head) else _open_heic(path)
    if re.match(_ICON, head):
        return _open_icon(path.read_bytes())
    try:
        return Image.open(path, formats=_COMMON if _SURELY_COMMON.match(head) else _every_raster())
    except UnidentifiedImageError:
        if re.match(_TIFF, head) and (kind := _unread_tiff(path)):
            raise InputError(f"{path} is {kind}") from None
        raise


def _every_raster() -> list[str]:
    Image.init()
    stubs = [plugin.format for plugin in StubImageFile.__subclasses__()]
    return [name for name in Image.ID if name not in (*_NOT_RASTER, *stubs)]


def _open_icon(data: bytes) -> ImageFile:
    """The largest picture. Pillow would drop a cursor's mask, and the alpha of a PNG's palette."""
    entries = []
    for number in range(data[4]):
        width, height, length, start = struct.unpack_from("<BB6xII", data, 6 + 16 * number)
        if len(body := data[start : start + length]) < length:
            raise EOFError("truncated")
        bits = 32 if body.startswith(b"\x89PNG") else body[14]
        entries.append(((width or 256) * (height or 256), bits, width, height, body))
    _, bits, width, height, body = max(entries)
    if body.startswith(b"\x89PNG"):
        return Image.open(BytesIO(body), formats=["PNG"])
    header = struct.pack("<3H2B2x2H2I", 0, 1, 1, width, height, 1, bits, len(body), 22)
    return Image.open(BytesIO(header + body), formats=["ICO"])


def _open_avif(path: Path, head: bytes) -> ImageFile:
    if not features.check("avif"):
        raise InputError(
            f"{path} is AVIF, which this Pillow was built without: "
            "run `pip install --upgrade --force-reinstall --only-binary pillow pillow`"
        )
    image = Image.open(path, formats=["AVIF"])
    # Pillow leaves out the colour tags. They go where pillow-heif puts a HEIC's.
    if box := re.search(rb"(?s)colrnclx\0(.)\0(.)", head):
        tags = dict(color_primaries=ord(box[1]), transfer_characteristics=ord(box[2]))
        image.info["nclx_profile"] = tags
    return image


def _open_heic(path: Path) -> ImageFile:
    try:
        from pillow_heif import register_heif_opener
    except ImportError:
        raise InputError(
            f"{path} is HEIC, which needs the extra `heic`: run `pip install pillow-heif`, "
            "or `pip install '.[heic]'` in scanlight's checkout"
        ) from None
    register_heif_opener()
    return Image.open(path, formats=["HEIF"])


def _unread_tiff(path: Path) -> str | None:
    """What a TIFF that Pillow does not open is. None if it seems damaged."""
    with path.open("rb") as file:
        tags = Image.Exif()
        tags.load_from_fp(file)
        if Tag.DNGVersion in tags or path.suffix.lower() in _RAW_SUFFIXES:
            return _CAMERA_RAW
        bits = tags.get(Tag.BitsPerSample)
        if bits and (Tag.StripOffsets in tags or Tag.TileOffsets in tags):
            return f"a TIFF with samples of {bits} bits, {_UNREAD}"
    return None
