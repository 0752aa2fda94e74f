"""Plays a frame's bit planes on the pins: one part fetches them, and the other shifts them."""

from amaranth import Array, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from scanlight.gateware.drivers.parts.planes import Planes
from scanlight.gateware.drivers.parts.shifter import WORD_BITS, Serial
from scanlight.gateware.frames.plane_tables import PlaneBus
from scanlight.gateware.platforms.ram import BLOCK_RAM

# The queue's upper half takes what is on its way when the lower half is full.
_QUEUE_BITS = 5


def column_stream(pins: int) -> stream.Signature:
    return stream.Signature(data.StructLayout({"bits": pins, "plane": 4}))


class PlaneFetcher(wiring.Component):
    r"""Asks for the whole frame once for each slice, and queues its `columns`.

        source.run  /‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\___/‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾‾\___/‾‾
        source.bit  <     slice 0      ><      slice 1        ><

    The queue hides the rest between two slices, and the cycles that the link takes of the memory.
    """

    def __init__(self, planes: Planes, pins: int) -> None:
        self._planes = planes
        super().__init__({"source": Out(PlaneBus(pins)), "columns": Out(column_stream(pins))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        planes, source, slices = self._planes, self.source, self._planes.slices
        layout = data.StructLayout({"plane": 4, "bit": 4, "is_last": 1})
        entries = [
            dict(plane=plane, bit=WORD_BITS - planes.count + plane, is_last=n == len(slices))
            for n, plane in enumerate(slices, 1)
        ]
        m.submodules.schedule = rom = Memory(
            shape=layout, depth=len(entries), init=entries, attrs=BLOCK_RAM
        )
        port = rom.read_port()
        number = Signal(range(len(entries)))
        m.d.comb += port.addr.eq(number)
        m.d.sync += source.bit.eq(port.data.bit)

        count = planes.lines * planes.columns
        left = Signal(range(-1, count), reset_less=True)
        is_wanted = source.valid & source.run & ~left[-1]
        with m.If(~source.run):
            m.d.sync += [left.eq(count - 1), source.run.eq(1)]
        with m.Elif(left[-1]):
            m.d.sync += [source.run.eq(0), number.eq(Mux(port.data.is_last, 0, number + 1))]
        with m.Elif(source.valid):
            m.d.sync += left.eq(left - 1)

        width = len(self.columns.payload.as_value())
        m.submodules.queue = queue = SyncFIFOBuffered(width=width, depth=(1 << _QUEUE_BITS) + 1)
        m.d.sync += source.has_room.eq(~queue.level[_QUEUE_BITS - 1 :].any())
        m.d.comb += [
            queue.w_en.eq(is_wanted),
            queue.w_data.eq(Cat(source.column, port.data.plane)),
            queue.r_en.eq(self.columns.ready),
            self.columns.valid.eq(queue.r_rdy),
            self.columns.payload.eq(queue.r_data),
        ]
        return m


class PlaneShifter(wiring.Component):
    r"""Shifts a visit's bits while the visit before is `lit`, and latches them once it is not.

        lit    /‾‾‾‾‾‾‾‾ visit n ‾‾‾‾‾‾‾‾\____________/‾‾ n + 1 ‾‾
        dck    ___/\/\/\ n + 1 /\/\______________________/\/\/\/\/
        lat    _____________________________/‾‾\__________________
        ready  __________________________________/‾‾‾‾\___________

    It is then `ready` until the scanner is `starting` that visit, which lasts `length`, less half
    a cycle if `trimmed`. DCK waits for a column that is late.
    """

    def __init__(self, planes: Planes, pins: int) -> None:
        self._planes = planes
        super().__init__(
            {
                "columns": In(column_stream(pins)),
                "lit": In(1),
                "starting": In(1),
                "ready": Out(1),
                "length": Out(range(planes.lit_cycles(planes.cut) - 1)),
                "trimmed": Out(1),
                "serial": Out(Serial(pins)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        planes, columns = self._planes, self.columns
        phase = Signal(range(planes.period))
        clocks_left = Signal(range(-1, planes.columns))
        clocking = Signal()
        latching = Signal()
        bit_done = phase == planes.period - 1
        run_done = bit_done & clocks_left[-1]
        m.d.comb += columns.ready.eq(clocking & (phase == 0))
        taking = columns.valid & columns.ready
        m.d.sync += phase.eq(Mux(taking | phase.any() & ~bit_done, phase + 1, 0))
        with m.If(bit_done):
            m.d.sync += clocks_left.eq(clocks_left - 1)

        plane = Signal(4, reset_less=True)
        with m.If(taking):
            m.d.sync += [self.serial.data.eq(columns.payload.bits), plane.eq(columns.payload.plane)]
        m.d.sync += [
            self.length.eq(Array(planes.lit_cycles(n) - 2 for n in range(16))[plane]),
            self.serial.dck.eq(Cat(2 * phase + half >= planes.period for half in range(2))),
            self.serial.lat.eq(latching),
        ]
        with m.If(self.starting):
            m.d.sync += self.trimmed.eq((plane == 0) & (planes.unit % 1 > 0))

        def pause(name: str, cycles: int, then: str) -> None:
            for n in range(cycles):
                with m.State(f"{name} {n}"):
                    m.next = f"{name} {n + 1}" if n < cycles - 1 else then

        with m.FSM():
            pause("hold", 1, then="start")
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
                    m.next = "hold 0"
        return m
