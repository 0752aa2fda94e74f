"""The counters and flags that every reply starts with."""

from amaranth import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.pipeline import FrameReport
from scanlight.gateware.link.replies import Status
from scanlight.gateware.packet import Packet
from scanlight.gateware.protocol import Flag


class StatusKeeper(wiring.Component):
    """Counts frames and `damaged` packets, and keeps the tag of the last one that took effect."""

    def __init__(self) -> None:
        super().__init__(
            {
                "packet": In(Packet),
                "damaged": In(1),
                "frames": In(FrameReport),
                "test_accepted": In(1),
                "testing": In(1),
                "missing_devices": In(16),
                "status": Out(Status),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        frames, status = self.frames, self.status
        events = {
            "frames_shown": frames.shown,
            "frames_dropped": frames.dropped,
            "link_errors": self.damaged,
        }
        for name, event in events.items():
            happened = Signal(name=f"{name}_event")
            counter = Signal(16, name=name)
            m.d.sync += happened.eq(event)
            with m.If(happened):
                m.d.sync += counter.eq(counter + 1)
            m.d.comb += status[name].eq(counter)

        accepted = Signal()
        accepted_tag = Signal(8)
        m.d.sync += accepted.eq(frames.accepted | self.test_accepted)
        with m.If(accepted):
            m.d.sync += accepted_tag.eq(self.packet.tag)

        flags = {
            Flag.FRAME_WAITING: frames.frame_waiting,
            Flag.SETTINGS_WAITING: frames.settings_waiting,
            Flag.SETTINGS_HELD: frames.settings_held,
            Flag.LOADING: frames.loading,
            Flag.LIT: frames.lit,
            Flag.TESTING: self.testing,
        }
        m.d.comb += [
            status.accepted_tag.eq(accepted_tag),
            status.flags.eq(Cat(flags[flag] for flag in Flag)),
            status.missing_devices.eq(self.missing_devices),
        ]
        return m
