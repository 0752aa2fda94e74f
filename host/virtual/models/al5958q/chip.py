"""Diodes AL5958Q: 48 sources and 16 row switches, with a frame memory of 32 lines.

lat   _mark__|______|______|________|_______ ... _______|__mark_
d0         CMD1   CMD2   CMD3-6   line 0           last line   the frame shows from here
"""

from collections import deque
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.al5958q.detection import (
    MEMORY_LINES,
    OUTPUTS,
    Kind,
    Message,
    Procedure,
    switched_lines,
)
from scanlight.host.virtual.models.al5958q.registers import CHANNELS, CommandRegisters
from scanlight.host.virtual.models.al5958q.scan import LineMode, LineScanner, Watchdog
from scanlight.host.virtual.models.base import SOME_REXT, Hardware, Model
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.parts.shift_chain import Bits, Latch, PortTiming, ShiftChain
from scanlight.host.virtual.models.parts.sources import each_from, habits
from scanlight.host.virtual.models.parts.spwm import power_up_memory
from scanlight.host.virtual.models.parts.timing import NEVER, ClockCheck, EvenCounts, Spacing
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.trace import US, Trace, Wire

GROUP = 3
COMMAND_BITS, BLOCK_BITS, FLAG_BITS = 48, 768, 1536
START_LAT, READ_OUT_LAT = 4, 8

PORT = PortTiming(
    data_setup=("tsu(D)", 10),
    data_hold=("th(D)", 10),
    clock_to_do=("tpLH3", 50),
    lat_to_do=("LAT to DO", 50),
    lat_rise_setup=("tsu(LAT)", 20),
    lat_fall_setup=("tsu(LAT)", 20),
    lat_hold=("th(LAT)", 20),
    lat_high=("tw(LAT)", 50),
    lat_low=("tw(LAT)", 50),
)
CLOCK_MHZ, DOUBLE_EDGE_MHZ, CLOCK_WIDTH_NS = 24, 12, 20
DETECTION_DCK_MHZ, DETECTION_GCK_MHZ = 2.5, (1, 4)


class Al5958qModel(Model):
    """Outputs are in shift order: R15, G15, B15, R14, ... B0.

    `thresholds` holds the volts of the last detection read out, by data pin, chip and colour.
    """

    outputs = OUTPUTS
    takes_any_depth = True
    sources = (
        {"": "its datasheet"}
        | each_from("second-hand", "commands a frame", "blocks a frame", "LAT length")
        | habits("start mark within a cycle", "mode change within a cycle", EvenCounts.RULE)
    )

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        super().__init__(hardware, rules)
        rules, facts = self.rules, hardware.facts
        self._start_lat = facts.get("start_lat", START_LAT)
        self._latch_lat = facts.get("latch_lat", 0)
        self._port = ShiftChain(rules, PORT, hardware.pins, hardware.chips, BLOCK_BITS, False)
        self._instruction_hold = Spacing(rules, "th(CM)", 20)
        self._dck = ClockCheck(rules, "DCK", CLOCK_WIDTH_NS)
        self._gck = ClockCheck(rules, "GCK", CLOCK_WIDTH_NS)
        self._watchdog = Watchdog(rules)
        working = ~defective(hardware, OUTPUTS, "open", "short")
        working[:, switched_lines(hardware) :] = False
        self._scanner = LineScanner(self.rules, working)
        self.thresholds: NDArray[np.float64] | None = None

        self._incoming = power_up_memory((hardware.pins, MEMORY_LINES, hardware.chips, OUTPUTS))
        self._clocks = self._pulses = 0
        self._pulses_at_lat: deque[int] = deque()
        self._cut_short: tuple[int, int] | None = None
        self._reset(0)

    @property
    def longest_lit(self) -> int:
        """The longest time that one line was lit without a break, detection included, in ps."""
        return self._scanner.longest_lit

    def output_currents(self) -> NDArray[np.float64]:
        return np.tile(self.registers.milliamps(SOME_REXT), CHANNELS)[:, None]

    def feed(self, trace: Trace) -> dict[str, Wire]:
        self._trace, self._now = trace, trace.start
        gck, lat = trace["gck"], trace["lat"]
        self._pulses_at_lat += (self._pulses + np.searchsorted(gck.rises, lat.rises)).tolist()
        self._pulses += len(gck.rises)
        self._instruction_hold.feed(trace["dck"].rises, lat.falls)
        answer = self._port.feed(trace, self._obey)
        self._catch_up(trace.end)
        return answer

    def _reset(self, time: int) -> None:
        self.registers = CommandRegisters(self.hardware)
        self._commands, self._blocks, self._frame_intact = GROUP, 0, False
        self._detection: Procedure | None = None
        self._reading = False
        self._shown: NDArray[np.uint16] | None = None
        self._scanner.start(time, None, None)
        self._scanner.set_awake(time, self.registers.awake)

    @property
    def _mode(self) -> LineMode | None:
        # The user's facts describe the normal commands, not those of detection.
        facts = {} if self._detection else self.hardware.facts
        mode = self.registers.mode(facts.get("line_counts"))
        if mode and facts.get("cut_cycle"):
            # A guess: any half of a cycle's sections holds half of each level, less its last bit.
            return replace(mode, grey_bits=min(mode.grey_bits, facts["grey_bits"]))
        return mode

    def _catch_up(self, time: int) -> None:
        """Let the clocks run, before a LAT pulse changes what they do."""
        if time <= self._now:
            return
        if self._reading:
            clocks = self._trace["dck"].between(self._now, time).rises
            left = FLAG_BITS * self.hardware.chips - self._clocks
            if len(clocks) >= left:
                self._run(int(clocks[left - 1]) + 1)
                self._reading, self._clocks = False, 0
        self._run(time)

    def _run(self, time: int) -> None:
        start, self._now = self._now, time
        dck, gck, lat = (self._trace[name].between(start, time) for name in ("dck", "gck", "lat"))
        self._clocks += len(dck.rises)
        self._check_clocks(dck, gck, lat)
        resets = self._watchdog.feed(gck.edges, start, time)
        end = resets[0] if resets and self.registers.watchdog_enabled else time
        if self.glow is not None:
            self._scanner.foresee(self.glow, gck.between(start, end), start, end)
        self.cycles += self._scanner.feed(gck.between(start, end), end)
        if self._scanner.lines_scanned:
            self._blame_mark()
        if end < time:
            self._reset(end)

    def _check_clocks(self, dck: Wire, gck: Wire, lat: Wire) -> None:
        detecting = self._detection or self._reading
        slowest, fastest = DETECTION_GCK_MHZ
        if not detecting:
            fastest = DOUBLE_EDGE_MHZ if self.registers.both_edges else CLOCK_MHZ
        data = self._dck.feed(dck.edges, CLOCK_MHZ, False, lat.falls)
        grey = self._gck.feed(gck.edges, fastest, False, lat.falls)
        if detecting:
            for name, bursts, mhz in (("DCK", data, DETECTION_DCK_MHZ), ("GCK", grey, slowest)):
                rates, slack = US / bursts.lengths, mhz**2 * self.rules.resolution / US
                rule = f"F{name} in detection"
                self.rules.check(rule, "min", mhz, rates, bursts.ends, "MHz", slack)

    def _obey(self, latch: Latch) -> Bits | None:
        time, chips = latch.fall, self.hardware.chips
        self._catch_up(time)
        if self._reading:
            self.rules.check("error flag bits", "min", FLAG_BITS * chips, self._clocks, time)
            self._reading = False
        message = self._decode(latch)
        self._clocks = 0

        opens_group = message.kind is Kind.COMMAND and self._commands in (0, GROUP)
        if opens_group and not self._detection and not message.words.any():
            self._detection = Procedure(self.hardware, self.rules, message)
            self._shown = self._cut_short = None
            self._blocks = 0
            self._scanner.start(time, None, None)
        self._blame_mark()
        if self._detection and not self._detection.accepts(message):
            self._detection, self._commands, self._frame_intact = None, GROUP, False
            if message.kind not in (Kind.MARK, Kind.READ_OUT):
                return None

        match message.kind:
            case Kind.MARK:
                self._mark(time)
            case Kind.COMMAND:
                self._command(message)
            case Kind.BLOCK if not self._detection:
                self._block(message)
            case Kind.READ_OUT:
                return self._read_out(time)
        return self._register_for_next(latch)

    def _register_for_next(self, latch: Latch) -> Bits | None:
        """A chain only works if each chip passes on as many bits as it is about to take."""
        expected = self._detection.expected if self._detection else None
        is_command = self._commands < GROUP or expected in (Kind.COMMAND, Kind.MARK)
        bits = COMMAND_BITS if is_command else BLOCK_BITS
        pins, chips, held = latch.bits.shape
        return None if held == bits else np.zeros((pins, chips, bits), bool)

    def _decode(self, latch: Latch) -> Message:
        pins, chips = self.hardware.pins, self.hardware.chips
        kind = self._kind(latch.edges, latch.fall)
        length = chips * (OUTPUTS if kind is Kind.BLOCK else 3)
        words = np.pad(latch.words.reshape(pins, -1), ((0, 0), (length, 0)))[:, -length:]
        if kind is Kind.BLOCK and self.hardware.facts.get("block_order") == "channel":
            words = words.reshape(pins, CHANNELS, chips, 3).swapaxes(1, 2)
        pulses = self._pulses_at_lat.popleft() if latch.rise != NEVER else 0
        gck_high = bool(self._trace["gck"].before(np.array([latch.fall]))[0])
        return Message(kind, latch.fall, words.reshape(pins, chips, -1), pulses, gck_high)

    def _kind(self, edges: int, time: int) -> Kind:
        expected = self._detection.expected if self._detection else None
        command, block = (bits * self.hardware.chips for bits in (COMMAND_BITS, BLOCK_BITS))
        if edges == self._latch_lat and self._clocks in (command, block):
            return Kind.COMMAND if self._clocks == command else Kind.BLOCK
        if expected is Kind.EMPTY and self._clocks == edges in (0, self._latch_lat):
            return Kind.EMPTY
        if edges == READ_OUT_LAT and (expected is Kind.READ_OUT or edges != self._start_lat):
            return Kind.READ_OUT
        if edges == self._start_lat or (expected and edges == START_LAT):
            return Kind.MARK
        if edges != self._latch_lat:
            meant = self._latch_lat if self._clocks in (command, block) else self._start_lat
            self.rules.check("LAT length", "exactly", meant, edges, time, "edges")
        elif self._commands < GROUP:
            self.rules.check("bits a command", "exactly", command, self._clocks, time)
        else:
            self.rules.check("bits a block", "exactly", block, self._clocks, time)
        self._commands, self._frame_intact = GROUP, False
        return Kind.UNKNOWN

    def _mark(self, time: int) -> None:
        check, mode = self.rules.check, self._mode
        if self._shown is not None:
            self._cut_short = self._scanner.position, time
        if self._frame_intact and self._commands:
            check("commands a frame", "exactly", GROUP, self._commands, time)
        if self._frame_intact and self._blocks and mode:
            check("blocks a frame", "exactly", mode.lines, self._blocks, time)
            if self._blocks == mode.lines:
                self._shown = self._incoming.copy()
        self._commands, self._blocks, self._frame_intact = 0, 0, True
        # Detection lights the panel too, and its white frame stays until another is shown.
        lit = self._shown is not None or self._detection or self._scanner.mode
        self._scanner.start(time, mode if lit else None, self._shown)
        self._check_configuration(time)

    def _blame_mark(self) -> None:
        """A mark may cut a cycle short if detection follows, so its verdict waits until now."""
        if self._cut_short:
            self.rules.check("start mark within a cycle", "max", 0, *self._cut_short, "counts")
            self._cut_short = None

    def _command(self, message: Message) -> None:
        check, time, scanner = self.rules.check, message.time, self._scanner
        if self._commands == GROUP and not self._detection:
            check("start mark before commands", "min", 1, 0, time)
            self._frame_intact = False
            return
        self._commands = self._commands % GROUP + 1
        self.registers.write(self._commands, message.words)
        scanner.set_awake(time, self.registers.awake)
        mode = self._mode
        if not self._detection and self._commands == 1:
            check("R CMD1[9:8]", "min", 1, (message.words[..., 0] >> 8 & 3).min(), time)
        if scanner.mode and scanner.mode != mode:
            if self._shown is not None:
                check("mode change within a cycle", "max", 0, scanner.position, time, "counts")
            scanner.start(time, mode, self._shown)
        self._check_configuration(time)

    def _block(self, message: Message) -> None:
        self.rules.check("commands a frame", "exactly", GROUP, self._commands, message.time)
        if self._commands < GROUP:
            self._commands, self._frame_intact = GROUP, False
        if self._blocks < MEMORY_LINES:
            self._incoming[:, self._blocks] = message.words
        self._blocks += 1

    def _read_out(self, time: int) -> Bits:
        detection, self._detection = self._detection, None
        self._reading = detection is not None
        self.rules.check("detection before read-out", "min", 1, self._reading, time)
        if detection is None:
            return np.zeros((self.hardware.pins, self.hardware.chips, FLAG_BITS), bool)
        self.thresholds = detection.thresholds
        return detection.flags(self._scanner.lines_scanned, time)

    def _check_configuration(self, time: int) -> None:
        """What the registers must hold while the outputs run."""
        if self._scanner.mode:
            self.registers.check_currents(self.rules, time)
            if self._shown is not None:
                self.registers.check_picture(self.rules, self._scanner.mode, time)
