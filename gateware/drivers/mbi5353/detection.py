"""The MBI5353's compulsory error detection, line by line, and its register read-back."""

from collections.abc import Iterator

from scanlight.gateware.drivers.parts.chain_port import HALT_SCAN, NEXT_ROW, START_SCAN, ChainPort
from scanlight.gateware.drivers.parts.sequencer import Program, jump
from scanlight.gateware.drivers.planning.detection import (
    ChainFinding,
    Detection,
    Readout,
    led_findings,
    register_findings,
    rgb_output_name,
)
from scanlight.gateware.drivers.planning.registers import Registers

# Commands, by the clock edges under LE.
STOP, READ_BANKS, TESTS = 1, (5, 6, 7, 8), {"open": 9, "short": 13}
T_ERR_C, T_PD2 = 700, 50


class Mbi5353Detection(Detection):
    needs_off = ("power_saving",)

    @property
    def words(self) -> int:
        return (
            self._echo_words + (len(READ_BANKS) + len(TESTS) * self.chain.lines) * self._chain_words
        )

    def output_name(self, output: int) -> str:
        return f"OUT{rgb_output_name(output)}"

    def steps(self, port: ChainPort) -> Program:
        read = [port.wait(T_PD2), port.listen(self._chain_words)]
        program: Program = [HALT_SCAN, *self._echo_steps(port)]
        for command in READ_BANKS:
            program += [port.command(command), *read]
        program += [jump("test line"), "next line", NEXT_ROW, HALT_SCAN, "test line"]
        for command in TESTS.values():
            program += [port.command(command), port.wait(T_ERR_C), port.command(STOP), *read]
        return [*program, jump("next line", when="more_rows"), NEXT_ROW, HALT_SCAN, START_SCAN]

    def findings(self, readout: Readout, registers: Registers, pin: int) -> Iterator[ChainFinding]:
        if fault := self._echo_fault(readout):
            yield fault
            return
        chain = self.chain
        held = readout.numbers(len(READ_BANKS), chain.chips, 3)
        for word in range(3):
            # The top of a bank's first word is its code, which a chip need not give back.
            mask = 0x3FFF if word == 0 else 0xFFFF
            name = f"global{word + 1}"
            yield from register_findings(name, held[0, :, word] & mask, registers[name][0] & mask)
            if registers["write_color_banks"][0]:
                name = f"color{word + 1}"
                for bank, written in enumerate(registers[name], 1):
                    yield from register_findings(name, held[bank, :, word] & mask, written & mask)

        flags = readout.bits(chain.lines, len(TESTS), chain.chips, 48)
        for number, kind in enumerate(TESTS):
            yield from led_findings(kind, flags[:, number] == self.options[f"{kind}_bit"])
