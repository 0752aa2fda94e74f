"""The trial driver as a chip, so that it gets the link and the frame buffer that all chips get."""

from scanlight.gateware.clock import Clock
from scanlight.gateware.drivers.planning.chains import CHANNELS
from scanlight.gateware.drivers.planning.chip import Chip
from scanlight.gateware.drivers.planning.modes import Mode
from scanlight.gateware.drivers.planning.options import ANY_COUNT, Option, Options
from scanlight.gateware.drivers.planning.waveform import Waveform
from scanlight.gateware.drivers.trial.ops import DATA_PINS, SLOT, TAPE_WORDS
from scanlight.gateware.drivers.trial.player import TapePlayer
from scanlight.gateware.panel import Chain, Panel
from scanlight.gateware.platforms.pads import Pin
from scanlight.gateware.protocol import PAGE_WORDS, TRIAL_CHIP

SIGNALS = (
    *("dck", "lat", "gck"),
    *(f"d{number}" for number in range(DATA_PINS)),
    *("a0", "a1", "a2", "a3", "a4", "do0"),
)


class TrialChip(Chip):
    name = TRIAL_CHIP
    options = (
        Option("signals", SIGNALS, SIGNALS, "those that have a pin", count=ANY_COUNT),
        Option("gck_rest", 1, (0, 1), "GCK's level until a tape says otherwise"),
    )
    registers = ()

    def waveform(self, panel: Panel, options: Options, clock: Clock) -> Waveform:
        special = {"gck": Pin("gck", rest=options["gck_rest"]), "do0": Pin("do0", "input", rest=1)}
        pins = tuple(special.get(name, Pin(name)) for name in options["signals"])
        listens, hz = "do0" in options["signals"], clock.rate(2 * SLOT)
        return Waveform(
            Chain(1, 1, TAPE_WORDS // CHANNELS, CHANNELS, 1, 1, by_channel=False),
            # A tape has no rates of its own. These are of a usual one.
            Mode(16, fps=20, refresh_hz=400, light=1),
            dck_hz=hz,
            gck_hz=hz,
            load_time=0,
            pins=pins,
            fields={},
            driver=lambda registers: TapePlayer(pins),
            test_words=PAGE_WORDS * listens,
            do_pins=(0,) * listens,
        )


TRIAL = TrialChip()
