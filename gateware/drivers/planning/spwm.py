"""What the scrambled-PWM chips share: they hold a frame, and show it a section at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.parts.chain_port import HALT_SCAN, START_SCAN, ChainPort
from scanlight.gateware.drivers.parts.rows import Rows
from scanlight.gateware.drivers.parts.scanner import ScanTiming
from scanlight.gateware.drivers.parts.sequencer import SHOWN, Step
from scanlight.gateware.drivers.planning.modes import Mode, choose_mode
from scanlight.gateware.drivers.planning.options import Option, Options
from scanlight.gateware.drivers.planning.serial import dead_cycles
from scanlight.gateware.panel import Panel

LINE_PULSES = Option(
    "line_pulses",
    None,
    range(2, 4097),
    "GCLK pulses a line, the dead time's included; it also fixes the section",
    "second-hand",
)
PULSES_BEFORE_VSYNC = Option(
    "pulses_before_vsync", 50, range(1025), "GCLK pulses from last latch to VSYNC", "second-hand"
)


@dataclass(frozen=True)
class Schedule:
    """One of a chip's modes, and the register `fields` that select it.

    Each row gets `visits` visits a PWM cycle. Of a visit's `pulses`, `lit_pulses` give light.
    """

    grey_bits: int
    visits: int
    lit_pulses: int
    pulses: int
    fields: Mapping[str, Any] = field(default_factory=dict)


def choose_schedule(
    panel: Panel,
    options: Options,
    schedules: Iterable[Schedule],
    rows: Rows,
    gck_period: int,
    dead_pulse_ns: float,
    clock: Clock,
) -> tuple[Schedule, ScanTiming, Mode, list[str]]:
    candidates = list(schedules)
    dead_pulses = int(dead_pulse_ns > 0)
    if stated := options["line_pulses"]:
        fitting = [
            each.lit_pulses for each in candidates if each.lit_pulses + dead_pulses <= stated
        ]
        if not fitting:
            least = min(each.lit_pulses for each in candidates) + dead_pulses
            raise ValueError(f"line_pulses must be {least} or more, not {stated}")
        candidates = [
            replace(each, pulses=stated) for each in candidates if each.lit_pulses == max(fitting)
        ]

    dead_time = clock.cycles(dead_pulse_ns), dead_cycles(options, clock)
    scans, modes = {}, {}
    for number, each in enumerate(candidates):
        scan = ScanTiming(rows, each.visits, gck_period, each.pulses - dead_pulses, *dead_time)
        refresh = clock.rate(scan.visit_cycles * rows.lines)
        light = each.lit_pulses * gck_period / scan.visit_cycles
        scans[number], modes[number] = (
            scan,
            Mode(each.grey_bits, refresh / each.visits, refresh, light),
        )
    chosen, warnings = choose_mode(panel, modes)
    return candidates[chosen], scans[chosen], modes[chosen], warnings


def load_frame(port: ChainPort, latch_lat: int) -> Step:
    return port.levels(blocks=port.chain.channels * port.chain.lines, lat=latch_lat)


def between_cycles(port: ChainPort, options: Options, *steps: Step) -> list[Step]:
    """After a load: play `steps`, which hold the VSYNC, with the grey clock at rest."""
    scan, pulses = port.scan, options["pulses_before_vsync"]
    rests = (pulses // scan.pulses + 1) * scan.dark_cycles
    return [Step(wait=pulses * scan.period + rests), HALT_SCAN, *steps, START_SCAN, SHOWN]
