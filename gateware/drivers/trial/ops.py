"""A tape's words, as both ends know them."""

from enum import IntEnum

from amaranth.lib.data import StructLayout

from scanlight.gateware.drivers.parts.rows import Rows
from scanlight.gateware.drivers.parts.scanner import ScanTiming

# Two banks of them fit the smallest board.
TAPE_WORDS = 1536
DATA_PINS = 6

# In cycles. A clock's period is two slots, which is slow enough for every chip and cable.
SLOT = 6
WINDOW_STEP = 16

# `count` + 1 slots with these levels. In each, GCK may toggle at the start and DCK in the middle.
Slots = StructLayout({"count": 6, "data": DATA_PINS, "lat": 1, "dck": 1, "gck": 1, "is_slots": 1})
Order = StructLayout({"argument": 12, "kind": 3, "is_slots": 1})


class OrderKind(IntEnum):
    """An order takes one slot, unless it waits. A cleared frame reads as END."""

    END = 0
    AGAIN = 1
    # Wait until line 0's window opens, or until `argument` + 1 windows have.
    FIRST_LINE = 2
    SKIP = 3
    # A row's window is `argument` + 1 steps from now on.
    WINDOW = 4
    ROWS = 5
    CLOCKS = 6
    # Wait for a test, and capture DO.
    SAMPLE = 7


RowsArgument = StructLayout({"last_line": 6, "kind": 3, "inverted": 1})
# With `dck_runs`, DCK goes on through orders and between tapes.
ClocksArgument = StructLayout({"gck_rest": 1, "dck_runs": 1})

# By their number in RowsArgument, each with the most lines that it can have.
ROW_DRIVERS = tuple(
    Rows(kind, lines, step=6, clock_steps=4)
    for kind, lines in dict(binary=32, sm5368=64, sm5266=32, two_wire=64, direct=5).items()
)
SCAN = ScanTiming(
    max(ROW_DRIVERS, key=lambda rows: rows.change_cycles),
    visits=1,
    period=1,
    pulses=(WINDOW_STEP << Order["argument"].width) + 1,
    dead_low=96,
    steady=True,
    varies=True,
)
