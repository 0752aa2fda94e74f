"""The AL5887's I2C port, for all the devices on one bus."""

from collections.abc import Mapping
from enum import Enum, auto

from scanlight.host.virtual.models.al5887.bus import Bus, Gap, Input, Period
from scanlight.host.virtual.models.al5887.device import Device
from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.timing import NEVER
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import Trace

FIRST_ADDRESS = 0x30
BROADCAST = 0x1C
DATA_HOLD_NS = 600
ACK_CLOCK = 9


class Phase(Enum):
    """What the byte under way is."""

    IDLE = auto()
    ADDRESS = auto()
    REGISTER = auto()
    WRITE = auto()
    READ = auto()


class I2cTargets(Bus):
    """Takes `scl` and `sda` as the controller drives them; answers with what the devices drive."""

    answers_on = "sda"
    answer_delay_ns = DATA_HOLD_NS

    def __init__(self, hardware: Hardware, devices: Mapping[int, Device], rules: Rules) -> None:
        super().__init__(hardware, devices, rules)
        # SDA moving together with SCL is badly timed data, not a START or a STOP.
        self._inputs += [Input("scl", self._on_scl, 1, 3), Input("sda", self._on_sda, 2, 2)]
        self._period = Period(rules, "fSCL", 400)
        self._start_hold = Gap(rules, "START hold time", 600)
        self._low = Gap(rules, "clock low time", 1300)
        self._high = Gap(rules, "clock high time", 600)
        self._start_setup = Gap(rules, "repeated START setup time", 1300)
        self._data_hold = Gap(rules, "data hold time", DATA_HOLD_NS)
        self._data_setup = Gap(rules, "data setup time", 600)
        # The advance datasheet's 0 and 100 ns look like slipped rows; these are fast-mode I2C's.
        self._stop_setup = Gap(rules, "STOP setup time", 600)
        self._bus_free = Gap(rules, "bus free time", 1300)

        self._scl = self._sda = True
        self._rose = self._fell = self._data_moved = self._started = self._stopped = NEVER
        self._phase = Phase.IDLE
        self._addressed: list[int] = []
        self._pointers = dict.fromkeys(devices, 0)
        self._clocks = self._taken = self._sending = 0
        if any(defect.kind == "stuck" and defect.chip in devices for defect in hardware.defects):
            # The worst case: the first of eight zeros is on the wire.
            self._phase, self._clocks = Phase.READ, 1
            self._driver.begin_low()

    def power_up(self, trace: Trace) -> None:
        super().power_up(trace)
        self._scl, self._sda = bool(trace["scl"].initial), bool(trace["sda"].initial)

    def _abandon(self, time: int) -> None:
        self._phase, self._addressed = Phase.IDLE, []
        self._driver.drive(time, True)

    def _on_sda(self, time: int, level: bool) -> None:
        self._sda = level
        if self._scl and self._addressed:
            self._check_ending(time)
        if not self._driver.at(time):
            return
        if not self._scl:
            self._data_hold.check(self._fell, time)
            self._data_moved = time
        elif level:
            self._stop_setup.check(self._rose, time)
            self._stopped = time
            self._abandon(time)
        else:
            self._start(time)

    def _check_ending(self, time: int) -> None:
        """A START or a STOP belongs in the first clock after a byte, and after a read's NACK."""
        check = self._rules.check
        if self._phase is Phase.READ:
            check("NACK at the end of a read", "min", 1, 0, time)
        else:
            check("bits before START or STOP", "max", 0, self._clocks - 1, time, "bits")

    def _start(self, time: int) -> None:
        if self._stopped > self._rose:
            self._bus_free.check(self._stopped, time)
        else:
            self._start_setup.check(self._rose, time)
        self._abandon(time)
        self._started, self._clocks = time, 0
        if self._awake(time):
            self._phase = Phase.ADDRESS

    def _on_scl(self, time: int, level: bool) -> None:
        self._scl = level
        if level:
            self._period.check(self._rose, time)
            self._low.check(self._fell, time)
            self._data_setup.check(self._data_moved, time)
            self._rose = time
            self._take_bit(time, self._sda and self._driver.at(time))
        else:
            self._high.check(self._rose, time)
            self._start_hold.check(self._started, time)
            self._fell = time
            if self._phase is not Phase.IDLE:
                self._driver.drive(time, self._next_bit(time))

    def _take_bit(self, time: int, bit: bool) -> None:
        self._clocks += 1
        self._taken = (self._taken << 1 | bit) & 0xFF
        if self._phase is Phase.READ and self._clocks == ACK_CLOCK and bit:
            self._abandon(time)

    def _next_bit(self, time: int) -> bool:
        """What the devices put on SDA for the coming clock."""
        self._clocks %= ACK_CLOCK
        if self._clocks == ACK_CLOCK - 1:
            return self._phase is Phase.READ or not self._accept(time, self._taken)
        if self._phase is not Phase.READ:
            return True
        if self._clocks == 0:
            self._sending = 0xFF
            for chip in self._addressed:
                self._sending &= self._devices[chip].read(time, self._step(chip))
        return bool(self._sending << self._clocks & 0x80)

    def _accept(self, time: int, byte: int) -> bool:
        """Act on a byte from the controller, and say whether some device acknowledges it."""
        if self._phase is Phase.ADDRESS:
            address, reads = divmod(byte, 2)
            self._addressed = [
                chip for chip in self._devices if address in (FIRST_ADDRESS + chip, BROADCAST)
            ]
            self._phase = Phase.READ if reads else Phase.REGISTER
            if not self._addressed:
                self._phase = Phase.IDLE
        elif self._phase is Phase.REGISTER:
            self._pointers.update(dict.fromkeys(self._addressed, byte))
            self._phase = Phase.WRITE
        else:
            for chip in self._addressed:
                self._devices[chip].write(time, self._step(chip), byte)
        return bool(self._addressed)

    def _step(self, chip: int) -> int:
        """The register that a chip points at; the pointer then moves on."""
        register = self._pointers[chip]
        self._pointers[chip] = (register + 1) & 0xFF
        return register
