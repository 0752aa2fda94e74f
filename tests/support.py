"""What many tests need: panels from keywords, random pictures, and the command as a process."""

import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from scanlight.gateware.design import Design
from scanlight.gateware.drivers.planning.options import spelt
from scanlight.gateware.protocol import Op
from scanlight.host.link.packets import encode_packet
from scanlight.host.panels.file import read_panel
from scanlight.host.panels.layout import Layout, picture_size

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "scanlight.host.cli"]

# Tests that need any panel share this one, and so its compiled simulation.
SMALL = {"chip": "mbi5353", "width": 20, "height": 3, "grey_bits": 13}


def quick_first(cases, *quick):
    """Parameters of which only `quick` run in `make test`, and all in `make test-long`."""
    return [case if case in quick else pytest.param(case, marks=pytest.mark.long) for case in cases]


def design_of(**panel):
    return Design.of(read_panel(panel))


def write_panel(path, options=None, **panel):
    lines = [f"{key} = {spelt(value)}" for key, value in panel.items()]
    lines += ["[options]", *(f"{key} = {spelt(value)}" for key, value in (options or {}).items())]
    path.write_text("\n".join(lines) + "\n")
    return str(path)


def random_picture(design, seed=0):
    """Random, but for a black and a white pixel."""
    panel, (width, height) = design.panel, picture_size(design.panel)
    picture = np.random.default_rng(seed).integers(0, 256, (height, width, 3), np.uint8)
    picture[0, 0], picture[-1, -1] = 0, 255
    return picture[:, :, :1].repeat(3, axis=2) if panel.mono else picture


def in_chain_order(design, picture):
    layout = Layout.of(design.plan.panel, design.plan.chain)
    return np.append(picture[..., : layout.shape[2]], np.uint8(0))[layout.order]


def frame_packet(design, picture, tag=1):
    """With no settings before it, the power-on tables show it as linear."""
    return encode_packet(Op.FRAME, tag, 0, in_chain_order(design, picture).tobytes())


def linear_levels(design, picture):
    spare = 16 - design.plan.waveform.mode.grey_bits
    levels = picture if picture.dtype == np.uint16 else picture.astype(np.uint16) * 257
    has_color = [design.panel.mono or color in design.panel.color_order for color in "rgb"]
    return (levels >> spare << spare) * np.array(has_color)


def next_picture(bench):
    return bench.panel.picture(bench.next_cycle())


def assert_shows(design, levels, picture):
    """Exactly, but for the AL5887, which comes as near as the pixel's brightest colour allows."""
    if design.panel.chip != "al5887":
        np.testing.assert_array_equal(levels, linear_levels(design, picture))
        return
    wanted = picture.astype(int) * (1 if picture.dtype == np.uint16 else 257)
    brightest = wanted.max(axis=2, keepdims=True)
    if design.panel.mono:
        threes = np.resize(np.append(brightest, [0, 0]), (-(-brightest.size // 3), 3))
        brightest = threes.max(axis=1).repeat(3)[: brightest.size].reshape(brightest.shape)
    pwm_step = 1 << 16 - design.plan.waveform.mode.grey_bits
    allowed = np.maximum(pwm_step, pwm_step / 2 + np.ceil(brightest / 257) / 2 + 3)
    assert (np.abs(levels - wanted) <= allowed).all()


def scanlight(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, **options)


@contextmanager
def running(*arguments):
    """A command that runs until stopped, and the first line that it prints."""
    command = [*COMMAND, *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


def wait_for_levels(path, expected):
    deadline = time.monotonic() + 120
    while not (path.exists() and np.array_equal(np.load(path), expected)):
        assert time.monotonic() < deadline, "the picture never showed"
        time.sleep(0.05)
