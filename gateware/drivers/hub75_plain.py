"""HUB75 panels of plain shift registers, and the kinds of those that need waking."""

from collections.abc import Iterator
from dataclasses import replace

from gateware.clock import CLOCK_HZ, cycles
from gateware.drivers.chains import scanned_chain
from gateware.drivers.chip import Waveform
from gateware.drivers.feeder import GreyFormat
from gateware.drivers.hub75 import USUAL_LIMITS, Hub75Chip, register, usual_clock, with_defaults
from gateware.drivers.modes import USUAL_FPS, Mode, choose_mode
from gateware.drivers.options import Between, Option, Options
from gateware.drivers.planes import Planes
from gateware.drivers.registers import Register
from gateware.drivers.scanner import ScanTiming
from gateware.drivers.sequencer import SHOWN, each_frame
from gateware.drivers.serial_driver import serial_waveform
from gateware.drivers.serial_port import (
    CLOCK_OPTIONS,
    HALT_SCAN,
    ROW_OPTIONS,
    START_SCAN,
    SerialPort,
    rows_of,
)
from gateware.frame_buffer import Banks
from gateware.panel import Chain, Panel
from gateware.platforms.boards import board_of

PLANES = range(8, 15)
USUAL_REFRESH = 3840
_LONGEST_UNIT = 64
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
    options = _OPTIONS
    registers: tuple[Register, ...] = ()

    def waveform(self, panel: Panel, options: Options) -> Waveform:
        chain = scanned_chain(panel, outputs=16, usual_lanes=self.usual_lanes)
        chain = replace(chain, by_channel=False)
        shift, rows = USUAL_LIMITS.timing(chain, options), rows_of(panel, chain, options)
        dead_low = cycles(options["dead_time_ns"])

        if chain.pins > 8:
            raise ValueError(
                f"{chain.lanes} lanes are too many data pins for bit planes: raise scan"
            )
        modes = {}
        for planes in _candidates(panel, chain, shift.period, options):
            row = planes.row_cycles(dead_low + rows.change_cycles)
            fps = CLOCK_HZ / (row * chain.lines)
            visits = planes.cut + (1 << planes.count - planes.cut) - 1
            light = planes.unit * ((1 << planes.count) - 1) / row
            modes[planes] = Mode(planes.count, fps, fps * visits, light)
        if not modes:
            raise ValueError(
                f"{panel.width}×{panel.height} is too many pixels: a plain panel's bit planes need "
                "memory too; split the panel between boards"
            )
        planes, warnings = choose_mode(panel, modes, USUAL_REFRESH)

        longest = planes.lit_cycles(planes.cut)
        scan = ScanTiming(
            rows, len(planes.slices), 1, longest, 0, dead_low, steady=True, varies=True
        )
        port = SerialPort(chain, shift, scan, GreyFormat(planes.count), planes=planes)
        store = port.store_planes()
        writes = [port.write(n, lat) for n, lat in enumerate(options.get("register_lats", ()))]
        program = each_frame(store, HALT_SCAN, *writes, START_SCAN, SHOWN)
        return serial_waveform(port, program, modes[planes], port.seconds(store), {}, warnings)


def _candidates(panel: Panel, chain: Chain, period: int, options: Options) -> Iterator[Planes]:
    ram, columns = board_of(panel).ram, chain.chips * chain.channels
    shortest = cycles(options["min_oe_ns"])
    for count in PLANES:
        planes = Planes(count, shortest, 1, chain.lines, columns, period, options["latch_lat"], ram)
        if Banks.fit(chain.samples, ram.less(planes.ram_bytes)) is None:
            return
        longest = CLOCK_HZ / (panel.fps or USUAL_FPS) / (chain.lines << count)
        for unit in range(shortest, max(shortest, int(min(longest, _LONGEST_UNIT))) + 1):
            for cut in range(max(1, count - _MOST_SLICES_LOG2), count):
                yield replace(planes, unit=unit, cut=cut)


class Fm6126a(Hub75):
    name = "fm6126a"
    options = _with_writes(11, 12)
    registers = (register(1, 0x7FFF), register(2, 0x0040))


class Fm6127(Hub75):
    name = "fm6127"
    options = _with_writes(11, 12, 10)
    registers = (register(1, 0xFFCE), register(2, 0xE062), register(3, 0x5F00))


CHIPS = (Hub75(), Fm6126a(), Fm6127())
