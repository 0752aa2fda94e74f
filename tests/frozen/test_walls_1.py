"""Wall files, calibrations, held frames and SPI, as they were first released."""

import json
from pathlib import Path

import numpy as np
import pytest

import scanlight
from scanlight.host.panels.description import Description
from tests.gateware.link.spi_sender import SpiBench
from tests.support import next_picture

FROZEN = Path(__file__).with_name("walls-1")
RECORDING = json.loads((FROZEN / "link.json").read_text())


def test_a_stored_wall_lights_the_same_leds_with_the_same_gains():
    wanted = np.zeros((8, 28, 3))
    wanted[:3, :20] = wanted[4:, 8:14] = 65535
    for x, y in ((20, 1), (24, 1), (0, 4), (4, 4)):
        wanted[y : y + 2, x : x + 4] = np.arange(24).reshape(2, 4, 3) * 2570 + 1285
    with scanlight.open_virtual_wall(FROZEN / "wall.toml") as wall:
        wall.show(np.full((8, 28, 3), 255, np.uint8))
        np.testing.assert_allclose(wall.levels(), wanted, atol=16)
        names = [board["name"] for board in wall.info()["boards"]]
        assert names == ["Door", "grid", "places", "picture", "array", "al5887"]
        assert wall.violations == []


@pytest.mark.parametrize("way", ["write", "transfer"], ids=["UART", "SPI"])
def test_recorded_held_frames_have_the_same_effect_and_replies(way):
    bench = SpiBench(scanlight.load_design(FROZEN / "spi.toml"))
    # Replies take the rate of the UART's last leading zeros.
    bench.write(bytes(3))
    bench.sleep(0.001)
    for step in RECORDING["steps"]:
        getattr(bench, way)(bytes.fromhex(step["sent"]))
        bench.sleep(bench.backlog / 1e12 + 0.005)
        assert bench.take_received().decode() == step["reply"], step["what"]
        assert next_picture(bench).astype(">u2").tobytes().hex() == step["levels"], step["what"]
    assert bench.panel.model.rules.violations == []


def test_the_host_still_reads_these_boards_descriptions():
    spi, array = (
        Description.decode(bytes.fromhex(each)) for each in RECORDING["descriptions"].values()
    )
    assert (spi.panel.link, spi.holds, array.panel.link) == ("spi", True, "uart")
    assert array.panel.calibration == scanlight.load_design(FROZEN / "array.toml").panel.calibration
