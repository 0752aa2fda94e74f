"""A picture at the panel's size, scaled in linear light."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from PIL.Image import Resampling

from scanlight.host.errors import InputError
from scanlight.host.pictures.color import Floats, Picture, to_light
from scanlight.host.pictures.pixels import AnyPicture, strips, to_rgb

FITS = ("contain", "cover", "stretch", "none")


@dataclass(frozen=True)
class _Axis:
    """`source` pixels become `scaled` ones, centred on `panel` ones."""

    source: int
    scaled: int
    panel: int

    @property
    def visible(self) -> int:
        return min(self.scaled, self.panel)

    @property
    def cropped(self) -> int:
        return (self.scaled - self.visible) // 2

    @property
    def place(self) -> slice:
        margin = (self.panel - self.visible) // 2
        return slice(margin, margin + self.visible)

    @property
    def is_whole(self) -> bool:
        return self.scaled % self.source == 0

    def nearest(self) -> NDArray[np.intp]:
        return (self.cropped + np.arange(self.visible)) * self.source // self.scaled

    def resample(self, light: Floats) -> Floats:
        """Scales each row. No filter has negative lobes, which in linear light leave halos."""
        if self.is_whole:
            return light[:, self.nearest()]
        method = Resampling.BILINEAR if self.scaled > self.source else Resampling.HAMMING
        if self.source % self.scaled == 0:
            method = Resampling.BOX
        ends = self.cropped, self.cropped + self.visible
        left, right = (end * self.source / self.scaled for end in ends)
        size, box = (self.visible, len(light)), (left, 0, right, len(light))
        return np.asarray(Image.fromarray(light).resize(size, method, box))


def fit_picture(picture: AnyPicture, size: tuple[int, int], fit: str, gamma: str) -> Picture:
    """RGB of `size` (width, height), with 16 bits if the picture has more than 8.

    With linear gamma the values are levels, so a colour profile does not change them.
    """
    if fit not in FITS:
        raise InputError(f"fit must be contain, cover, stretch or none, not {fit!r}")
    rgb = to_rgb(picture, use_profile=gamma != "linear")
    height, width = rgb.shape[:2]
    if (width, height) == size:
        return rgb

    ratios = size[0] / width, size[1] / height
    scale = {"contain": min(ratios), "cover": max(ratios)}.get(fit, 1)
    scaled = size if fit == "stretch" else [max(1, round(n * scale)) for n in (width, height)]
    x, y = _Axis(width, scaled[0], size[0]), _Axis(height, scaled[1], size[1])
    fitted: NDArray[Any] = np.zeros((size[1], size[0], 3), rgb.dtype)
    if x.is_whole and y.is_whole:
        fitted[y.place, x.place] = rgb[np.ix_(y.nearest(), x.nearest())]
        return fitted

    light, midpoints = _light_table(gamma, int(np.iinfo(rgb.dtype).max))
    for color in range(3):
        narrow = [x.resample(light.take(rgb[rows, :, color])) for rows in strips(width, height)]
        small = y.resample(np.concatenate(narrow).T).T
        fitted[y.place, x.place, color] = np.searchsorted(midpoints, small)
    return fitted


@lru_cache(maxsize=8)
def _light_table(gamma: str, white: int) -> tuple[Floats, Floats]:
    """The light of each value, and the light halfway to the next."""
    light = to_light(gamma, np.arange(white + 1) / white)
    return light.astype(np.float32), (light[:-1] + light[1:]) / 2
