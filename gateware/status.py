"""The counters and flags that every reply starts with."""

from amaranth import Cat, Module, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from gateware.protocol import Flag
from gateware.replies import Status

COUNTERS = ("frames_shown", "frames_dropped", "link_errors")


class StatusKeeper(wiring.Component):
    """Counts `events`, and keeps `tag` whenever a packet is `accepted`."""

    def __init__(self) -> None:
        super().__init__(
            {
                "events": In(data.StructLayout(dict.fromkeys(COUNTERS, 1))),
                "flags": In(data.StructLayout({str(flag.name).lower(): 1 for flag in Flag})),
                "missing_devices": In(16),
                "accepted": In(1),
                "tag": In(8),
                "status": Out(Status),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        events = Signal.like(self.events)
        accepted = Signal()
        m.d.sync += [events.eq(self.events), accepted.eq(self.accepted)]
        for name in COUNTERS:
            counter = Signal(16, name=name)
            m.d.comb += self.status[name].eq(counter)
            with m.If(events[name]):
                m.d.sync += counter.eq(counter + 1)

        accepted_tag = Signal(8)
        with m.If(accepted):
            m.d.sync += accepted_tag.eq(self.tag)
        m.d.comb += Cat(self.status.accepted_tag, self.status.flags).eq(
            Cat(accepted_tag, self.flags)
        )
        m.d.comb += self.status.missing_devices.eq(self.missing_devices)
        return m
