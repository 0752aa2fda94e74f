"""Choosing among a chip's PWM modes by what the panel file asks for."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeVar

from scanlight.gateware.panel import Panel

USUAL_FPS = 60
USUAL_REFRESH = 1920
_FLICKERS_BELOW = 400
_FEW_VALUES = 4

Key = TypeVar("Key")


@dataclass(frozen=True)
class Mode:
    """`fps` counts whole PWM cycles, `refresh_hz` the visits of one row, and `light` is the
    share of time that some row is lit at full white."""

    grey_bits: int
    fps: float
    refresh_hz: float
    light: float


def choose_mode(
    panel: Panel,
    modes: Mapping[Key, Mode],
    usual_refresh: float = USUAL_REFRESH,
    cure: str = "",
    good_light: float = 0,
    usual_fps: float = USUAL_FPS,
) -> tuple[Key, list[str]]:
    """The best mode and its warnings. What the panel file states is met, or it is an error.

    `cure` is the chip's own way to more cycles a second. `good_light` is worth more than visits
    beyond the usual ones.
    """
    every, cure = list(modes.values()), cure and f"; {cure}"
    if panel.grey_bits:
        modes = {key: mode for key, mode in modes.items() if mode.grey_bits == panel.grey_bits}
        if not modes:
            have = sorted({mode.grey_bits for mode in every})
            nearest = min(have, key=lambda bits: abs(bits - (panel.grey_bits or 0)))
            raise ValueError(
                f"{panel.grey_bits} grey bits are out of reach: there are "
                f"{', '.join(map(str, have))}; try grey_bits = {nearest}"
            )
    if panel.fps:
        best = max(mode.fps for mode in modes.values())
        modes = {key: mode for key, mode in modes.items() if mode.fps >= panel.fps}
        if not modes:
            raise ValueError(
                f"an fps of {panel.fps:g} is out of reach: {_down(best)} is the most "
                f"({_trade(every)}); try fps = {_down(best)}{cure}"
            )
    if panel.refresh:
        best = max(mode.refresh_hz for mode in modes.values())
        modes = {key: mode for key, mode in modes.items() if mode.refresh_hz >= panel.refresh}
        if not modes:
            raise ValueError(
                f"a refresh of {panel.refresh:g} is out of reach: {_down(best)} is the most; "
                f"try refresh = {_down(best)}"
            )

    def merit(key: Key) -> tuple[float, ...]:
        mode = modes[key]
        fps = min(mode.fps, panel.fps or usual_fps)
        refresh = min(mode.refresh_hz, panel.refresh or usual_refresh)
        is_bright = mode.light >= good_light
        return fps, mode.grey_bits, min(refresh, USUAL_REFRESH), is_bright, refresh, mode.light

    key = max(modes, key=merit)
    if panel.fps or modes[key].fps >= usual_fps:
        return key, []
    return key, [
        f"only {_down(modes[key].fps)} whole PWM cycles a second, short of {USUAL_FPS} "
        f"({_trade(every)}){cure}"
    ]


def _down(rate: float) -> str:
    """Rounded so that asking for the figure gets it."""
    places = 1 if rate >= 1 else 4
    return f"{math.floor(rate * 10**places) / 10**places:.10g}"


def _trade(modes: Iterable[Mode]) -> str:
    fastest = {mode.grey_bits: mode.fps for mode in sorted(modes, key=lambda mode: mode.fps)}
    return ", ".join(f"{bits} bits: {_down(fps)}" for bits, fps in sorted(fastest.items()))


def mode_warnings(mode: Mode) -> Iterator[str]:
    if mode.refresh_hz < _FLICKERS_BELOW:
        yield (
            f"only {mode.refresh_hz:.0f} visits of a row a second, under {_FLICKERS_BELOW}: expect "
            "flicker, and bars on camera; fewer grey bits or a lower fps may give more"
        )
    # Where the sRGB curve reaches one count. It is straight up to a value of 10.
    count = 1 / (1 << mode.grey_bits)
    first_lit = math.ceil(255 * min(12.92 * count, 1.055 * max(count, 0.0031) ** (1 / 2.4) - 0.055))
    if first_lit > _FEW_VALUES:
        yield (
            f"{mode.grey_bits} grey bits leave the darkest {first_lit} sRGB values black, and "
            "dimming loses more; a lower fps or refresh may leave room for more grey_bits"
        )
