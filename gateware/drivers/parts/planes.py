"""Binary-coded modulation, for chips that are only a shift register and a latch."""

from dataclasses import dataclass
from functools import cached_property

from amaranth import Cat, Const, Module, Mux, ResetInserter, Signal
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from scanlight.gateware.drivers.parts.scanner import ScanControl
from scanlight.gateware.drivers.parts.shifter import Serial
from scanlight.gateware.platforms.ram import BLOCK_RAM, FrameRam, RamBudget


@dataclass(frozen=True)
class Planes:
    """Plane n is lit for `unit` × 2^n cycles. Those above plane `cut` come in slices of its length.

    A row is `columns` clocks of `period` cycles, the last `overlap` of them under LAT. With no
    overlap, LAT is a pulse of `lat_cycles`.
    """

    count: int
    unit: int
    cut: int
    lines: int
    columns: int
    period: int
    overlap: int
    lat_cycles: int
    ram: RamBudget

    @cached_property
    def slices(self) -> list[int]:
        """Each slice's plane. Every plane is spread evenly over the cycle, and plane 0 is first."""
        placed = [(plane / self.cut, plane) for plane in range(self.cut)]
        for plane in range(self.cut, self.count):
            pieces = 1 << plane - self.cut
            placed += [((piece + 0.5) / pieces, plane) for piece in range(pieces)]
        return [plane for _, plane in sorted(placed)]

    def lit_cycles(self, plane: int) -> int:
        return self.unit << min(plane, self.cut)

    def row_cycles(self, dark_cycles: int) -> int:
        """The time that one row takes of a cycle. A visit ends when the next one is latched."""
        shifting = (self.columns - self.overlap) * self.period + 2
        latching = (self.overlap * self.period or self.lat_cycles) + 4
        return sum(
            max(lit + dark_cycles, max(lit, shifting) + latching) << max(0, plane - self.cut)
            for plane in range(self.count)
            for lit in [self.lit_cycles(plane)]
        )

    @property
    def position_bits(self) -> int:
        return (self.lines * self.columns - 1).bit_length()

    @property
    def ram_bytes(self) -> int:
        return 2 * self.count << self.position_bits


class PlaneShifter(wiring.Component):
    r"""Shifts a visit's bits while the visit before is `lit`, and latches them once it is not.

        lit    /‾‾‾‾‾‾‾‾ visit n ‾‾‾‾‾‾‾‾\____________/‾‾ n + 1 ‾‾
        dck    ___/\/\/\ n + 1 /\/\______________________/\/\/\/\/
        lat    _____________________________/‾‾\__________________
        ready  __________________________________/‾‾‾‾\___________

    It is then `ready` until the scanner is `starting` that visit, which lasts `length`. The byte
    at `address` is needed a cycle after `reading`.
    """

    def __init__(self, planes: Planes, pins: int) -> None:
        self._planes = planes
        super().__init__(
            {
                "lit": In(1),
                "starting": In(1),
                "ready": Out(1),
                "length": Out(range(planes.lit_cycles(planes.cut) - 1)),
                "reading": Out(1),
                "address": Out(planes.position_bits + 4),
                "byte": In(pins),
                "serial": Out(Serial(pins)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        planes = self._planes
        layout = data.StructLayout({"plane": 4, "length": self.length.shape(), "is_last": 1})
        entries = [
            dict(plane=plane, length=planes.lit_cycles(plane) - 2, is_last=n == len(planes.slices))
            for n, plane in enumerate(planes.slices, 1)
        ]
        m.submodules.schedule = rom = Memory(
            shape=layout, depth=len(entries), init=entries, attrs=BLOCK_RAM
        )
        port = rom.read_port()
        number = Signal(range(len(entries)))
        position = Signal(planes.position_bits)
        plane = Signal(4, reset_less=True)
        slice_done = Signal()
        m.d.comb += [port.addr.eq(number), self.address.eq(Cat(position, plane))]
        m.d.comb += self.length.eq(port.data.length)
        m.d.sync += plane.eq(port.data.plane)

        phase = Signal(range(planes.period))
        clocks_left = Signal(range(-1, planes.columns))
        clocking = Signal()
        latching = Signal()
        bit_done = clocking & (phase == planes.period - 1)
        m.d.sync += phase.eq(Mux(clocking & ~bit_done, phase + 1, 0))
        m.d.comb += self.reading.eq(clocking & (phase == 0))
        with m.If(bit_done):
            m.d.sync += [position.eq(position + 1), clocks_left.eq(clocks_left - 1)]
        run_done = bit_done & clocks_left[-1]

        def pause(name: str, cycles: int, then: str) -> None:
            for n in range(cycles):
                with m.State(f"{name} {n}"):
                    m.next = f"{name} {n + 1}" if n < cycles - 1 else then

        with m.FSM():
            # The schedule's next entry takes two cycles to arrive.
            pause("fetch", 1, then="start")
            with m.State("start"):
                m.d.sync += [clocks_left.eq(planes.columns - planes.overlap - 2), clocking.eq(1)]
                m.next = "shift"
            with m.State("shift"), m.If(run_done):
                m.d.sync += clocking.eq(0)
                m.next = "wait for the dark"
            with m.State("wait for the dark"), m.If(~self.lit):
                m.d.sync += [latching.eq(1), clocks_left.eq(planes.overlap - 2)]
                m.d.sync += clocking.eq(planes.overlap > 0)
                m.next = "unlatch" if planes.overlap else "latch 0"
            pause("latch", planes.lat_cycles - 1, then="unlatch")
            with m.State("unlatch"), m.If(run_done | (planes.overlap == 0)):
                m.d.sync += [latching.eq(0), clocking.eq(0)]
                m.next = "rest 0"
            pause("rest", 2, then="ready")
            with m.State("ready"):
                m.d.comb += self.ready.eq(1)
                with m.If(self.starting):
                    m.next = "fetch 0"
                    with m.If(slice_done):
                        m.d.sync += [
                            position.eq(0),
                            number.eq(Mux(port.data.is_last, 0, number + 1)),
                        ]
        m.d.sync += slice_done.eq(position == planes.lines * planes.columns % (1 << len(position)))

        # Clock and latch wait for the memory, as the data does.
        dck = Signal(2)
        lat = Signal()
        was_reading = Signal()
        m.d.sync += [
            dck.eq(Cat(clocking & (2 * phase + half >= planes.period) for half in range(2))),
            lat.eq(latching),
            was_reading.eq(self.reading),
            self.serial.dck.eq(dck),
            self.serial.lat.eq(lat),
        ]
        with m.If(was_reading):
            m.d.sync += self.serial.data.eq(self.byte)
        return m


class PlanePlayer(wiring.Component):
    """The frame memory that a plain chip lacks, between the shifter and the pins.

    While `storing`, the shifter's bits go into the spare bank: bit n of a word is plane n, and
    `restart` goes back to the first pixel. It passes `control` on to the `scan`, but when `run`
    rises the banks first change places, and it is `halted` only once the pins are the shifter's.
    """

    def __init__(self, planes: Planes, pins: int) -> None:
        self._planes, self._pins = planes, pins
        super().__init__(
            {
                "shifted": In(Serial(pins)),
                "storing": In(1),
                "plane": In(4),
                "word_done": In(1),
                "restart": In(1),
                "control": In(ScanControl),
                "scan": Out(ScanControl),
                "lit": In(1),
                "starting": In(1),
                "ready": Out(1),
                "length": Out(range(planes.lit_cycles(planes.cut) - 1)),
                "serial": Out(Serial(pins)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        planes = self._planes
        halted = Signal(init=1)
        wiring.connect(m, wiring.flipped(self.control), wiring.flipped(self.scan))
        m.d.comb += [self.scan.run.eq(self.control.run & ~halted), self.control.halted.eq(halted)]

        m.submodules.ram = ram = FrameRam(planes.ram_bytes, planes.ram)
        m.submodules.shifter = shifter = ResetInserter(halted)(PlaneShifter(planes, self._pins))

        shown = Signal()
        with m.If(halted & self.control.run):
            m.d.sync += [shown.eq(~shown), halted.eq(0)]
        with m.Elif(~self.control.run & self.scan.halted & shifter.ready):
            m.d.sync += halted.eq(1)

        position = Signal(planes.position_bits, reset_less=True)
        with m.If(self.restart):
            m.d.sync += position.eq(0)
        with m.Elif(self.word_done & self.storing):
            m.d.sync += position.eq(position + 1)

        # A bank is one byte of each word.
        # A bit lasts two cycles or more, and at most one of them is a read's.
        storing = self.storing & ~shifter.reading
        m.d.comb += [
            ram.read_address.eq(shifter.address),
            ram.write_address.eq(Cat(position, self.plane)),
            ram.write.eq(Cat(storing & ~shown, storing & shown)),
            ram.data.eq((self.shifted.data | Const(0, 8)).replicate(2)),
            shifter.byte.eq(Mux(shown, ram.word[:8], ram.word[8:])),
            shifter.lit.eq(self.lit),
            shifter.starting.eq(self.starting),
            self.ready.eq(shifter.ready),
            self.length.eq(shifter.length),
        ]
        for name in ("dck", "lat", "data"):
            ours, theirs = getattr(shifter.serial, name), getattr(self.shifted, name)
            m.d.comb += getattr(self.serial, name).eq(Mux(halted, theirs, ours))
        return m
