"""How fast the SPI port is. The host reads this too, so it must not import Amaranth."""

# The FT2232H's top rate, and what a build is constrained to.
TOP_SCK_HZ = 30_000_000

# The packet receiver's CRC takes a bit a cycle, and three more cycles for its verdict.
LEAST_BYTE_CYCLES = 11


def top_sck_hz(clock_hz: float) -> float:
    """A byte then takes 12.8 cycles or more, of which the clock crossing may swallow one."""
    return min(TOP_SCK_HZ, clock_hz * 5 / 8)
