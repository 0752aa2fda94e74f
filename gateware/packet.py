"""A packet inside the gateware: what the link gives, and the frames and the replies take."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import Out

from scanlight.gateware.protocol import SETTINGS_BYTES, Op

# One bit for each kind of packet.
Kind = data.StructLayout({op.name.lower(): 1 for op in Op})

# A packet is passed on while it arrives, so a taker must not act on it before `intact`.
#   opened  the header is in: `kind`, `held`, `tag` and `argument` stay until the packet ends
#   write   `data` is the body's next byte, which for a body of fixed length is number `index`
#   intact  the packet ended with the right length and CRC
Packet = wiring.Signature(
    {
        "kind": Out(Kind),
        "held": Out(1),
        "tag": Out(8),
        "argument": Out(8),
        "opened": Out(1),
        "write": Out(1),
        "index": Out(range(SETTINGS_BYTES)),
        "data": Out(8),
        "intact": Out(1),
    }
)
