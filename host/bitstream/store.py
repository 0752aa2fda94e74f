"""Content for the board's flash: the link's own packets, with their timing."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from scanlight.gateware.protocol import STORE_BAUD, STORE_OFFSET, STORE_VERSION, WITH_NEXT_FRAME, Op
from scanlight.host.board.board import Board
from scanlight.host.errors import InputError
from scanlight.host.frames.encoder import Frame, FrameEncoder
from scanlight.host.frames.packing import shortest
from scanlight.host.link.packets import encode_packet
from scanlight.host.pictures import fit_picture
from scanlight.host.pictures.clip import TimedFrame
from scanlight.host.pictures.color import read_gamma
from scanlight.host.progress import warn

_LONGEST_WAIT_MS = 0xFFFF


def stored_content(
    board: Board, frames: Iterable[TimedFrame], gamma: str | None, fit: str
) -> bytes:
    """What makes the board play these frames in a loop, with its present picture settings."""
    described = board.description
    if not described.panel.standalone:
        raise InputError(
            "this bitstream does not play from flash: add standalone = true to the panel file, "
            "and flash it"
        )
    room = described.flash_bytes - STORE_OFFSET
    header, again = encode_packet(Op.STORED, 0, STORE_VERSION), encode_packet(Op.AGAIN, 0)
    steps: list[tuple[bytes, float]] = []
    size = len(header + again)
    for packets, seconds in _steps(board, frames, read_gamma(gamma or board.gamma), fit):
        steps.append((packets, seconds))
        size += len(packets) + len(_waits(seconds + _read_time(packets)))
        if size > room:
            raise InputError(
                f"this does not fit the {room / 2**20:g} MiB of flash behind the bitstream: "
                "use fewer frames"
            )

    # A wait counts from the one before, and a frame shows when it has been read.
    content = [header]
    for (packets, seconds), (following, _) in zip(steps, steps[1:] + steps[:1], strict=True):
        content += [packets, _waits(seconds + _read_time(packets) - _read_time(following))]
    return b"".join([*content, again])


def _read_time(packets: bytes) -> float:
    return 10 * len(packets) / STORE_BAUD


def _waits(seconds: float) -> bytes:
    total = round(1000 * seconds)
    parts = (min(_LONGEST_WAIT_MS, total - start) for start in range(0, total, _LONGEST_WAIT_MS))
    return b"".join(encode_packet(Op.WAIT, part >> 8, part & 0xFF) for part in parts)


def _steps(
    board: Board, frames: Iterable[TimedFrame], gamma: str, fit: str
) -> Iterator[tuple[bytes, float]]:
    """Each frame's packets, and the seconds that it stays."""
    described, layout, settings = board.description, board.layout, board.settings
    if settings.gain_ratios != (1, 1, 1):
        warn("currents and register fields are not stored: put them in the panel file")
    # The board keeps the panel file's registers while it plays.
    settings = replace(
        settings, gain_ratios=(1, 1, 1), blank=False, sleep=False, headroom=1, trim=1
    )

    encoders: dict[bool, FrameEncoder] = {}
    base: Frame | None = None
    curve, tag, owed, skipped = "", 0, 0.0, 0
    for timed in frames:
        owed += timed.seconds or 0
        if owed <= 0 and base and not timed.is_still:
            skipped += 1
            continue
        array = fit_picture(timed.picture, board.size, fit, gamma)
        if (wide := array.itemsize > 1) not in encoders:
            encoders[wide] = FrameEncoder(described, layout, settings, gamma, wide)
        packets = b""
        if curve != encoders[wide].curve:
            curve = encoders[wide].curve
            body = replace(settings, curve=curve).encode(described.panel, layout.mixed_colors)
            packets += encode_packet(Op.SETTINGS, 0, WITH_NEXT_FRAME, body)

        frame = encoders[wide].encode(array)
        op, body = shortest(frame, base, described.chain, STORE_BAUD)
        packets += encode_packet(op, (tag + 1) % 256, tag, body)
        base, tag = frame, (tag + 1) % 256

        # A frame that takes longer than its time borrows from the next, which may be left out.
        seconds = round(max(owed, _read_time(body), described.frame_time), 3)
        owed -= seconds
        yield packets, seconds
    if skipped:
        warn("left out %d frames that the flash or the panel is too slow for", skipped)
