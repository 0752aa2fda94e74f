"""The AL5887's fault flags, and its register read-back."""

from collections.abc import Iterator

import numpy as np

from scanlight.gateware.drivers.parts.bus_driver import BusPort, constant, stored
from scanlight.gateware.drivers.parts.sequencer import Step
from scanlight.gateware.drivers.planning.detection import (
    ChainFinding,
    Detection,
    Readout,
    led_findings,
    register_findings,
)
from scanlight.gateware.drivers.planning.registers import Registers

LED_CONFIG0, FLAG, MASK_AND_CLR, OPEN_FAULT0 = 0x02, 0x65, 0x68, 0x76
FAULT_BYTES = 5
FLAG_PRE_OTP, FLAG_PRE_UVLO, FLAG_POR = 0x04, 0x08, 0x10

# The runs of registers that hold settings, as first address and length.
SETTING_RUNS = ((0x00, 4), (0x66, 3), (0x6A, 8), (0x74, 2))
# An address that the chip does not use. The register memory keeps 68h there, with its clear bits.
CLEARING = 0x69

# Faults show only above 3% duty, so all LEDs get 6% for the longest wait: 32 periods at 26 kHz.
_ALL_BANKED_AND_DIM = (0xFF, 0x0F, 0xFF, 0x10, 0x10, 0x10)
_LONGEST_WAIT_NS = 1.3e6


def clear_flags(port: BusPort, device: int) -> list[Step]:
    return port.write(device, MASK_AND_CLR, stored(CLEARING))


class Al5887Detection(Detection):
    _ADDRESSES = tuple(first + n for first, count in SETTING_RUNS for n in range(count))

    @property
    def words(self) -> int:
        return self.chain.chips * (len(self._ADDRESSES) + 1 + 2 * FAULT_BYTES) // 2

    def output_name(self, output: int) -> str:
        return f"OUT{output}"

    def steps(self, port: BusPort) -> list[Step]:
        """The chips need a frame afterwards."""
        steps = []
        for device in range(port.devices):
            steps += port.probe(device, 0x00)
            for first, count in SETTING_RUNS:
                steps += port.read(device, first, count, capture=1)
            steps += [*port.read(device, FLAG, capture=1), *clear_flags(port, device)]
            steps += port.write(device, LED_CONFIG0, *map(constant, _ALL_BANKED_AND_DIM))
            steps.append(port.wait(_LONGEST_WAIT_NS))
            steps += port.write(device, LED_CONFIG0, stored(LED_CONFIG0), stored(LED_CONFIG0 + 1))
            steps += port.read(device, OPEN_FAULT0, 2 * FAULT_BYTES, capture=1)
            steps += [*clear_flags(port, device), port.report(device)]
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
