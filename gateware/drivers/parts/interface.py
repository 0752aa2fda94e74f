"""The ports of any driver."""

from collections.abc import Sequence

from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from scanlight.gateware.frames.pipeline import FrameControl
from scanlight.gateware.frames.settings import SettingsBus
from scanlight.gateware.platforms.pads import Pin, pin_signature
from scanlight.gateware.protocol import TEST_PIN_BITS


class FaultTest(wiring.Signature):
    """The chips' fault detection, as the driver sees it.

    `asked` and `pin` hold until `done`. What the chain on data pin `pin` sends back comes in a
    `piece` whenever one is `heard`. Only a simulator needs to know that the driver is `listening`.
    """

    def __init__(self, piece_bits: int) -> None:
        super().__init__(
            {
                "asked": In(1),
                "pin": In(TEST_PIN_BITS),
                "listening": Out(1),
                "heard": Out(1),
                "piece": Out(piece_bits),
                "done": Out(1),
            }
        )


def driver_signature(pins: Sequence[Pin], piece_bits: int) -> dict[str, wiring.Member]:
    """After `frame.take`, `levels` come in the order of the `Chain`.

    A take with `same_frame` asks for the frame before once more.
    """
    return {
        "frame": Out(FrameControl),
        "same_frame": Out(1),
        "levels": In(stream.Signature(16)),
        "settings": In(SettingsBus),
        "test": Out(FaultTest(piece_bits)),
        "missing_devices": Out(16),
        "pins": Out(pin_signature(pins)),
    }
