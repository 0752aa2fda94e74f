"""How the bytes of a pixel become its colour."""

from dataclasses import dataclass

import numpy as np

from scanlight.host.pictures.color import Picture


@dataclass(frozen=True)
class WireFormat:
    name: str
    elements: int
    element_bytes: int = 1

    def picture_bytes(self, size: tuple[int, int]) -> int:
        return size[0] * size[1] * self.elements * self.element_bytes

    def decode(self, data: bytes, size: tuple[int, int]) -> Picture:
        """White is added to each colour. The high byte of an element comes first."""
        wire = np.frombuffer(data, f">u{self.element_bytes}").reshape(*size[::-1], self.elements)
        array: Picture = wire.astype(f"=u{self.element_bytes}")
        if self.elements == 1:
            return array.repeat(3, axis=2)
        if self.elements == 4:
            array[..., :3] += np.minimum(array[..., 3:], ~array[..., :3])
        return array[..., :3].copy()


RGB, RGB16 = WireFormat("RGB", 3), WireFormat("16-bit RGB", 3, 2)
RGBW, RGBW16 = WireFormat("RGBW", 4), WireFormat("16-bit RGBW", 4, 2)
GREY, GREY16 = WireFormat("grey", 1), WireFormat("16-bit grey", 1, 2)
