"""The AL5887's fault flags, and its register read-back."""

from collections.abc import Iterator

import numpy as np

from scanlight.gateware.drivers.parts.bus_driver import BusPort, Source, constant, stored
from scanlight.gateware.drivers.parts.sequencer import Step
from scanlight.gateware.drivers.planning.detection import (
    OWN_TEST_STATE,
    ChainFinding,
    Detection,
    Readout,
    led_findings,
    register_findings,
)
from scanlight.gateware.drivers.planning.registers import Register, Registers
from scanlight.gateware.panel import Panel

CONFIG1, LED_CONFIG0, FLAG, MASK_AND_CLR, OPEN_FAULT0 = 0x01, 0x02, 0x65, 0x68, 0x76
FAULT_BYTES = 5
FLAG_PRE_OTP, FLAG_PRE_UVLO, FLAG_POR = 0x04, 0x08, 0x10

# The runs of registers that hold settings, as first address and length.
_MASK_RUNS = ((0x6A, 8), (0x74, 2))
SETTING_RUNS = ((0x00, 4), (0x66, 3), *_MASK_RUNS)

# At addresses that the chip does not use: 68h with its clear bits, and 01h as a test needs it.
_CLEARING, _TEST_CONFIG1 = 0x69, 0x72
_CLEAR_BITS = 0x03
REGISTERS = (
    Register("_clearing", (_CLEARING,), (0,)),
    Register("_test_config1", (_TEST_CONFIG1,), (0,)),
    OWN_TEST_STATE,
)

# Faults show only above 3% duty, so all LEDs get 6% for the longest wait: 32 periods at 26 kHz.
_ALL_BANKED_AND_DIM = (0xFF, 0x0F, 0xFF, 0x10, 0x10, 0x10)
_LONGEST_WAIT_NS = 1.3e6


def with_test_words(registers: Registers) -> Registers:
    lit = registers.with_fields({"led_global_off": 0})
    clearing = registers["mask_and_clr"][0] | _CLEAR_BITS
    return registers.with_fields({"_clearing": clearing, "_test_config1": lit["device_config1"]})


def clear_flags(port: BusPort, device: int, then: Source) -> list[Step]:
    """The datasheet does not say that the clear bits fall by themselves."""
    clear = port.write(device, MASK_AND_CLR, stored(_CLEARING))
    return [*clear, *port.write(device, MASK_AND_CLR, then)]


class Al5887Detection(Detection):
    _ADDRESSES = tuple(first + n for first, count in SETTING_RUNS for n in range(count))

    @property
    def words(self) -> int:
        return self.chain.chips * (len(self._ADDRESSES) + 1 + 2 * FAULT_BYTES) // 2

    def output_name(self, output: int) -> str:
        return f"OUT{output}"

    def refusals(self, registers: Registers, panel: Panel) -> Iterator[str]:
        if not registers["chip_en"][0]:
            yield "the chips are asleep: run `scanlight set sleep=off` first"
        if registers["led_global_off"][0] and not registers[OWN_TEST_STATE.name][0]:
            yield "led_global_off would hide every fault: set it to 0, or flash the board again"

    def steps(self, port: BusPort) -> list[Step]:
        """The chips need a frame afterwards."""
        steps = []
        for device in range(port.devices):
            steps += port.probe(device, 0x00)
            for first, count in SETTING_RUNS:
                steps += port.read(device, first, count, capture=1)
            steps += port.read(device, FLAG, capture=1)

            for first, count in _MASK_RUNS:
                steps += port.write(device, first, *[constant(0)] * count)
            steps += clear_flags(port, device, then=constant(0))
            steps += port.write(device, LED_CONFIG0, *map(constant, _ALL_BANKED_AND_DIM))
            steps += port.write(device, CONFIG1, stored(_TEST_CONFIG1))
            steps.append(port.wait(_LONGEST_WAIT_NS))
            steps += port.write(device, CONFIG1, *map(stored, range(CONFIG1, CONFIG1 + 3)))

            steps += port.read(device, OPEN_FAULT0, 2 * FAULT_BYTES, capture=1)
            steps += [*clear_flags(port, device, then=stored(MASK_AND_CLR)), port.report(device)]
        return steps

    def findings(self, readout: Readout, registers: Registers, pin: int) -> Iterator[ChainFinding]:
        chips, settings = self.chain.chips, len(self._ADDRESSES)
        held = readout.numbers(chips, settings + 1 + 2 * FAULT_BYTES, width=8)
        names = {each.addresses[0]: each.name for each in registers.registers}
        for column, address in enumerate(self._ADDRESSES):
            yield from register_findings(names[address], held[:, column], registers.words[address])

        for kind, flag, detail in (
            ("thermal", FLAG_PRE_OTP, "the junction went above 145 °C"),
            ("undervoltage", FLAG_PRE_UVLO, "its supply fell below 2.3 V"),
            ("power_on", FLAG_POR, "it was powered up again after the board"),
        ):
            for chip in np.flatnonzero(held[:, settings] & flag).tolist():
                yield ChainFinding(kind, chip, detail=detail)

        fault_bytes = held[:, settings + 1 :].astype(np.uint8).reshape(1, chips, 2, FAULT_BYTES)
        faulty = np.unpackbits(fault_bytes, axis=-1, count=36, bitorder="little").astype(bool)
        yield from led_findings("open", faulty[:, :, 0])
        yield from led_findings("short", faulty[:, :, 1])
