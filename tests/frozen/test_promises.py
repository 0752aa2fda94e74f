"""What users stored or wrote against an earlier release still works.

The files beside this one are never edited. A release that adds to a format adds files.
"""

import json
from pathlib import Path

import numpy as np
import pytest

from host.description import Description
from host.layout import Layout
from host.packets import decode_reply
from host.panel_file import load_design
from host.virtual.bench import Bench
from tests.support import next_picture

FROZEN = Path(__file__).parent
MEANINGS = json.loads((FROZEN / "panels.json").read_text())
RECORDING = json.loads((FROZEN / "link-1.json").read_text())


def meaning(path):
    """What a panel's owner relies on: where each LED is, its current, and what was asked for."""
    plan = load_design(path).plan
    layout = Layout.of(plan.panel, plan.chain)
    weights = np.arange(layout.order.size) % 1009 + 1
    return {
        "chip": plan.chip.name,
        "size": list(layout.size),
        "wiring": int(layout.order @ weights),
        "gains": None if layout.gains is None else round(float(layout.gains.sum()), 1),
        "currents": plan.currents and [round(each, 2) for each in plan.currents],
        "grey_bits": plan.waveform.mode.grey_bits,
        "pins": {pin.name: load_design(path).board.place(pin.name) for pin in plan.pins[:3]},
    }


@pytest.mark.parametrize("name", MEANINGS)
def test_a_stored_panel_file_means_the_same(name):
    assert meaning(FROZEN / "panels" / name) == MEANINGS[name]


def test_recorded_link_bytes_have_the_same_effect_and_replies(small):
    bench = Bench(small)
    for step in RECORDING["steps"]:
        bench.write(bytes.fromhex(step["sent"]))
        bench.sleep(bench.backlog / 1e12 + 0.005)
        assert bench.take_received().decode() == step["reply"]
        assert next_picture(bench).astype(">u2").tobytes().hex() == step["levels"]


def test_the_host_still_reads_a_flashed_board_s_description():
    described = Description.decode(decode_reply(RECORDING["description"].encode()).page)
    assert (described.panel.chip, described.panel.width, described.chain.lines) == (
        "mbi5353",
        20,
        3,
    )
