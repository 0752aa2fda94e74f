"""Choosing among a chip's PWM modes by what the panel file asks for."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from scanlight.gateware.panel import Panel

USUAL_FPS = 60
USUAL_REFRESH = 1920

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
) -> tuple[Key, list[str]]:
    """The best mode and its warnings. What the panel file states is met, or it is an error.

    `cure` is the chip's own way to more cycles a second. `good_light` is worth more than visits
    beyond the usual ones.
    """
    every, cure = list(modes.values()), cure and f"; {cure}"
    if panel.grey_bits:
        modes = {key: mode for key, mode in modes.items() if mode.grey_bits == panel.grey_bits}
        if not modes:
            have = ", ".join(map(str, sorted({mode.grey_bits for mode in every})))
            raise ValueError(f"grey_bits = {panel.grey_bits} is out of reach: choose from {have}")
    if panel.fps:
        best = max(mode.fps for mode in modes.values())
        modes = {key: mode for key, mode in modes.items() if mode.fps >= panel.fps}
        if not modes:
            raise ValueError(
                f"fps = {panel.fps:g} is out of reach: {_down(best)} is the most "
                f"({_trade(every)}); ask for less, or scan fewer lines{cure}"
            )
    if panel.refresh:
        best = max(mode.refresh_hz for mode in modes.values())
        modes = {key: mode for key, mode in modes.items() if mode.refresh_hz >= panel.refresh}
        if not modes:
            raise ValueError(
                f"refresh = {panel.refresh:g} is out of reach: {_down(best)} is the most; "
                "ask for less, or lower fps or scan"
            )

    def merit(key: Key) -> tuple[float, ...]:
        mode = modes[key]
        fps = min(mode.fps, panel.fps or USUAL_FPS)
        refresh = min(mode.refresh_hz, panel.refresh or usual_refresh)
        is_bright = mode.light >= good_light
        return fps, mode.grey_bits, min(refresh, USUAL_REFRESH), is_bright, refresh, mode.light

    key = max(modes, key=merit)
    if panel.fps or modes[key].fps >= USUAL_FPS:
        return key, []
    return key, [
        f"only {_down(modes[key].fps)} whole PWM cycles a second, short of {USUAL_FPS} "
        f"({_trade(every)}); fewer scan lines give more{cure}"
    ]


def _down(rate: float) -> str:
    """Rounded so that asking for the figure gets it."""
    return f"{math.floor(rate * 10) / 10:g}"


def _trade(modes: Iterable[Mode]) -> str:
    fastest = {mode.grey_bits: mode.fps for mode in sorted(modes, key=lambda mode: mode.fps)}
    return ", ".join(f"{bits} bits: {_down(fps)}" for bits, fps in sorted(fastest.items()))
