"""The AL5887's SPI port, in mode 0: a frame is 7 address bits, 1 to write, and 8 data bits."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from scanlight.host.virtual.models.al5887.bus import Bus, Gap, Input, Period
from scanlight.host.virtual.models.al5887.device import Device
from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.timing import NEVER
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import NS, Trace

HEADER_BITS = 8
FRAME_BITS = 16


@dataclass
class SpiFrame:
    """One chip's time under CS. `device` is None when nothing listens."""

    device: Device | None
    start: int
    first_rise: int = NEVER
    shortest_period: int = -NEVER
    clocks: int = 0
    taken: int = 0
    reply: int | None = None

    @property
    def miso(self) -> bool:
        """For the coming clock. A selected device drives low when it has nothing to say."""
        if self.device is None:
            return True
        if self.reply is None or self.clocks >= FRAME_BITS:
            return False
        return bool(self.reply >> FRAME_BITS - 1 - self.clocks & 1)


class SpiTargets(Bus):
    """Takes `sck`, `mosi` and a `cs` for each chip. Several chips may be written at once."""

    answers_on = "miso"
    answer_delay_ns = 20

    def __init__(self, hardware: Hardware, devices: Mapping[int, Device], rules: Rules) -> None:
        super().__init__(hardware, devices, rules)
        # tDH is zero, so a rise takes the bit from before a change at the same time.
        self._inputs += [Input("sck", self._on_sck, 2, 2), Input("mosi", self._on_mosi, 4, 4)]
        self._inputs += [
            Input(f"cs{chip}", partial(self._on_cs, chip), 1, 3) for chip in range(hardware.chips)
        ]
        self._period = Period(rules, "fSCLK", 2000)
        self._cs_setup = Gap(rules, "tCSS", 25)
        self._cs_hold = Gap(rules, "tCSH", 50)
        self._data_setup = Gap(rules, "tDS", 10)
        self._data_hold = Gap(rules, "tDH", 0)
        self._cs_high = Gap(rules, "tCS_HI", 25)
        self._low = Gap(rules, "tLOW", 25)
        self._high = Gap(rules, "tHIGH", 25)

        self._sck = self._mosi = False
        self._rose = self._fell = self._data_moved = NEVER
        self._deselected = [NEVER] * hardware.chips
        self._frames: dict[int, SpiFrame] = {}

    def power_up(self, trace: Trace) -> None:
        super().power_up(trace)
        self._sck, self._mosi = bool(trace["sck"].initial), bool(trace["mosi"].initial)

    def _abandon(self, time: int) -> None:
        self._frames.clear()
        self._drive_miso(time)

    def _drive_miso(self, time: int) -> None:
        self._driver.drive(time, all(frame.miso for frame in self._frames.values()))

    def _on_mosi(self, time: int, level: bool) -> None:
        self._mosi, self._data_moved = level, time
        if self._frames:
            self._data_hold.check(self._rose, time)

    def _on_cs(self, chip: int, time: int, level: bool) -> None:
        if level:
            self._deselected[chip] = time
            frame = self._frames.pop(chip, None)
            if frame and frame.clocks:
                self._check_frame(time, frame)
        else:
            self._cs_high.check(self._deselected[chip], time)
            self._rules.check("SCK level when CS falls", "exactly", 0, self._sck, time)
            self._frames[chip] = SpiFrame(
                self._devices.get(chip) if self._awake(time) else None, time
            )
        self._drive_miso(time)

    def _check_frame(self, end: int, frame: SpiFrame) -> None:
        last_fall = end if self._sck else self._fell
        self._cs_setup.check(frame.start, frame.first_rise)
        self._cs_hold.check(last_fall, end)
        self._rules.check("clocks a frame", "exactly", FRAME_BITS, frame.clocks, end)
        if frame.clocks > 1:
            # Section 3.1.1 gives these in periods of the clock, which is stricter than the table.
            period_ns = frame.shortest_period / NS
            self._rules.lasts("lead time", period_ns / 2, frame.start, frame.first_rise)
            self._rules.lasts("lag time", period_ns, last_fall, end)

    def _on_sck(self, time: int, level: bool) -> None:
        self._sck = level
        if not self._frames:
            return
        if level:
            self._period.check(self._rose, time)
            self._low.check(self._fell, time)
            self._data_setup.check(self._data_moved, time)
            for frame in self._frames.values():
                self._take_bit(time, frame)
            self._rose = time
        else:
            self._high.check(self._rose, time)
            self._fell = time
            self._drive_miso(time)

    def _take_bit(self, time: int, frame: SpiFrame) -> None:
        if frame.clocks:
            frame.shortest_period = min(frame.shortest_period, time - self._rose)
        else:
            frame.first_rise = time
        frame.clocks += 1
        if frame.device is None or frame.clocks > FRAME_BITS:
            return
        frame.taken = frame.taken << 1 | self._mosi
        if frame.clocks == HEADER_BITS and not self._mosi:
            self._rules.check("chips selected for a read", "max", 1, len(self._frames), time)
            frame.reply = frame.device.read(time, frame.taken >> 1)
        elif frame.clocks == FRAME_BITS and frame.reply is None:
            header, value = divmod(frame.taken, 256)
            frame.device.write(time, header >> 1, value)
