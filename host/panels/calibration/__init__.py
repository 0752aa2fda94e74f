"""Each LED's own gain. A bitstream has room only for the digest of the gains."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from scanlight.gateware.panel import Panel
from scanlight.host.errors import InputError
from scanlight.host.files import plain_keys, read_toml
from scanlight.host.panels.calibration.cache import digest_of, recall
from scanlight.host.panels.calibration.gains import STORED, Gains, GainShape
from scanlight.host.panels.calibration.reader import calibration_path, read_gains
from scanlight.host.panels.shape import picture_shape
from scanlight.host.progress import warn


def calibrated(panel: Panel, value: Any, folder: Path) -> Panel:
    """`value` is that of the panel file's key."""
    gains = read_gains(calibration_path(value, folder), picture_shape(panel))
    packed = gains.astype(STORED).tobytes()
    return replace(panel, calibration=digest_of(packed), led_gains=packed)


def uncalibrated(panel: Panel) -> Panel:
    return replace(panel, calibration=None, led_gains=None)


def gains_of(panel: Panel) -> Gains | None:
    """For each value of the flattened picture, if they are at hand."""
    return np.frombuffer(panel.led_gains, STORED) if panel.led_gains else None


def with_gains(flashed: Panel, source: str | Path | Panel | None) -> Panel:
    """A bitstream's panel, with the calibration of `source`, or else its own from the cache.

    Gains that are not found are no error yet, since only pictures need them. On a board
    without calibration, `source` may name no file, as an example's name does.
    """
    if source is None or (
        isinstance(source, Panel) and source.calibration and not source.led_gains
    ):
        digest = (source or flashed).calibration
        return replace(flashed, calibration=digest, led_gains=recall(digest) if digest else None)
    if isinstance(source, Panel):
        if source.calibration:
            _check_shape(picture_shape(source), picture_shape(flashed))
            return replace(flashed, calibration=source.calibration, led_gains=source.led_gains)
    elif flashed.calibration or Path(source).is_file():
        keys = read_toml(Path(source))
        try:
            if (value := plain_keys(keys).get("calibration")) is not None:
                return calibrated(flashed, value, Path(source).parent)
        except ValueError as error:
            raise InputError(f"{source}: {error}") from None
    if flashed.calibration:
        name = "this panel" if isinstance(source, Panel) else source
        warn("%s has no calibration, so the one that was flashed is not applied", name)
    return uncalibrated(flashed)


def _check_shape(given: GainShape, flashed: GainShape) -> None:
    if given != flashed:
        ours, theirs = ("{1}×{0}×{2}".format(*shape) for shape in (given, flashed))
        raise InputError(
            f"this panel's calibration is for {ours} LEDs, and the board drives {theirs}: name "
            "the panel that was flashed, or flash this one"
        )
