"""A panel as its owner describes it, and the shape of its chains of chips."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

Triple = tuple[float, float, float]


@dataclass(frozen=True)
class Reading:
    """How the name printed on a chip was read, and the `options` that it brought."""

    text: str
    options: tuple[str, ...]


@dataclass(frozen=True)
class Panel:
    """What the gateware is built for. None leaves a choice to the chip's plan.

    `rext` is for the red, green and blue LEDs. `do` lists the data pins whose DO is wired back.
    `pins` moves signals on the board, and `standalone` adds the player of stored content.
    With `link` "spi", packets may also come in by an SPI port.
    `max_amps`, `white_amps` and `layout` concern only the host, to which the bitstream carries
    them. With a `layout`, `width` and `height` are the shape of the chains, not of the picture.
    `calibration` is the digest of `led_gains`, which no bitstream has room for: a little-endian
    float32 for each value of the picture.
    `readings` are only for `plan` to show.
    """

    chip: str
    width: int
    height: int
    scan: int | None = None
    board: str = "icebreaker"
    vdd: float | None = None
    fps: float | None = None
    grey_bits: int | None = None
    refresh: float | None = None
    rext: Triple | None = None
    rows: str = "binary"
    color_order: str = "rgb"
    do: tuple[int, ...] | None = None
    max_amps: float | None = None
    white_amps: float | None = None
    standalone: bool = False
    link: str = "uart"
    pins: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    layout: Mapping[str, Any] | None = None
    calibration: str | None = None
    led_gains: bytes | None = field(default=None, compare=False, repr=False)
    readings: tuple[Reading, ...] = field(default=(), compare=False)

    @property
    def mono(self) -> bool:
        return self.color_order == "mono"

    @property
    def moves_spi(self) -> bool:
        """Whether `pins` gives the SPI port to another sender than the board's USB bridge."""
        return any(name.startswith("spi_") for name in self.pins)

    @property
    def own_options(self) -> dict[str, Any]:
        """Those that its owner gave, and not a chip's name."""
        brought = {name for reading in self.readings for name in reading.options}
        return {name: value for name, value in self.options.items() if name not in brought}

    @property
    def colors(self) -> int:
        return 1 if self.mono else len(self.color_order)

    def by_output(self, rgb: Sequence[float]) -> Triple:
        """From the order of the LED colours to that of the chip's outputs."""
        first, second, third = (rgb["rgb".index(color)] for color in self._colors)
        return first, second, third

    def by_color(self, outputs: Sequence[float]) -> Triple:
        red, green, blue = (outputs[self._colors.index(color)] for color in "rgb")
        return red, green, blue

    @property
    def output_rext(self) -> Triple | None:
        return self.by_output(self.rext) if self.rext else None

    @property
    def _colors(self) -> str:
        """A colour that the panel lacks comes last."""
        return "".join(dict.fromkeys(("" if self.mono else self.color_order) + "rgb"))


@dataclass(frozen=True)
class Chain:
    """The order of a frame's samples, which is the order in which the chips take them.

    From the outside in: line, chip (the far end first), channel, colour, lane. If the chips
    latch `by_channel`, channel comes before chip.
    """

    lanes: int
    lines: int
    chips: int
    channels: int
    colors: int
    pins_per_lane: int
    by_channel: bool

    @property
    def pins(self) -> int:
        return self.lanes * self.pins_per_lane

    @property
    def words_per_channel(self) -> int:
        return self.colors // self.pins_per_lane

    @property
    def stride(self) -> int:
        """In a frame of one colour, each 16-bit word equals the one this many before it."""
        return self.lanes * self.colors

    def pin_of(self, sample: int) -> int:
        """A column's samples come colour by colour, and the pins are numbered lane by lane."""
        color, lane = divmod(sample, self.lanes)
        return lane * self.pins_per_lane + color

    @property
    def samples(self) -> int:
        return self.lanes * self.lines * self.chips * self.channels * self.colors


def unknown(what: str, name: str, known: Iterable[str]) -> ValueError:
    """The error for a misspelt name, with the nearest right one."""
    known = list(known)
    nearest = difflib.get_close_matches(name.lower(), known, n=1)
    cure = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
    return ValueError(f"unknown {what} {name!r}: {cure}")
