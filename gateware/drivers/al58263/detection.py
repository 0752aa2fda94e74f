"""The AL58263's error detection mode, and its read-back."""

from collections.abc import Iterator

import numpy as np

from scanlight.gateware.drivers.parts.chain_port import HALT_SCAN, NEXT_ROW, ChainPort, holding
from scanlight.gateware.drivers.parts.sequencer import STEP_CYCLES, Program, Step, jump
from scanlight.gateware.drivers.planning.detection import (
    ChainFinding,
    Detection,
    Readout,
    led_findings,
    register_findings,
)
from scanlight.gateware.drivers.planning.registers import Registers

# Commands by the clock edges under LAT, and instructions by the pulses on DI after ENTER.
READ, RETURN, ENTER = 6, 8, 14
OPEN, SHORT, GROUND, THERMAL, SLEEP, REXT = 2, 4, 6, 8, 12, 14
T_PLS, T_ERR, T_PD = 250, 180, 55
READ_WORDS = 17


def instruction(port: ChainPort, pulses: int) -> list[Step]:
    half = Step(wait=max(0, port.clock.cycles(T_PLS / 2) - STEP_CYCLES))
    pulse = [*holding([half], force_data=1), half]
    down_the_chain = port.wait(T_PD * port.chain.chips)
    under_lat = [Step(), port.clocks(ENTER), half, *pulse * pulses, down_the_chain]
    return holding(under_lat, force_lat=1)


class Al58263Detection(Detection):
    needs_off = ("power_saving", "sleep_mode")

    @property
    def words(self) -> int:
        return self._echo_words + (READ_WORDS + 3 + 2 * self.chain.lines) * self.chain.chips

    def output_name(self, output: int) -> str:
        return f"OUT{15 - output}"

    def omissions(self, registers: Registers) -> Iterator[str]:
        if not all(registers["gck_watchdog"]):
            yield "a lost grey clock, since gck_watchdog is off"

    def steps(self, port: ChainPort) -> Program:
        """From row 0, with zeros latched and the grey clock at rest, and back to that."""
        back = [port.command(RETURN)] if self.options["return_after_test"] else []

        def test(pulses: int) -> list[Step]:
            return [
                *instruction(port, pulses),
                port.wait(T_ERR),
                port.listen(self.chain.chips),
                *back,
            ]

        read_back = [
            port.command(READ),
            port.wait(T_ERR),
            port.listen(READ_WORDS * self.chain.chips),
        ]
        program: Program = [*self._echo_steps(port), *read_back, port.command(RETURN)]
        program += [*test(THERMAL), *test(REXT), *test(GROUND)]
        program += [jump("test row"), "test next row", NEXT_ROW, HALT_SCAN, "test row"]
        program += [*test(OPEN), *test(SHORT), jump("test next row", when="more_rows")]
        return [*program, NEXT_ROW, HALT_SCAN]

    def findings(self, readout: Readout, registers: Registers, pin: int) -> Iterator[ChainFinding]:
        if fault := self._echo_fault(readout):
            yield fault
            return
        chips, lines = self.chain.chips, self.chain.lines
        held = readout.numbers(chips, READ_WORDS)[:, self.options["command_read_at"]]
        yield from register_findings("cmd", held, registers["cmd"][pin % self.chain.pins_per_lane])

        thermal, rext, ground = ~readout.bits(3, chips, 16)
        for kind, faulty, detail in (
            ("thermal", thermal[:, 0], "the junction is above 155 °C"),
            ("watchdog", thermal[:, -1], "no grey clock reaches it"),
            ("rext", rext[:, 0], "its REXT pin is open or shorted"),
        ):
            for chip in np.flatnonzero(faulty).tolist():
                yield ChainFinding(kind, chip, detail=detail)

        # A grounded output spoils its whole column, and also fails the open test.
        by_line = ~readout.bits(lines, 2, chips, 16)
        yield from led_findings("ground", np.broadcast_to(ground, (lines, chips, 16)))
        yield from led_findings("open", by_line[:, 0] & ~ground)
        yield from led_findings("short", by_line[:, 1])
