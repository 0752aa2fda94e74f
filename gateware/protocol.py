"""The link protocol's one definition. Both ends import it; docs/protocol.md explains it."""

from enum import IntEnum, IntFlag

VERSION = 1

# The gateware's clock, unless its description names another.
BOARD_HZ = 48_000_000

# The chip that `scanlight setup`'s bitstream names. Its frames are tapes, and no pictures.
TRIAL_CHIP = "setup"

BAUD_RATES = (12_000_000, 6_000_000, 3_000_000, 1_000_000, 115_200)

DELIMITER = 0
# Two delimiters tell the board the baud rate, and the third starts the packet.
PREAMBLE = bytes([DELIMITER] * 3)
REPLY_END = ord("\n")


class Op(IntEnum):
    QUERY = 1
    FRAME = 2
    DEEP_FRAME = 3
    SETTINGS = 4
    CLEAR = 5
    TEST = 6
    PACKED_FRAME = 7
    PACKED_DEEP_FRAME = 8
    # Only in flash.
    STORED = 9
    WAIT = 10
    AGAIN = 11
    # Its argument is the tag of the held frame.
    SHOW = 12


FRAME_OPS = (Op.FRAME, Op.DEEP_FRAME, Op.PACKED_FRAME, Op.PACKED_DEEP_FRAME)
# Added to a frame's op: the board keeps it back until SHOW.
HELD = 16


class Run(IntEnum):
    """The top of a packed frame's code byte. Below it is the run's length in words, less one."""

    LITERAL = 0
    KEEP = 1
    REPEAT = 2
    RESERVED = 3


RUN_BITS = 6
# What a host allows for a copied word: at 48 MHz, eight in the time of a byte at 12M baud.
CYCLES_PER_COPIED_WORD = 5

# After this long without a frame the driver sends everything again, so that chips which lost
# power recover. It is longer than a frame of 128×128 takes at 3M baud.
RELOAD_SECONDS = 0.2

STORE_VERSION = 1
STORE_OFFSET = 1 << 20
# The flash is read as fast as a line of this rate: a byte in 90 cycles.
STORE_BAUD = 5_333_333


# The argument of SETTINGS that holds them back until the next frame.
WITH_NEXT_FRAME = 1

# The body of SETTINGS: three level tables, the chip's registers, then the host's own notes.
TABLE_WORDS = 3 * 256
REGISTER_WORDS = 256
NOTE_BYTES = 512
SETTINGS_BYTES = 2 * (TABLE_WORDS + REGISTER_WORDS) + NOTE_BYTES
# A register has a word for each colour, and one spare so that its address needs no multiplier.
REGISTER_STRIDE = 4

PAGE_WORDS = 256
PAGES_PER_AREA = 64

# The argument of TEST: the data pin whose chain is heard, and above it the window that is kept.
TEST_PIN_BITS = 3
CAPTURE_WORDS = 4 * PAGE_WORDS


class Area(IntEnum):
    """What a QUERY reads after the status. Its argument is area × 64 + page."""

    NOTHING = 0
    SETTINGS = 1
    DESCRIPTION = 2
    CAPTURE = 3


class Flag(IntFlag):
    FRAME_WAITING = 1
    SETTINGS_WAITING = 2
    SETTINGS_HELD = 4
    LOADING = 8
    LIT = 16
    TESTING = 32


# The fields that start every reply, and their sizes in bytes.
STATUS = {
    "version": 1,
    "query_tag": 1,
    "accepted_tag": 1,
    "flags": 1,
    "frames_shown": 2,
    "frames_dropped": 2,
    "link_errors": 2,
    "missing_devices": 2,
}
