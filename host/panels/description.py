"""What a bitstream says about itself, so that the host needs no panel file."""

import json
import zlib
from dataclasses import asdict, dataclass, fields, replace
from typing import TYPE_CHECKING, Self

from scanlight.gateware.panel import Chain, Panel
from scanlight.gateware.protocol import BOARD_HZ
from scanlight.host.errors import InputError
from scanlight.host.panels.known import from_known_keys
from scanlight.host.panels.layout.arrangement import without_table

if TYPE_CHECKING:
    from scanlight.gateware.design import Design

_LENGTH_BYTES = 2
# Four block RAMs.
MOST_BYTES = 2048
# A real board and its simulation differ in one word, and must agree on whether a table fits.
_MARGIN = 8
# Seconds for the register writes and waits round a load.
_COMMAND_TIME = 200e-6
# Left out where they have their default.
_LATER_KEYS = ("clock_hz", "link", "calibration")
# A bit of the byte that follows the JSON.
_HOLDS = 1


@dataclass(frozen=True)
class Description:
    """It holds the plan's results, since a later host might plan the same panel otherwise.

    `deep` says that 16-bit frames fit, and `frame_time` is the least seconds between frames.
    A test captures `test_words` from one of `do_pins`. `devices` names the chips on a bus.
    A driver that rests between frames is busy with one for `busy_time` at most.
    `holds` says that the gateware knows held frames.
    """

    panel: Panel
    chain: Chain
    grey_bits: int
    fps: float
    light: float
    currents: list[float] | None
    frame_time: float
    banks: int
    deep: bool
    test_words: int
    do_pins: list[int]
    devices: list[str]
    simulated: bool
    busy_time: float | None = None
    flash_bytes: int = 0
    programmer: str = "iceprog"
    clock_hz: float = BOARD_HZ
    holds: bool = False

    @classmethod
    def of(cls, design: "Design", *, simulated: bool = False) -> Self:
        waveform = design.plan.waveform
        return cls(
            panel=design.plan.panel,
            chain=waveform.chain,
            grey_bits=waveform.mode.grey_bits,
            fps=waveform.mode.fps,
            light=waveform.mode.light,
            currents=list(design.plan.currents or ()) or None,
            frame_time=waveform.frame_time,
            banks=design.banks.count,
            deep=design.banks.deep,
            test_words=waveform.test_words,
            do_pins=list(waveform.do_pins),
            devices=list(waveform.devices),
            simulated=simulated,
            busy_time=waveform.load_time + 1 / waveform.mode.fps + _COMMAND_TIME
            if waveform.rests
            else None,
            flash_bytes=design.board.flash_bytes,
            programmer=design.board.programmer,
            clock_hz=design.clock.hz,
            holds=True,
        )

    def period(self, line_time: float) -> float:
        """The least seconds from one frame's start to the next, if it is this long on the line."""
        if self.banks > 2:
            return max(line_time, self.frame_time)
        # With two banks a frame may not start until the one before is taken. That one waits for
        # the driver for busy_time - period at most, and the gap is period - line_time.
        if self.busy_time is None:
            return line_time + self.frame_time
        return max(line_time, self.frame_time, (self.busy_time + line_time) / 2)

    @property
    def fits(self) -> bool:
        """Whether a bitstream can carry it all. If not, a layout table is named by its hash."""
        return len(replace(self, simulated=False).packed()) <= MOST_BYTES - _MARGIN

    def encode(self) -> bytes:
        carried = self if self.fits else replace(self, panel=without_table(self.panel))
        if not carried.fits:
            raise InputError(
                f"the panel's description is above the {MOST_BYTES} bytes that a bitstream "
                "carries: list fewer tiles, or round their gains"
            )
        return carried.packed()

    def packed(self) -> bytes:
        """All of it, however long."""
        values = asdict(self)
        # The first hosts refuse a key that they do not know, and never look past the JSON.
        del values["panel"]["readings"], values["panel"]["led_gains"]
        for table, kind in ((values, Description), (values["panel"], Panel)):
            for field in fields(kind):
                if field.name in _LATER_KEYS and table[field.name] == field.default:
                    del table[field.name]
        features = bytes([_HOLDS]) if values.pop("holds") else b""
        packed = zlib.compress(json.dumps(values, separators=(",", ":")).encode(), 9) + features
        return len(packed).to_bytes(_LENGTH_BYTES) + packed

    @staticmethod
    def encoded_size(start: bytes) -> int:
        return _LENGTH_BYTES + int.from_bytes(start[:_LENGTH_BYTES])

    @classmethod
    def decode(cls, encoded: bytes) -> Self:
        """It passes over what a later gateware may have added."""
        stream = zlib.decompressobj()
        values = json.loads(stream.decompress(encoded[_LENGTH_BYTES : cls.encoded_size(encoded)]))
        if not stream.eof:
            raise ValueError("the description is cut short")
        panel = values["panel"]
        panel |= {key: tuple(value) for key, value in panel.items() if isinstance(value, list)}
        values["panel"] = from_known_keys(Panel, panel)
        values["chain"] = from_known_keys(Chain, values["chain"])
        values["holds"] = bool(int.from_bytes(stream.unused_data[:1]) & _HOLDS)
        return from_known_keys(cls, values)
