"""The SPI port on its real second clock, in Amaranth's simulator, and its twin beside it."""

import random

import pytest
from amaranth import Fragment
from amaranth.sim import Simulator

from scanlight.gateware.clock import BOARD_CLOCK, Clock
from scanlight.gateware.link.intake import Intake
from scanlight.gateware.link.pins import LinkPins
from scanlight.gateware.link.spi import SPI_PINS, SpiReceiver
from scanlight.gateware.link.spi_limits import top_sck_hz
from scanlight.gateware.platforms.ram import TWINS
from scanlight.gateware.protocol import Op
from scanlight.host.link.packets import encode_packet

MHZ = [1, 2.718, 6, 7.3, 11.99, 16.01, 19.2, 23.97, 24, 27.1, 29.99, 30]


def bits_of(data):
    return [byte >> shift & 1 for byte in data for shift in reversed(range(8))]


def simulate(core, transfers, hz, watch, clock=BOARD_CLOCK, is_twin=False):
    """Each transfer is whether it selects, and its bits. It starts at a random phase."""
    pins, rng = core.pins, random.Random(hz)

    async def sender(ctx):
        for selects, bits in transfers:
            await ctx.delay(rng.uniform(30e-9, 80e-9))
            ctx.set(pins.spi_cs, not selects)
            for bit in bits:
                if not is_twin:
                    ctx.set(pins.spi_mosi, bit)
                await ctx.delay(0.5 / hz)
                if is_twin:
                    ctx.set(pins.spi_mosi, bit)
                ctx.set(pins.spi_sck, not ctx.get(pins.spi_sck))
                await ctx.delay(0.5 / hz)
                if not is_twin:
                    ctx.set(pins.spi_sck, 0)
            await ctx.delay(rng.uniform(5e-9, 30e-9))
            ctx.set(pins.spi_cs, 1)
        await ctx.delay(clock.seconds(20))

    simulator = Simulator(Fragment.get(core, TWINS if is_twin else None))
    simulator.add_clock(clock.seconds(1))
    simulator.add_testbench(sender)
    simulator.add_testbench(watch, background=True)
    simulator.run()


@pytest.mark.parametrize("is_twin", [False, True], ids=["real", "twin"])
@pytest.mark.parametrize("mhz", MHZ)
def test_every_whole_byte_of_a_select_crosses_once(mhz, is_twin):
    rng, port, received = random.Random(mhz), SpiReceiver(), []
    transfers, sent = [], b""
    for number in range(8):
        data = rng.randbytes(rng.randint(1, 2 + int(mhz)))
        # Part of a byte at the end, and then traffic for the flash.
        transfers += [(True, bits_of(data) + [1] * number), (False, [1, 0, 1] * 3)]
        sent += data

    async def watch(ctx):
        async for _, _, valid, byte in ctx.tick().sample(port.bytes.valid, port.bytes.payload):
            received.extend([byte] if valid else [])

    simulate(port, transfers, mhz * 1e6, watch, is_twin=is_twin)
    assert bytes(received) == sent


@pytest.mark.parametrize(
    ("clock", "hz"),
    [(BOARD_CLOCK, mhz * 1e6) for mhz in MHZ]
    + [(Clock(clock_hz), top_sck_hz(clock_hz)) for clock_hz in (12e6, 25e6, 150e6)],
)
def test_packets_back_to_back_pass_their_checks(clock, hz):
    intake = Intake(clock, deep=False, tests=False, pins=LinkPins((), SPI_PINS))
    tags, seen = range(1, 3 + int(hz / 5e6)), []
    packets = b"".join(encode_packet(Op.QUERY, tag, 37 * tag % 256) for tag in tags)

    async def watch(ctx):
        signals = intake.packet.intact, intake.damaged, intake.packet.tag
        async for _, _, intact, damaged, tag in ctx.tick().sample(*signals):
            seen.extend([tag] if intact else ["damaged"] if damaged else [])

    simulate(intake, [(True, bits_of(packets))], hz, watch, clock)
    assert seen == list(tags)
