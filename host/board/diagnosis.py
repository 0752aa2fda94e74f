"""Running the chips' fault detection, and placing what it finds in the picture."""

from dataclasses import dataclass

import numpy as np

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.detection import ChainFinding, Detection, Readout
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.gateware.protocol import CAPTURE_WORDS, TEST_PIN_BITS, Area, Flag, Op
from scanlight.host.errors import ScanlightError
from scanlight.host.frames.settings import Settings
from scanlight.host.link.link import Link
from scanlight.host.panels.description import Description
from scanlight.host.panels.layout import Layout
from scanlight.host.progress import warn


@dataclass(frozen=True)
class Fault:
    """`x`, `y` and `color` are None for a chip's or a wire's fault, and `chip` for a wire's.

    Chips count from the far end of the chain on `data_pin`. `output` is the chip's pin.
    """

    x: int | None
    y: int | None
    color: str | None
    kind: str
    chip: int | None
    data_pin: int
    output: str | None
    detail: str


def diagnose(link: Link, described: Description, layout: Layout, settings: Settings) -> list[Fault]:
    panel, chain, chip = described.panel, described.chain, CHIPS[described.panel.chip]
    if chip.detection is None:
        raise ScanlightError(f"no fault read-out is documented for the {chip.name}")
    if not described.test_words:
        raise ScanlightError(
            "this bitstream has no return wire: see `do` in the panel file, and `scanlight plan`"
        )
    registers = Registers(chip.registers, settings.registers)
    detection = chip.detection(chain, chip.read_options(panel.options))
    if settings.sleep:
        raise ScanlightError("the chips are asleep: run `scanlight set sleep=off` first")
    for refusal in detection.refusals(registers, panel):
        raise ScanlightError(refusal)
    for omission in detection.omissions(registers):
        warn("not tested: %s", omission)
    if unheard := [f"d{pin}" for pin in range(chain.pins) if pin not in described.do_pins]:
        warn("not tested, since the panel file has no return wire for them: %s", ", ".join(unheard))

    faults = []
    for pin in described.do_pins:
        readout = Readout(_captured(link, pin, described.test_words))
        findings = list(detection.findings(readout, registers, pin))
        if described.devices:
            findings = _without_missing(findings, described.devices, link.query().missing_devices)
        faults += _placed(findings, layout, detection, pin)
    link.wait_until(lambda reply: not reply.has(Flag.LOADING))
    return sorted(faults, key=lambda fault: (fault.y is not None, fault.y or 0, fault.x or 0))


def _captured(link: Link, pin: int, words: int) -> bytes:
    captured = b""
    for window, first in enumerate(range(0, words, CAPTURE_WORDS)):
        link.deliver(Op.TEST, argument=window << TEST_PIN_BITS | pin)
        link.wait_until(lambda reply: not reply.has(Flag.TESTING))
        captured += link.read(Area.CAPTURE, 2 * min(CAPTURE_WORDS, words - first))
    return captured


def _without_missing(
    findings: list[ChainFinding], devices: list[str], missing: int
) -> list[ChainFinding]:
    """What a silent device seemed to send means nothing."""
    absent = [number for number in range(len(devices)) if missing >> number & 1]
    return [ChainFinding("missing", n, detail=f"{devices[n]} does not answer") for n in absent] + [
        finding for finding in findings if finding.chip not in absent
    ]


def _placed(
    findings: list[ChainFinding], layout: Layout, detection: Detection, pin: int
) -> list[Fault]:
    chain, shape = detection.chain, layout.shape
    lane, color = divmod(pin, chain.pins_per_lane)
    outputs = layout.outputs[lane, ..., color :: chain.pins_per_lane]
    outputs = outputs.reshape(chain.lines, chain.chips, -1)

    faults = []
    for each in findings:
        if each.output is None:
            faults.append(Fault(None, None, None, each.kind, each.chip, pin, None, each.detail))
        # A spare output has no LED, and so reads as open.
        elif (index := outputs[each.line, each.chip, each.output]) < np.prod(shape):
            y, x, color = map(int, np.unravel_index(index, shape))
            name, output = (
                "mono" if shape[2] == 1 else "rgb"[color],
                detection.output_name(each.output),
            )
            faults.append(Fault(x, y, name, each.kind, each.chip, pin, output, each.detail))
    return faults
