"""PWM chips that count DCK itself, and take a strobe on OE for each row.

A frame is VSYNC, the opening commands, one table word between fixed words, and then strobes.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Literal, NamedTuple, Self

import numpy as np

from scanlight.host.virtual.models.base import Hardware, Model
from scanlight.host.virtual.models.parts.defects import defective
from scanlight.host.virtual.models.parts.hub75_port import CHIP_BITS, Hub75Port
from scanlight.host.virtual.models.parts.rows import row_driver
from scanlight.host.virtual.models.parts.shift_chain import Latch
from scanlight.host.virtual.models.parts.sources import (
    HUB75,
    RECORDED,
    SECOND_HAND,
    WHOLE_CYCLES,
    each_from,
    habits,
)
from scanlight.host.virtual.models.parts.timing import NO_TIMES
from scanlight.host.virtual.models.rules import Rules
from scanlight.host.virtual.models.strobe.scan import StrobeCounter, StrobeTiming
from scanlight.host.virtual.trace import Times, Trace, Wire

MEMORY_LINES = 64
ADDRESSES = 256
UNWRITTEN = -1
# A period this much longer than the one before is a pause.
PAUSE_RATIO = 1.5


@dataclass(frozen=True)
class StrobeFacts(StrobeTiming):
    """What the user may correct, under the keys of the panel file's `[options]`."""

    latch_lat: int = 1
    vsync_lat: int = 3
    opening_lats: tuple[int, ...] = (11, 14)
    write_lat: int = 5
    idle_clocks: int = 8
    words_before: tuple[int, ...] = (0x00AA, 0x01AA)
    words_after: tuple[int, ...] = (0x0055, 0x0155)
    grey_at: Literal["top", "bottom"] = "bottom"
    grey_bits: int = 13

    def corrected(self, options: Mapping[str, Any]) -> Self:
        known = {field.name: options[field.name] for field in fields(self) if field.name in options}
        return replace(self, **known)


class OpeningStep(NamedTuple):
    """One command of those that follow VSYNC."""

    kind: Literal["command", "fixed word", "table word"]
    edges: int
    word: int = 0


class StrobeChip(Model):
    """Outputs are in shift order. `registers` is indexed by address, data pin and chip.

    `table` holds the addresses to write before the first strobe, unless the user states words.
    Without a `lines_register`, the chip scans as many lines as the panel has.
    """

    outputs = CHIP_BITS
    defaults: ClassVar[StrobeFacts] = StrobeFacts()
    table: ClassVar[tuple[int, ...]] = ()
    lines_register: ClassVar[int | None] = 0x02
    sources = (
        HUB75
        | WHOLE_CYCLES
        | each_from(RECORDED, "command length", "command after VSYNC", "command out of sequence")
        | each_from(RECORDED, "wrong fixed word", "clocks a word", "latches a frame")
        | each_from(RECORDED, "strobe width", "first strobe width", "row out of step")
        | each_from(SECOND_HAND, "scan lines")
        # A recorded card breaks the first four, and a driver that lights panels the others.
        | habits("strobe before the register words", "idle clocks", "row period")
        | habits("row change while lit", "DCK pause", "registers not written")
        | habits("VSYNC away from row 0")
    )

    def __init__(self, hardware: Hardware, rules: Rules | None = None) -> None:
        super().__init__(hardware, rules)
        facts = self.defaults.corrected(hardware.facts)
        is_late = facts.late_row_step and hardware.rows == "sm5368"
        self._facts = facts = replace(facts, late_row_step=is_late)
        self._port = Hub75Port(hardware, self.rules)
        self._rows = row_driver(hardware)
        working = ~defective(hardware, self.outputs, "open", "short")
        self._counter = StrobeCounter(self.rules, facts, working, facts.grey_bits)
        self._opening = (
            *(OpeningStep("command", edges) for edges in facts.opening_lats),
            *(OpeningStep("fixed word", facts.write_lat, word) for word in facts.words_before),
            OpeningStep("table word", facts.write_lat),
            *(OpeningStep("fixed word", facts.write_lat, word) for word in facts.words_after),
        )
        stated = [words for key, words in hardware.facts.items() if re.fullmatch(r"reg\d+", key)]
        self._needed = [int(np.ravel(words)[0]) >> 8 for words in stated] or list(self.table)

        self.registers = np.full((ADDRESSES, hardware.pins, hardware.chips), UNWRITTEN)
        shape = (hardware.pins, MEMORY_LINES, hardware.chips, self.outputs)
        self._incoming = np.random.default_rng(0).integers(0, 1 << 16, shape, np.uint16)
        self._shown = self._incoming.copy()
        self._latches = 0
        self._steps_due: list[OpeningStep] = []
        self._awaiting_strobe = self._after_command = False
        self._recent_clocks = NO_TIMES

    def assume_set_up(self) -> bool:
        """One word comes with each frame, so few recordings hold them all."""
        self.registers[:] = self.hardware.lines - 1
        return True

    def feed(self, trace: Trace) -> dict[str, Wire]:
        self._trace, self._selection = trace, self._rows.feed(trace)
        self._scanned_to, self._counter.glow = trace.start, self.glow
        self._word_clocks: list[tuple[int, int]] = []
        answer = self._port.feed(trace, self._obey)
        self._scan_until(trace.end)
        if self._word_clocks:
            clocks, times = np.transpose(self._word_clocks)
            self.rules.check("clocks a word", "min", self._port.length, clocks, times, "clocks")
        self._check_pauses(trace["dck"].rises)
        return answer

    def _check_pauses(self, clocks: Times) -> None:
        known = np.concatenate((self._recent_clocks, clocks))
        self._recent_clocks = known[-2:]
        periods = np.diff(known)
        ratios = periods[1:] / periods[:-1]
        slack = 3 * self.rules.resolution / periods.min() if len(ratios) else 0
        self.rules.check("DCK pause", "max", PAUSE_RATIO, ratios, known[2:], "periods", slack)

    def _scan_until(self, time: int) -> None:
        """Let the scan catch up, before a command changes what it does."""
        start, self._scanned_to = self._scanned_to, time
        gck = self._trace["gck"].between(start, time)
        if self._awaiting_strobe and len(gck.rises):
            self._start_scan(int(gck.rises[0]))
        clocks = self._trace["dck"].between(start, time).rises
        self.cycles += self._counter.feed(clocks, gck, self._selection.between(start, time))

    def _obey(self, latch: Latch, clocks: int) -> None:
        facts, check, time = self._facts, self.rules.check, latch.fall
        is_data = latch.edges == facts.latch_lat
        has_word = is_data or latch.edges == facts.write_lat
        if has_word:
            self._word_clocks.append((clocks, time))
        if self._after_command:
            idle = clocks - (self._port.length if has_word else latch.edges)
            check("idle clocks", "min", facts.idle_clocks, idle, time, "clocks")
        self._after_command = not is_data

        if self._steps_due or not is_data:
            self._scan_until(time)
        if self._steps_due and self._follow_opening(latch):
            return
        if is_data:
            line, output = divmod(self._latches, self.outputs)
            self._incoming[:, line % MEMORY_LINES, :, output] = latch.words[..., 0]
            self._latches += 1
        elif latch.edges == facts.vsync_lat:
            self._vsync(time)
        elif latch.edges in (facts.write_lat, *facts.opening_lats):
            check("command out of sequence", "max", 0, 1, time)
        else:
            known = (facts.latch_lat, facts.vsync_lat, facts.write_lat, *facts.opening_lats)
            nearest = min(known, key=lambda length: abs(length - latch.edges))
            check("command length", "exactly", nearest, latch.edges, time, "edges")

    def _follow_opening(self, latch: Latch) -> bool:
        """Take the command if it is the one due. Any other locks the registers until VSYNC."""
        step, check = self._steps_due.pop(0), self.rules.check
        check("command after VSYNC", "exactly", step.edges, latch.edges, latch.fall, "edges")
        if latch.edges != step.edges:
            self._steps_due.clear()
            return False
        words = latch.words[..., 0]
        if step.kind == "table word":
            pin, chip = np.indices(words.shape)
            self.registers[words >> 8, pin, chip] = words & 0xFF
        elif step.kind == "fixed word":
            wrong = np.count_nonzero(words != step.word)
            check("wrong fixed word", "max", 0, wrong, latch.fall, "chips")
            if wrong:
                self._steps_due.clear()
        return True

    def _vsync(self, time: int) -> None:
        check, counter = self.rules.check, self._counter
        if counter.running:
            check("VSYNC within a cycle", "max", 0, counter.strobes_into_cycle, time, "strobes")
            self.cycles += counter.cut_short(time)
            elsewhere = self._selection.before(np.array([time])) != 1
            check("VSYNC away from row 0", "max", 0, elsewhere, time)
        # With no new data, the last picture shows again.
        if self._latches:
            whole = self.outputs * self.hardware.lines
            check("latches a frame", "exactly", whole, self._latches, time)
            self._shown = self._incoming.copy()
        self._latches = 0
        counter.stop()
        self._steps_due = list(self._opening)
        self._awaiting_strobe = True

    def _start_scan(self, time: int) -> None:
        check, facts, lines = self.rules.check, self._facts, self.hardware.lines
        self._awaiting_strobe = False
        check("strobe before the register words", "max", 0, len(self._steps_due), time, "commands")
        missing = (self.registers[self._needed] == UNWRITTEN).any(axis=(1, 2)).sum()
        check("registers not written", "max", 0, missing, time, "registers")
        if self.lines_register is not None:
            values = self.registers[self.lines_register]
            if (values == UNWRITTEN).any():
                check("scan lines", "exactly", lines, 0, time, "lines")
                return
            scanned = values % MEMORY_LINES + 1
            check("scan lines", "exactly", lines, np.unique(scanned), time, "lines")
            lines = int(scanned[0, 0])
        words = self._shown[:, :lines]
        if facts.grey_at == "top":
            self._counter.start(time, words >> np.uint16(16 - facts.grey_bits))
        else:
            self._counter.start(time, words & np.uint16((1 << facts.grey_bits) - 1))
