"""From wide colours and HDR to sRGB, by the tags of video, AVIF and HEIC."""

from collections.abc import Callable
from enum import IntEnum
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scanlight.host.pictures.color import Floats, Picture, to_light

Conversion = Callable[[Picture], Picture]


class Primaries(IntEnum):
    """Numbered as in ITU-T H.273. Those of BT.601 are so near to BT.709's that they pass."""

    BT709 = 1
    BT2020 = 9
    DCI_P3 = 11
    DISPLAY_P3 = 12


class TransferCurve(IntEnum):
    BT709 = 1
    LINEAR = 8
    SRGB = 13
    PQ = 16
    HLG = 18


_P3 = (0.680, 0.320), (0.265, 0.690), (0.150, 0.060)
# The x and y of red, green and blue. Every white is shown as the panel's.
_CORNERS: dict[int, tuple[tuple[float, float], ...]] = {
    Primaries.BT709: ((0.640, 0.330), (0.300, 0.600), (0.150, 0.060)),
    Primaries.BT2020: ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046)),
    Primaries.DCI_P3: _P3,
    Primaries.DISPLAY_P3: _P3,
}
_D65 = 0.3127, 0.3290
_HDR = TransferCurve.PQ, TransferCurve.HLG
# Diffuse white, by ITU-R BT.2408.
_WHITE_NITS = 203
_HLG_WHITE = 0.75
_HLG_SYSTEM_GAMMA = 1.2
_VIDEO_GAMMA = 2.4
# HDR is kept as it is up to this share of diffuse white. All that is brighter shares the rest.
_KNEE = 0.8
_LEVELS = np.linspace(0, 1, 65536)


@lru_cache(maxsize=8)
def tag_conversion(primaries: int, transfer: int) -> Conversion | None:
    """A function from RGB to sRGB of the same type. None if there is nothing to do."""
    primaries = primaries if primaries in _CORNERS else Primaries.BT709
    if primaries == Primaries.BT709 and transfer not in (*_HDR, TransferCurve.LINEAR):
        return None
    source = _to_xyz(primaries).astype(np.float32)
    matrix = np.linalg.solve(_to_xyz(Primaries.BT709), source).astype(np.float32)
    curve = _light(transfer).astype(np.float32)
    # Ordinary video keeps its curve, so that its greys match those of BT.709 video.
    shown = _light(transfer if transfer == TransferCurve.BT709 else TransferCurve.SRGB)
    # Indexed by the root of light, which leaves fine steps near black.
    values = np.interp(_LEVELS**2, shown, _LEVELS)
    tables = {size: np.rint(values * (256**size - 1)).astype(f"u{size}") for size in (1, 2)}

    def convert(pixels: Picture) -> Picture:
        light = (curve if pixels.itemsize == 2 else curve[::257]).take(pixels.reshape(-1, 3).T)
        if transfer == TransferCurve.HLG:
            light *= np.einsum("c,cn", source[1], light) ** (_HLG_SYSTEM_GAMMA - 1)
        light = np.einsum("dc,cn->dn", matrix, light)
        if transfer in _HDR:
            light *= _roll_off(light.max(axis=0))
        roots = (np.sqrt(light.clip(0, 1)) * 65535 + 0.5).astype(np.uint16)
        converted: NDArray[Any] = tables[pixels.itemsize].take(roots.T).reshape(pixels.shape)
        return converted

    return convert


def _to_xyz(primaries: int) -> Floats:
    columns = np.array([(x, y, 1 - x - y) for x, y in (*_CORNERS[primaries], _D65)]).T
    corners, white = columns[:, :3], columns[:, 3] / _D65[1]
    return np.asarray(corners * np.linalg.solve(corners, white))


def _light(transfer: int) -> Floats:
    """The light of each 16-bit value, where 1 is diffuse white. The constants are BT.2100's."""
    x = _LEVELS
    match transfer:
        case TransferCurve.PQ:
            root = x ** (32 / 2523)
            ratio = np.maximum(root - 107 / 128, 0) / (2413 / 128 - 299 / 16 * root)
            return np.asarray(ratio ** (8192 / 1305) * 10_000 / _WHITE_NITS)
        case TransferCurve.HLG:
            upper = (np.exp((x - 0.55991073) / 0.17883277) + 0.28466892) / 12
            scene = np.where(x <= 0.5, x**2 / 3, upper)
            return np.asarray(scene / np.interp(_HLG_WHITE, x, scene))
        case TransferCurve.BT709:
            return x**_VIDEO_GAMMA
        case TransferCurve.LINEAR:
            return x
    return to_light("srgb", x)


def _roll_off(brightest: Floats) -> Floats:
    """The gain that brings each pixel under 1. Its colours share it, so that the hue stays."""
    level = np.maximum(brightest, _KNEE)
    return np.asarray((1 - (1 - _KNEE) * np.exp((_KNEE - level) / (1 - _KNEE))) / level)
