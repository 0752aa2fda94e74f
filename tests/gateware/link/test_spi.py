"""Frames on the SPI port's pins: at any rate, packed, and beside the flash player."""

from dataclasses import replace

import numpy as np
import pytest

from scanlight.gateware.design import Design
from scanlight.gateware.protocol import STORE_OFFSET, STORE_VERSION, Op
from scanlight.host.board.board import Board
from scanlight.host.frames.encoder import Frame
from scanlight.host.frames.packing import shortest
from scanlight.host.link.link import Link
from scanlight.host.link.packets import encode_packet
from scanlight.host.virtual.bench import Bench
from scanlight.host.virtual.bridge import Bridge
from scanlight.host.virtual.trace import US
from tests.gateware.drivers.cases import small_design
from tests.gateware.link.spi_sender import SpiBench
from tests.support import (
    SMALL,
    assert_shows,
    design_of,
    frame_packet,
    in_chain_order,
    next_picture,
    random_picture,
)

OWN_PINS = {"spi_cs": "PMOD2:4", "spi_sck": "PMOD2:9", "spi_mosi": "PMOD2:10"}


def assert_soon_shows(bench, picture):
    bench.run(bench.backlog)
    bench.sleep(2 * bench.design.plan.waveform.frame_time)
    bench.next_cycle()
    assert_shows(bench.design, next_picture(bench), picture)
    assert bench.panel.model.rules.violations == []


def playing(pins=None, **options):
    """A board that plays two stored pictures in turn, as fast as it can."""
    design = design_of(**SMALL, link="spi", standalone=True, pins=pins or {})
    bench = SpiBench(design, **options)
    frames = [frame_packet(design, random_picture(design, seed)) for seed in (7, 8)]
    stored = [encode_packet(Op.STORED, 0, STORE_VERSION), *frames, encode_packet(Op.AGAIN, 0)]
    bench.flash.offset, bench.flash.contents = STORE_OFFSET, b"".join(stored)
    while not bench.has_had_frame:
        assert bench.now() < 0.05
        bench.sleep(0.001)
    assert bench.flash.is_selected
    return bench


@pytest.mark.parametrize("mhz", [1, 7.8, 31.25])
def test_a_sender_on_other_pins_needs_no_uart_and_may_split_a_packet(mhz):
    design = design_of(**SMALL, link="spi", pins=OWN_PINS)
    bench, picture = SpiBench(design), random_picture(design)
    packet = frame_packet(design, picture)
    for start in range(0, len(packet), 100):
        bench.transfer(packet[start : start + 100], hz=mhz * 1e6)
    assert_soon_shows(bench, picture)


@pytest.mark.parametrize("hz", [30_000_000, 15_000_000, 10_000_000])
def test_packed_runs_suit_the_rate_wherever_the_last_one_starts(hz):
    design = design_of(**SMALL, link="spi")
    bench, picture = SpiBench(design), random_picture(design)
    link = Link(bench)
    base = Frame(Op.FRAME, in_chain_order(design, picture).tobytes(), 1)
    tag = link.deliver(base.op, base.body)
    for changed in range(1, 24):
        new = Frame(Op.FRAME, bytes(range(changed, 3 * changed)) + base.body[2 * changed :], 1)
        op, body = shortest(new, base, design.plan.chain, hz * 10 // 8)
        assert op == Op.PACKED_FRAME
        bench.transfer(encode_packet(op, changed + 100, tag, body), hz=hz)
        bench.run(bench.backlog)
        base, tag = new, changed + 100
        assert link.query().accepted_tag == tag


@pytest.mark.parametrize("chip", ["hub75", "al58263"])
def test_a_driver_that_reads_all_the_time_keeps_its_picture_under_a_stream(chip):
    design = Design.of(replace(small_design(chip).panel, link="spi"))
    bench, picture = SpiBench(design), random_picture(design)
    Board(bench).show(picture, "linear")
    bench.next_cycle()
    frame = Frame(Op.FRAME, bytes(design.banks.samples), 1)
    op, body = shortest(frame, None, design.plan.chain, 37_500_000)
    # Their CRC is cut off, so they only keep the memory busy.
    packets = encode_packet(op, 0, 0, body)[:-3] + encode_packet(frame.op, 0, 0, frame.body)[:-3]
    cycle_bytes = int(3.75e6 / design.plan.waveform.mode.fps)
    bench.transfer(packets * (1 + 2 * cycle_bytes // len(packets)))
    for _ in range(2):
        assert_shows(design, next_picture(bench), picture)
    assert bench.panel.model.rules.violations == []


def test_the_player_hands_its_pins_to_the_bridge_and_never_selects_the_flash_again():
    bench = playing(record=True)
    with Board(Bridge(bench)) as board:
        board.show(picture := random_picture(bench.design), "linear")
        assert board.info()["link"] == "spi"
    assert_soon_shows(bench, picture)
    trace = bench.trace
    (let_go,) = trace["flash_oe"].edges
    assert trace["flash_cs"].final
    assert trace["flash_cs"].edges[-1] <= let_go < trace["spi_sck"].edges[0]


def test_the_player_lets_go_within_microseconds_of_the_uart_s_preamble():
    bench = playing(record=True)
    # The worst moment: it waits for the driver, with the flash selected.
    while bench.time - bench.trace["flash_sck"].edges[-1] < 10 * US:
        assert bench.now() < 0.06
        bench.sleep(20e-6)
    bench.write(encode_packet(Op.QUERY, 0))
    bench.sleep(20e-6)
    bench.transfer(frame_packet(bench.design, picture := random_picture(bench.design)))
    assert_soon_shows(bench, picture)


def test_a_sender_that_barges_in_is_seen_by_the_model_and_gets_the_bus():
    bench = playing()
    bench.transfer(frame_packet(bench.design, random_picture(bench.design)))
    bench.sleep(1e-6)
    assert not bench.flash.is_selected
    broken = bench.panel.model.rules.broken
    assert {"two drivers on the flash's bus", "SPI sent into the selected flash"} <= set(broken)


def test_a_sender_on_other_pins_stops_the_player():
    bench = playing(OWN_PINS)
    bench.transfer(frame_packet(bench.design, picture := random_picture(bench.design)))
    assert_soon_shows(bench, picture)
    assert not bench.flash.is_selected


def test_the_uart_still_takes_everything():
    design = design_of(**SMALL, link="spi")
    bench = Bench(design)
    board = Board(bench)
    board.show(picture := random_picture(design), "linear")
    assert (board.info()["link"], board.info()["link_errors"]) == ("uart", 0)
    assert_soon_shows(bench, picture)


def test_both_engines_agree():
    design, traces = design_of(**SMALL, link="spi"), []
    for engine in ("compiled", "amaranth"):
        bench = SpiBench(design, engine, record=True)
        bench.transfer(encode_packet(Op.QUERY, 5))
        bench.sleep(15e-6)
        traces.append(bench.trace["tx"].edges)
    assert len(traces[0])
    np.testing.assert_array_equal(*traces)
