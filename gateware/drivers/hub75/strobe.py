"""The HUB75 chips that run their PWM from DCK, and take a row strobe on OE."""

from collections.abc import Sequence
from dataclasses import replace

from amaranth.lib.data import StructLayout

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.hub75.common import (
    USUAL_LIMITS,
    Hub75Chip,
    Word,
    register,
    usual_clock,
    with_defaults,
)
from scanlight.gateware.drivers.parts.chain_port import (
    HALT_SCAN,
    NEXT_ENTRY,
    START_SCAN,
    ChainPort,
    holding,
)
from scanlight.gateware.drivers.parts.feeder import GreyFormat
from scanlight.gateware.drivers.parts.scanner import ScanTiming
from scanlight.gateware.drivers.parts.sequencer import SHOWN, TAKE, Program, Step, jump
from scanlight.gateware.drivers.planning import spwm
from scanlight.gateware.drivers.planning.chains import MOST_LINES, scanned_chain
from scanlight.gateware.drivers.planning.modes import Mode, choose_mode
from scanlight.gateware.drivers.planning.options import ANY_COUNT, ON_OFF, Option, Options
from scanlight.gateware.drivers.planning.registers import Register, slot
from scanlight.gateware.drivers.planning.serial import (
    CLOCK_OPTIONS,
    ROW_OPTIONS,
    check_distinct,
    rows_of,
    serial_waveform,
)
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.panel import Chain, Panel

# The table fills the first slots, and the words that go round each of its words the last.
MOST_ENTRIES, MOST_AROUND = 56, 4
_BEFORE, _AFTER = MOST_ENTRIES, MOST_ENTRIES + MOST_AROUND
_AROUND = tuple(
    Register(f"_around{n}", slot(n), (0,) * 3) for n in range(_BEFORE, _AFTER + MOST_AROUND)
)

# A row is taken to be lit until this clock after its strobe.
_LIT_UNTIL = 90
# A late step starts in the strobe's last clock, holds each level for two, and is over by this one.
_STEPPED_BY = 24
_LATS, _WORDS = range(1, 16), range(1 << 16)


def _said(
    name: str, default: object, allowed: Sequence[object], meaning: str, count: int | None = None
) -> Option:
    return Option(name, default, allowed, meaning, "second-hand", count)


_OPTIONS = with_defaults(
    (*CLOCK_OPTIONS, *ROW_OPTIONS),
    usual_clock("max_dck_mhz", 16),
    _said("latch_lat", 1, _LATS, "clock edges under LAT for a data latch"),
    _said("vsync_lat", 3, _LATS, "the same for VSYNC"),
    _said("opening_lats", (11, 14), _LATS, "the commands after VSYNC", ANY_COUNT),
    _said("write_lat", 5, _LATS, "the same for a register write"),
    _said("idle_clocks", 8, range(1, 17), "clocks after each command, at least"),
    _said("words_before", (0x00AA, 0x01AA), _WORDS, "written before each table word", ANY_COUNT),
    _said("words_after", (0x0055, 0x0155), _WORDS, "written after it", ANY_COUNT),
    _said("strobe_clocks", 4, range(1, 33), "the row strobe's length"),
    _said("first_strobe_clocks", 12, range(1, 33), "the same for a frame's first row"),
    _said("row_clocks", 128, range(32, 2049), "from one strobe to the next"),
    _said("row_change_clock", 100, range(48, 2049), "when the row changes"),
    _said("late_row_step", False, ON_OFF, "an sm5368 steps just after the strobe, and not before"),
    _said("grey_at", "bottom", ("top", "bottom"), "the grey bits' place in a word"),
    Option("visits", 64, range(1, 513), "visits of a row in a PWM cycle", "guess"),
)


def _table(words: str, gain_at: int | None = None) -> tuple[Register, ...]:
    """From words in sending order, each an address and a value: R/G/B where they differ."""
    layouts = {0x02: StructLayout({"scan_lines": 6}), gain_at: StructLayout({"gain": 8})}
    registers = []
    for number, text in enumerate(words.split(), 1):
        red, green, blue = (int(each, 16) for each in (text.split("/") * 3)[:3])
        word: Word = red, green, blue
        address = red >> 8
        timing = ("scan_lines",) if address == 0x02 else ()
        registers.append(
            register(
                number, word, name=f"reg{address:02x}", layout=layouts.get(address), timing=timing
            )
        )
    return (*registers, *_AROUND)


class GenericStrobe(Hub75Chip):
    """A chip that the panel file alone describes: its table is reg1, reg2 and so on."""

    name = "spwm_strobe"
    options = _OPTIONS
    registers = (*(register(n + 1, 0, "datasheet") for n in range(MOST_ENTRIES)), *_AROUND)
    write_options = (
        "latch_lat",
        "vsync_lat",
        "opening_lats",
        "write_lat",
        "words_before",
        "words_after",
    )
    usual_grey_bits = 13
    most_lines = MOST_LINES

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        chain = scanned_chain(
            panel, outputs=16, usual_lanes=self.usual_lanes, most_lines=self.most_lines
        )
        shift = USUAL_LIMITS.timing(chain, options, clock, continuous=True)
        scan, lit_clocks = _scan(panel, chain, options, shift.period, clock)
        bits = panel.grey_bits or self.usual_grey_bits
        grey = GreyFormat(min(bits, 16), at_top=options["grey_at"] == "top")
        port = ChainPort(clock, chain, shift, scan, grey, table_length=self._table_length(panel))

        check_distinct(options, "latch_lat", "vsync_lat", "write_lat", "opening_lats")
        opening, load = _opening(port, options), spwm.load_frame(port, options["latch_lat"])
        if scan.rows.lag:
            opening.insert(0, Step(wait=_STEPPED_BY * shift.period))
        program: Program = ["table", *opening, jump("table", when="more_entries")]
        program += ["frame", TAKE, load, HALT_SCAN, *opening, START_SCAN, SHOWN, jump("frame")]

        cycle = scan.visit_cycles * chain.lines * scan.visits + port.cycles(*opening)
        fps = clock.rate(cycle)
        light = lit_clocks * shift.period * chain.lines * scan.visits / cycle
        depths = range(8, 17) if panel.grey_bits else [bits]
        modes = {depth: Mode(depth, fps, fps * scan.visits, light) for depth in depths}
        _, warnings = choose_mode(panel, modes)
        return serial_waveform(
            port,
            program,
            modes[bits],
            port.seconds(load),
            self._fields(chain.lines, options),
            warnings,
        )

    def _table_length(self, panel: Panel) -> int:
        table = [each for each in self.registers if each not in _AROUND]
        if type(self) is GenericStrobe:
            return max(
                (n for n, each in enumerate(table, 1) if each.name in panel.options), default=1
            )
        return len(table)

    def _fields(self, lines: int, options: Options) -> dict[str, int]:
        fields = {"scan_lines": lines - 1} if any(each.timing for each in self.registers) else {}
        for name, first in (("words_before", _BEFORE), ("words_after", _AFTER)):
            if len(options[name]) > MOST_AROUND:
                raise ValueError(f"{name} takes {MOST_AROUND} words at most")
            fields |= {f"_around{n}": word for n, word in enumerate(options[name], first)}
        return fields


def _scan(
    panel: Panel, chain: Chain, options: Options, dck: int, clock: Clock
) -> tuple[ScanTiming, int]:
    """The scan at `dck` cycles a clock, and the clocks for which a row is taken to be lit."""
    strobe, first_strobe = options["strobe_clocks"], options["first_strobe_clocks"]
    row, change = options["row_clocks"], options["row_change_clock"]
    if first_strobe < strobe:
        raise ValueError(f"the first strobe is the wider one: try first_strobe_clocks = {strobe}")
    rows = rows_of(panel, chain, options, clock)
    lit = min(_LIT_UNTIL, change - 10) - strobe
    if options["late_row_step"] and rows.kind == "sm5368":
        high = max(1, -(-clock.cycles(options["row_clock_ns"] or 0) // (2 * dck)))
        rows = replace(rows, step=2 * dck, clock_steps=high, lag=strobe * dck - 1)
        change, lit = row - 1, min(_LIT_UNTIL, row - 2) - _STEPPED_BY
        if strobe + 2 * rows.steps > _STEPPED_BY:
            raise ValueError("a step after the strobe takes too long: try late_row_step = false")
    dark, change_after = (row - strobe) * dck - rows.change_cycles, (change - strobe) * dck
    if dark <= change_after:
        least = change + rows.change_cycles // dck + 1
        if "row_clocks" in panel.options:
            raise ValueError(f"the row's times do not fit: try row_clocks = {least}")
        dark += (least - row) * dck
    first_extra = (first_strobe - strobe) * dck
    visits = options["visits"]
    scan = ScanTiming(rows, visits, dck, strobe, 0, dark, first_extra, change_after, steady=True)
    return scan, lit


def _opening(port: ChainPort, options: Options) -> list[Step]:
    """VSYNC, and the next word of the table."""
    write_lat = options["write_lat"]
    steps = [port.command(lat) for lat in (options["vsync_lat"], *options["opening_lats"])]
    steps += [port.write(_BEFORE + n, write_lat) for n in range(len(options["words_before"]))]
    steps += holding([port.write(0, write_lat)], from_table=1)
    steps += [port.write(_AFTER + n, write_lat) for n in range(len(options["words_after"]))]
    idle = Step(wait=options["idle_clocks"] * port.shift.period)
    return [*(each for step in steps for each in (step, idle)), NEXT_ENTRY]


class Dp3264(GenericStrobe):
    name = "dp3264"
    options = with_defaults(
        _OPTIONS, opening_lats=(14,), idle_clocks=16, words_before=(), words_after=()
    )
    registers = _table(
        "1100 0200 033F 043F 0504 0642 0700 08BF 0960 0ABE 0B8B 0C88 0D12", gain_at=0x08
    )


class Dp3265s(Dp3264):
    name = "dp3265s"
    registers = _table(
        "1100 0200 033F 043F 0504 0642 0700 08BF 0960 0ABE 0B8B 0C08 0D12", gain_at=0x08
    )
    # With this table a 13th bit is said to wrap.
    usual_grey_bits = 12


class Dp3364s(Dp3265s):
    name = "dp3364s"


class Icnd1065l(GenericStrobe):
    name = "icnd1065l"
    options = with_defaults(_OPTIONS, late_row_step=True, visits=35)
    registers = _table(
        "0000 0240 0322 0412 0500 0601 0712 0C10 0D02/0D04/0D03 0E84 0F01/0F01/0F11 1040 1127 1800 "
        "1926/1908/190A 1C60 1D02 1E71/1E92/1EB5 2040/2060/2060 2101 2380/2305/2300 74A0"
    )
    usual_grey_bits = 12


class Icnd2055(GenericStrobe):
    name = "icnd2055"
    registers = _table(
        "0200 033F 0400 0507 0603 0720 0820 0908 0A08 0B00 0C08 0D01 0E04 0F01 1082 1121 1201 17F0 "
        "181F 1950 1A1F 1B10 1CCF 1D0A 1E4C 1F20 2008 2101 221C"
    )


class Fm6373(GenericStrobe):
    name = "fm6373"
    registers = _table(
        "0000 0100 0200 033F 0402 0508 0602 0720 0820 0900 0A00 0B00 0C01/0C08/0C08 0D01 0E04 0F01 "
        "10C2 1121 1201 1300 1400 1500 1600 17F0 181F/181F/182F 1900/1950/1900 1A1F 1B10 1CC1 1D0A "
        "1E42/1E46/1E48 1F04/1F20/1F20 2008/2008/2010 2101 221C 7000 7100 7200 7300 7400 F000 F100 "
        "F200 F300 F400 F500 2300"
    )
    was_recorded = True


class Sm16380sh(GenericStrobe):
    name = "sm16380sh"
    options = with_defaults(
        _OPTIONS, opening_lats=(14,), words_after=(0xF003, 0x0055, 0x0155), first_strobe_clocks=10
    )
    registers = _table(
        "0200 0300 0400 0500 0600 078C 0800 0900 0A02 0B0C 0C08/0C18/0C30 0D00 0E05 0F00 1000 1100 "
        "1200 1308 1414/1422/1432 1500 1630 1700 1801 1904/1903/1903 1A03/1A01/1A01 1B14 "
        "1C12/1C8F/1C8F 1D00 1E00 1F0C 2000 2200"
    )


class Sm16169sh(GenericStrobe):
    name = "sm16169sh"
    registers = _table(
        "0200 0300 0400 0500 0600 0750 0800 0900 0A02 0B0C 0C08 0D00 0E05 0F00 1000 1100 1200 1300 "
        "1414 1500 1630 1700 1801 1904 1A03 1B14 1C12 1D00 1E00 1F0C"
    )


CHIPS = (
    *(Dp3264(), Dp3265s(), Dp3364s(), Icnd1065l(), Icnd2055()),
    *(Fm6373(), Sm16380sh(), Sm16169sh(), GenericStrobe()),
)
