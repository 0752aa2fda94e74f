"""The host's work for one frame of a stream, from an array to its packet's bytes."""

import tempfile
import time
import tracemalloc
from dataclasses import replace
from pathlib import Path

import numpy as np

from scanlight.gateware.drivers.planning.chains import scanned_chain
from scanlight.gateware.protocol import BAUD_RATES
from scanlight.host.frames.encoder import FrameEncoder
from scanlight.host.frames.packing import shortest
from scanlight.host.frames.settings import Settings
from scanlight.host.link.packets import encode_packet
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout
from scanlight.host.pictures import fit_picture
from tests.benchmarks import content
from tests.benchmarks.tables import print_table
from tests.support import design_of

WIDTH, HEIGHT = 128, 64
_PANEL = dict(chip="mbi5353", width=WIDTH, height=HEIGHT, rext=880, max_amps=0.2)
_LAYOUT = dict(tile_size=[64, 32], chain="serpentine")
_PICTURES, _ROUNDS = 20, 20


def report():
    kinds = {"Noise": content.noise, "Scrolling text": content.text, "Sprite": content.sprite}
    with tempfile.TemporaryDirectory() as folder:
        gains = Path(folder, "gains.npy")
        np.save(gains, np.random.default_rng(0).uniform(0.7, 1, (HEIGHT, WIDTH, 3)))
        cases = ({}, {"calibration": str(gains)})
        print_table(
            [f"{WIDTH}×{HEIGHT}", "Frames a CPU second", "Calibrated"],
            (
                [name, *(f"{1 / cost(make_picture, **keys)[0]:,.0f}" for keys in cases)]
                for name, make_picture in kinds.items()
            ),
        )


def cost(make_picture, times=1, **keys):
    """CPU seconds a frame, and the most bytes allocated, for a panel `times` as wide."""
    design = design_of(**_PANEL, layout=_LAYOUT, **keys)
    described, size = Description.of(design), (times * WIDTH, HEIGHT)
    # No board holds the wide panel, so the usual one's description is stretched.
    tiles = [times * WIDTH // 64, HEIGHT // 32]
    stretched = {**described.panel.layout, "tiles": tiles, "size": list(size)}
    panel = replace(described.panel, width=times * described.panel.width, layout=stretched)
    chain = scanned_chain(panel, outputs=48)
    described, layout = replace(described, panel=panel, chain=chain), Layout.of(panel, chain)
    assert layout.size == size
    settings = Settings(design.plan.registers.words)
    encoder = FrameEncoder(described, layout, settings, "srgb", wide=False)
    pictures = [make_picture(*size, number) for number in range(_PICTURES)]
    assert encoder.encode(pictures[0]).headroom == 1, "the power limit must dim these pictures"

    def prepare_all():
        base = None
        for picture in pictures:
            frame = encoder.encode(fit_picture(picture, size, "contain", "srgb"))
            op, body = shortest(frame, base, chain, BAUD_RATES[0])
            encode_packet(op, 0, 0, body)
            base = frame

    start = time.process_time()
    for _ in range(_ROUNDS):
        prepare_all()
    seconds = (time.process_time() - start) / (_ROUNDS * _PICTURES)

    tracemalloc.start()
    prepare_all()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return seconds, peak
