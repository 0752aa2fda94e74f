"""HUB75 panels of plain shift registers, and the kinds of those that need waking."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.hub75.common import (
    USUAL_LIMITS,
    Hub75Chip,
    register,
    usual_clock,
    with_defaults,
)
from scanlight.gateware.drivers.parts.chain_port import HALT_SCAN, START_SCAN, ChainPort
from scanlight.gateware.drivers.parts.feeder import GreyFormat
from scanlight.gateware.drivers.parts.plain_driver import PlainDriver, write
from scanlight.gateware.drivers.parts.planes import Planes
from scanlight.gateware.drivers.parts.scanner import ScanTiming
from scanlight.gateware.drivers.parts.sequencer import SHOWN, TAKE, Program, jump
from scanlight.gateware.drivers.parts.shifter import ShiftTiming
from scanlight.gateware.drivers.planning.chains import MOST_LINES, scanned_chain
from scanlight.gateware.drivers.planning.modes import USUAL_FPS, Mode, choose_mode
from scanlight.gateware.drivers.planning.options import Between, Option, Options
from scanlight.gateware.drivers.planning.registers import Register
from scanlight.gateware.drivers.planning.serial import (
    CLOCK_OPTIONS,
    ROW_OPTIONS,
    dead_cycles,
    rows_of,
    serial_waveform,
)
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.frames.grouping import Grouping
from scanlight.gateware.panel import Chain, Panel

PLANES = range(8, 15)
USUAL_REFRESH = 3840
_GOOD_LIGHT = 0.82
_LONGEST_UNIT_NS = 1333
_MOST_SLICES_LOG2 = 7

_OPTIONS = with_defaults(
    (*CLOCK_OPTIONS, *ROW_OPTIONS),
    usual_clock("max_dck_mhz", 24),
    Option("latch_lat", 0, range(4), "a row's last clocks that LAT covers", "second-hand"),
    Option("dead_time_ns", 200, Between(80, 100_000), "OE high at a row change", "guess"),
    Option("min_oe_ns", 40, Between(40, 1300), "the shortest pulse that gives light", "guess"),
)


def _with_writes(*lats: int) -> tuple[Option, ...]:
    meaning = "clock edges under LAT for each register"
    return (
        *_OPTIONS,
        Option("register_lats", lats, range(4, 16), meaning, "second-hand", len(lats)),
    )


class Hub75(Hub75Chip):
    name = "hub75"
    was_recorded = True
    most_lines = MOST_LINES
    options = _OPTIONS
    write_options = ("register_lats",)
    registers: tuple[Register, ...] = ()

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        chain = scanned_chain(
            panel, outputs=16, usual_lanes=self.usual_lanes, most_lines=self.most_lines
        )
        chain = replace(chain, by_channel=False)
        grouping = Grouping(chain)
        shift = USUAL_LIMITS.timing(chain, options, clock)
        shift = replace(shift, period=max(shift.period, grouping.column_cycles))
        rows = rows_of(panel, chain, options, clock)
        dead_low = dead_cycles(options, clock)

        modes = {}
        for planes in _candidates(panel, chain, shift, options, clock):
            row = planes.row_cycles(dead_low + rows.change_cycles)
            fps = clock.rate(row * chain.lines)
            visits = planes.cut + (1 << planes.count - planes.cut) - 1
            light = planes.unit * ((1 << planes.count) - 1) / row
            modes[planes] = Mode(planes.count, fps, fps * visits, light)
        # Half a cycle more is a rescue. Where it is not needed, it would only slow the cycle.
        whole = {planes: mode for planes, mode in modes.items() if planes.unit % 1 == 0}
        for choices in (whole, modes):
            planes, warnings = choose_mode(panel, choices, USUAL_REFRESH, good_light=_GOOD_LIGHT)
            if modes[planes].light >= _GOOD_LIGHT:
                break

        longest = planes.lit_cycles(planes.cut)
        scan = ScanTiming(
            rows, len(planes.slices), 1, longest, 0, dead_low, steady=True, varies=True
        )
        port = ChainPort(clock, chain, shift, scan, GreyFormat(planes.count), gck_rest=1)
        writes = [write(n, lat) for n, lat in enumerate(options.get("register_lats", ()))]
        program: Program = ["rest", jump("rest", when="idle"), HALT_SCAN, TAKE, *writes]
        program += [START_SCAN, SHOWN.then_jump("rest")]
        driver = partial(PlainDriver, planes=planes)
        waveform = serial_waveform(port, program, modes[planes], 0, {}, warnings, driver=driver)
        return replace(waveform, grouping=grouping, rests=False)


def _candidates(
    panel: Panel, chain: Chain, shift: ShiftTiming, options: Options, clock: Clock
) -> Iterator[Planes]:
    columns = chain.chips * chain.channels
    # The scanner and the plane shifter need two cycles for a pulse.
    shortest, lat_cycles = max(2, clock.cycles(options["min_oe_ns"])), max(2, shift.lat_width)
    row = (chain.lines, columns, shift.period, options["latch_lat"], lat_cycles)
    for count in PLANES:
        within_fps = clock.hz / (panel.fps or USUAL_FPS) / (chain.lines << count)
        longest = int(min(within_fps, clock.cycles(_LONGEST_UNIT_NS)))
        for unit in (*range(shortest, max(shortest, longest) + 1), shortest + 0.5):
            for cut in range(max(1, count - _MOST_SLICES_LOG2), count):
                yield Planes(count, unit, cut, *row)


class Fm6126a(Hub75):
    name = "fm6126a"
    options = _with_writes(11, 12)
    registers = (register(1, 0x7FFF), register(2, 0x0040))


class Fm6127(Hub75):
    name = "fm6127"
    options = _with_writes(11, 12, 10)
    registers = (register(1, 0xFFCE), register(2, 0xE062), register(3, 0x5F00))


def _older_connector(**polarities: bool) -> tuple[Option, ...]:
    usual = with_defaults(_OPTIONS, max_dck_mhz=4, **polarities)
    return tuple(
        replace(each, evidence="second-hand") if each.name in polarities else each for each in usual
    )


class Hub12(Hub75):
    name = "hub12"
    options = _older_connector(invert_oe=True, invert_data=True)
    usual_lanes = 1


class Hub08(Hub75):
    name = "hub08"
    options = _older_connector(invert_data=True)
    usual_lanes = 1


CHIPS = (Hub75(), Fm6126a(), Fm6127(), Hub12(), Hub08())
