"""Whatever happens on the line: no wrong picture, no pause, and every error counted."""

import random
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest

from scanlight.gateware.protocol import BAUD_RATES, PREAMBLE, Op
from scanlight.host.board.board import Board
from scanlight.host.frames.settings import Settings
from scanlight.host.link.packets import encode_packet
from scanlight.host.virtual.bench import Bench
from tests.gateware.link.spi_sender import SpiBench
from tests.support import SMALL, design_of, linear_levels, quick_first, random_picture


@contextmanager
def at_baud(bench, baud):
    usual, bench.baud = bench.baud, baud
    yield
    bench.baud = usual


def damage_on_spi(bench, rng, op, body):
    packet = encode_packet(op, rng.randrange(256), 0, body)
    at = rng.randrange(len(PREAMBLE) + 1, len(packet) - 2)
    head, tail = packet[:at], packet[at:]
    match rng.randrange(10):
        case 0:
            bench.transfer(head + bytes([tail[0] ^ 1 << rng.randrange(8)]) + tail[1:])
        case 1:
            bench.transfer(head + tail[rng.randint(1, min(20, len(tail) - 1)) :])
        case 2:
            bench.transfer(head + rng.randbytes(rng.randint(1, 4)) + tail)
        case 3:
            # The clock rings, so that all later bits slip.
            bench.transfer(head, rng.randint(1, 7), tail)
        case 4:
            # The select glitches within a byte, which is lost.
            bench.transfer(head, rng.randint(1, 7))
            bench.transfer(tail[1:])
        case 5:
            bench.transfer(head)
        case 6:
            bench.transfer(packet, hz=rng.uniform(36e6, 47e6))
        case 7:
            length = rng.choice([0, 1, len(body) - 1, len(body) + 1, len(body) + 4, 3 * len(body)])
            bench.transfer(encode_packet(op, 0, 0, (body * 3)[:length]))
        case 8:
            bench.transfer(
                encode_packet(rng.choice([0, *range(32, 256)]), 0, rng.randrange(256), body)
            )
        case 9:
            # The UART starts to talk in a pause of the packet, and goes on over its rest.
            bench.transfer(head)
            bench.run(bench.backlog)
            bench.write(bytes(rng.randrange(256) | 0x55 for _ in range(20)))
            bench.sleep(3e-6)
            bench.transfer(tail)
            bench.run(bench.backlog)


def damage_on_the_uart(bench, rng, op, body):
    """Sends the packet with one kind of damage, or else something that only looks like one."""
    packet = encode_packet(op, rng.randrange(256), 0, body)
    at = rng.randrange(len(PREAMBLE) + 1, len(packet) - 2)
    head, tail = packet[:at], packet[at:]
    match rng.randrange(9):
        case 0:
            bench.write(head + bytes([tail[0] ^ 1 << rng.randrange(8)]) + tail[1:])
        case 1:
            bench.write(head + tail[rng.randint(1, min(20, len(tail) - 1)) :])
        case 2:
            bench.write(head + rng.randbytes(rng.randint(1, 4)) + tail)
        case 3:
            bench.write(head)
            with at_baud(bench, rng.choice([80_000, 300_000, 2_000_000])):
                bench.write(b"\0")
            bench.write(tail)
        case 4:
            with at_baud(bench, rng.uniform(6e6, 40e6)):
                bench.write(rng.randbytes(200))
            bench.write(PREAMBLE + b"\x55")
        case 5:
            bench.write(head)
        case 6:
            with at_baud(bench, rng.choice([4_000_000, 8_000_000, 10_000_000])):
                bench.write(packet[:100])
        case 7:
            length = rng.choice([0, 1, len(body) - 1, len(body) + 1, len(body) + 4, 3 * len(body)])
            bench.write(encode_packet(op, 0, 0, (body * 3)[:length]))
        case 8:
            bench.write(
                encode_packet(rng.choice([0, *range(32, 256)]), 0, rng.randrange(256), body)
            )


@pytest.mark.parametrize("count", quick_first([500, 10_000], 500))
@pytest.mark.parametrize("way", ["uart", "spi"])
def test_damaged_frames_and_settings(way, count):
    rng, small = random.Random(count), design_of(**SMALL, link=way)
    bench = SpiBench(small) if way == "spi" else Bench(small)
    damage = damage_on_spi if way == "spi" else damage_on_the_uart
    board = Board(bench)
    link, cycles = board.link, bench.panel.model.cycles
    picture = random_picture(small)
    board.show(picture, "linear")
    last = bench.next_cycle()
    cycles.clear()
    dim = replace(Settings(small.plan.registers.words), brightness=0.1)
    dim = replace(dim, registers=(0x0A00, *dim.registers[1:])).encode(small.panel)
    allowed, errors = [linear_levels(small, picture)], 0

    for number in range(count):
        damage(bench, rng, Op.FRAME, rng.randbytes(small.banks.samples))
        if number % 5 == 0:
            literal = [bytes([15]) + rng.randbytes(32) for _ in range(small.banks.samples // 32)]
            damage(bench, rng, Op.PACKED_FRAME, b"".join(literal))
        if number % 25 == 0:
            damage(bench, rng, Op.SETTINGS, dim)
        status = link.query()
        assert 0 < (status.link_errors - errors) % 65536 < 100
        errors = status.link_errors

        if number % 10 == 0:
            picture = random_picture(small, number + 1)
            allowed = [allowed[-1], linear_levels(small, picture)]
            link.send(Op.FRAME, np.append(picture, np.uint8(0))[board.layout.order].tobytes())
        while cycles:
            before, last = last, cycles.pop(0)
            assert any(np.array_equal(bench.panel.picture(last), each) for each in allowed)
            assert last.end - before.end < 1.01e12 / small.plan.waveform.mode.fps

    np.testing.assert_array_equal(bench.panel.picture(last), allowed[-1])
    assert link.query().frames_shown == 1 + count // 10
    assert link.spi_hz == (30_000_000 if way == "spi" else None)
    assert bench.panel.model.rules.violations == []


@pytest.mark.parametrize("error", [-0.02, 0.02])
@pytest.mark.parametrize("baud", BAUD_RATES)
def test_a_baud_error_of_two_percent_does_no_harm(bench, small, baud, error):
    link = Board(bench).link
    bench.set_baud(baud * (1 + error))
    link.baud = baud
    body = bytes([0, 1, 0x80, 0xFF, 0x55, 0xAA]) * (small.banks.samples // 6)
    assert link.send(Op.FRAME, body) == link.query().accepted_tag
    assert link.query().link_errors == 0


def test_absurd_addresses_change_nothing(bench, small):
    board = Board(bench)
    board.show(picture := random_picture(small), "linear")
    for argument in (1, 63, 127, 191, 255):
        for op in (Op.QUERY, Op.TEST):
            bench.write(encode_packet(op, 0, argument))
            bench.sleep(0.003)
    assert board.link.query().link_errors == 0
    levels = bench.panel.picture(bench.next_cycle())
    np.testing.assert_array_equal(levels, linear_levels(small, picture))
    assert bench.panel.model.rules.violations == []
