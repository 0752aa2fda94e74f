"""The AL5958Q's open and short detection: the steps of figures 10 and 12, and the error flags."""

from dataclasses import dataclass
from enum import Enum, auto
from math import inf

import numpy as np
from numpy.typing import NDArray

from scanlight.host.virtual.models.al5958q.registers import GAIN, SWITCHES
from scanlight.host.virtual.models.base import Hardware
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.parts.shift_chain import Bits, Words
from scanlight.host.virtual.models.rules import Rules

OUTPUTS = 48
MEMORY_LINES = 32
OPEN_TEST, LEVEL = 0x4, 0x3
LEAST_CMD3 = 0x000F


class Kind(Enum):
    """What a LAT pulse means."""

    MARK = auto()
    COMMAND = auto()
    BLOCK = auto()
    EMPTY = auto()
    READ_OUT = auto()
    UNKNOWN = auto()


@dataclass(frozen=True, eq=False)
class Message:
    """A LAT pulse that fell at `time`. `pulses` is how often GCK had risen when it began."""

    kind: Kind
    time: int
    words: Words
    pulses: int
    gck_high: bool


@dataclass(frozen=True)
class ProcedureStep:
    """The `free` bits of `words` may be anything. `pulses` bounds GCK since the last mark."""

    waveform: int
    name: str
    kind: Kind
    words: tuple[int, ...] = ()
    free: int = 0
    pulses: tuple[float, float] = (0, inf)
    optional: bool = False


def _steps() -> list[ProcedureStep]:
    def command(waveform: int, number: int, *words: int, free: int = 0) -> ProcedureStep:
        pulses = (0, 0 if waveform == 1 else inf)
        return ProcedureStep(waveform, f"CMD{number}", Kind.COMMAND, words, free, pulses)

    def mark(waveform: int, least: float, most: float) -> ProcedureStep:
        return ProcedureStep(waveform, "start mark", Kind.MARK, (), 0, (least, most), waveform == 1)

    def set_up(waveform: int) -> list[ProcedureStep]:
        return [
            command(waveform, 1, 0x7D40, 0x7D40, 0x7D4F),
            command(waveform, 2, 0, free=OPEN_TEST | LEVEL),
            command(waveform, 3, 0, free=GAIN),
        ]

    steps = []
    for number, word in ((4, 0x4000), (5, 0x8001), (6, 0xC800)):
        steps += [command(1, 1, 0), command(1, 2, 8), command(1, number, word), mark(1, 0, 0)]
    steps += [*set_up(1), mark(2, 0, 0), *7 * [mark(2, 1, 1)]]
    white = [
        ProcedureStep(3, "block", Kind.BLOCK, (0xFFFF,)),
        *31 * [ProcedureStep(3, "32 LAT", Kind.EMPTY)],
    ]
    steps += 2 * [mark(3, 1, inf), *set_up(3), *white]
    return [*steps, ProcedureStep(3, "read-out", Kind.READ_OUT)]


STEPS = _steps()


def switched_lines(hardware: Hardware) -> int:
    """How many of the panel's lines have a row switch."""
    return min(hardware.lines, SWITCHES * hardware.chips)


class Procedure:
    """Follows one detection, from its `first` command up to the read-out."""

    def __init__(self, hardware: Hardware, rules: Rules, first: Message) -> None:
        self._hardware, self._rules = hardware, rules
        self._done = 0
        self._pulses_at_mark = first.pulses
        self._cmd2: Words | None = None

    @property
    def expected(self) -> Kind:
        return STEPS[self._done].kind

    def accepts(self, message: Message) -> bool:
        """Take the next step. A wrong one is a violation, and the end of this detection."""
        if STEPS[self._done].optional and message.kind is not Kind.MARK:
            self._done += 1
        step = STEPS[self._done]
        self._done += 1
        right = message.kind is step.kind and self._has_words(step, message.words)
        least, most = step.pulses
        clocked = least <= message.pulses - self._pulses_at_mark <= most
        clocked &= not (step.waveform == 1 and message.gck_high)
        if message.kind is Kind.MARK:
            self._pulses_at_mark = message.pulses
        if right and clocked:
            return True
        rule = f"detection waveform {step.waveform}: {'GCK' if right else step.name}"
        self._rules.check(rule, "max", 0, 1, message.time, "wrong steps")
        return False

    def _has_words(self, step: ProcedureStep, words: Words) -> bool:
        if step.words and (words & (0xFFFF ^ step.free) != step.words).any():
            return False
        if step.name == "CMD3":
            return bool((words >= LEAST_CMD3).all())
        if step.name != "CMD2" or not step.free:
            return True
        # Every colour of every chip has to stay with the test that was chosen first.
        chosen = (words if self._cmd2 is None else self._cmd2)[0, 0, 0]
        self._cmd2 = words
        return not ((words ^ chosen) & OPEN_TEST).any()

    @property
    def tests_open(self) -> bool:
        return self._cmd2 is not None and bool(self._cmd2[0, 0, 0] & OPEN_TEST)

    @property
    def thresholds(self) -> NDArray[np.float64]:
        """In volts, by data pin, chip and colour. VR is taken to be VGB."""
        assert self._cmd2 is not None
        level = self._cmd2 & LEVEL
        volts = self._hardware.vdd - 0.2 - 0.1 * level if self.tests_open else 0.6 + 0.4 * level
        return np.asarray(volts, np.float64)

    def flags(self, lines_scanned: int, time: int) -> Bits:
        """The error flags in the order of the read-out: by data pin, chip, output and line.

        A defect is a clean break or a dead short, which every threshold finds.
        """
        hardware = self._hardware
        self._rules.check(
            "lines scanned before read-out", "min", hardware.lines, lines_scanned, time, "lines"
        )
        shape = (hardware.pins, MEMORY_LINES, hardware.chips, OUTPUTS)
        flags, lines = np.full(shape, self.tests_open), switched_lines(hardware)
        faulty = defective(hardware, OUTPUTS, "open" if self.tests_open else "short")
        flags[:, :lines] = faulty[:, :lines]
        flags[:, lines_scanned if lines_scanned >= hardware.lines else 0 :] = False
        return flags[:, ::-1].transpose(0, 2, 3, 1)
