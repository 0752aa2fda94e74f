"""The AL5958Q's open and short detection: the three waveforms of figures 10 and 12."""

from collections.abc import Iterator

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.al5958q.law import I_OUTN, LAW
from scanlight.gateware.drivers.parts.chain_port import ChainPort, holding
from scanlight.gateware.drivers.parts.sequencer import Step
from scanlight.gateware.drivers.planning.detection import (
    OWN_TEST_STATE,
    ChainFinding,
    Detection,
    Readout,
    led_findings,
    rgb_output_name,
)
from scanlight.gateware.drivers.planning.registers import Register, Registers, slot
from scanlight.gateware.panel import Panel

KINDS = ("short", "open")
START, READ_OUT = 4, 8
MEMORY_LINES = 32
# The procedure scans all 32 lines, with sections of 512 and no added dark time.
LINE_COUNTS = 512 + 30
LEAST_DCK_HZ, MOST_GCK_HZ, LEAST_GAIN = 2.5e6, 4e6, 0x0F
# Seconds: nine tenths of the watchdog's time.
LONGEST_REST = 0.9e-3

TEST_CMD3, RESET_CMD2, RESET_THIRDS, TEST_CMD1, TEST_CMD2 = 7, 8, (9, 10, 11), 12, (13, 14)

_WORDS = {
    RESET_CMD2: (0x0008,) * 3,
    **{n: (word,) * 3 for n, word in zip(RESET_THIRDS, (0x4000, 0x8001, 0xC800), strict=True)},
    TEST_CMD1: (0x7D40, 0x7D40, 0x7D4F),
    **dict.fromkeys((*TEST_CMD2, TEST_CMD3), (0,) * 3),
}
REGISTERS = (
    *(Register(f"_test{n}", slot(n), words) for n, words in _WORDS.items()),
    OWN_TEST_STATE,
)


def slow_period(clock: Clock) -> int:
    """The procedure's grey clock is from 1 to 4 MHz, and the scanner needs a power of two."""
    return 1 << (clock.period(MOST_GCK_HZ) - 1).bit_length()


def with_test_words(registers: Registers) -> Registers:
    """The tests' CMD2 hold the kind of test in bits 3:2, and the user's level below it."""
    words = {
        f"_test{number}": [kind << 2 | level for level in registers["detection_level"]]
        for kind, number in enumerate(TEST_CMD2)
    }
    return registers.with_fields(words | {f"_test{TEST_CMD3}": _test_gains(registers)})


def _test_gains(registers: Registers) -> tuple[int, ...]:
    return tuple(max(gain, LEAST_GAIN) for gain in registers["gain"])


class Al5958qDetection(Detection):
    needs_off = ("sleep_mode",)

    @property
    def words(self) -> int:
        return len(KINDS) * self._flag_words + self._echo_words

    @property
    def _flag_words(self) -> int:
        return MEMORY_LINES * self._chain_words

    def output_name(self, output: int) -> str:
        return rgb_output_name(output)

    def refusals(self, registers: Registers, panel: Panel) -> Iterator[str]:
        yield from super().refusals(registers, panel)
        gains = _test_gains(registers)
        if gains != registers["cmd3"] and not registers[OWN_TEST_STATE.name][0]:
            yield "this bitstream would test with a cmd3 outside 000F to 003F: flash it again"
        if gains != registers["gain"] and (line := LAW.switch_current(gains, panel)) > I_OUTN:
            yield (
                f"the test needs a gain of {LEAST_GAIN}, which could put {line / 1000:.3g} A "
                f"through a row switch of {I_OUTN / 1000:g} A: check rext and switches_per_line"
            )

    def obstacle(self, port: ChainPort) -> str | None:
        if port.clock.rate(port.shift.slow_period) <= LEAST_DCK_HZ:
            return "detection needs a data clock above 2.5 MHz"
        if port.seconds(*self._first_waveform(port, TEST_CMD2[0])) > LONGEST_REST:
            return "with a chain this long, detection would rest GCK until the watchdog bites"
        return None

    def steps(self, port: ChainPort) -> list[Step]:
        """From a halted scan on. The chips need all their commands and a frame afterwards."""
        latch_lat, mark = self.options["latch_lat"], port.command(START)
        one_pulse = [Step({"slow_gck": 1}), Step(wait=port.scan.slow_period)]
        white = holding([port.zeros(1, latch_lat, depth=self.chain.channels)], force_data=1)
        line_time = LINE_COUNTS * port.clock.seconds(port.scan.slow_period) * 1e9
        all_lines = [port.wait(line_time * MEMORY_LINES / 8)] * 8

        steps = []
        for cmd2 in TEST_CMD2:
            commands = [port.write(number, latch_lat) for number in (TEST_CMD1, cmd2, TEST_CMD3)]
            third = [mark, *commands, *white, port.bare_latches(MEMORY_LINES - 1), *all_lines] * 2
            read = [port.command(READ_OUT), port.wait(100), port.listen(self._flag_words)]
            steps += [*self._first_waveform(port, cmd2), *[mark, *one_pulse] * 8]
            steps += [*holding(third + read, slow_gck=1), Step(wait=port.scan.slow_period)]
        # After a start mark each chip passes on 48 bits, those of one command.
        echo = [port.command(self.options["start_lat"]), *self._echo_steps(port)]
        return [*steps, *holding(echo, slow_gck=1), Step(wait=port.scan.slow_period)]

    def _first_waveform(self, port: ChainPort, cmd2: int) -> list[Step]:
        latch_lat, mark = self.options["latch_lat"], port.command(self.options["start_lat"])
        steps = []
        for third in RESET_THIRDS:
            steps += [mark, port.zeros(1, latch_lat)]
            steps += [port.write(RESET_CMD2, latch_lat), port.write(third, latch_lat)]
        return [
            *steps,
            mark,
            *(port.write(number, latch_lat) for number in (TEST_CMD1, cmd2, TEST_CMD3)),
        ]

    def findings(self, readout: Readout, registers: Registers, pin: int) -> Iterator[ChainFinding]:
        flags = readout.bits(len(KINDS), self.chain.chips, 48, MEMORY_LINES)
        if fault := self._echo_fault(readout):
            yield fault
            return
        for kind, faulty in zip(KINDS, flags, strict=True):
            by_line = faulty.transpose(2, 0, 1)[::-1]
            yield from led_findings(kind, by_line[: self.chain.lines])
