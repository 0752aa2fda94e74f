"""CFD435A: 16 sinks, with a frame memory of 32 lines.

Its datasheet gives the pin timing and the current. The commands and registers are second-hand.
"""

from dataclasses import replace

from scanlight.host.virtual.models.base import SOME_REXT
from scanlight.host.virtual.models.parts.shift_chain import PortTiming
from scanlight.host.virtual.models.parts.sources import each_from
from scanlight.host.virtual.models.spwm16.chip import Spwm16Model
from scanlight.host.virtual.models.spwm16.profile import BitField, Facts, Floats, Profile, Ratings

AT_5V = Ratings(
    PortTiming(
        data_setup=("TSETUP2", 3),
        data_hold=("THOLD2", 5),
        clock_to_do=("TpLH1", 20),
        # No known command loads the shift register.
        lat_to_do=("TpLH1", 20),
        lat_rise_setup=("TSETUP1", 10),
        lat_fall_setup=("TSETUP1", 10),
        lat_hold=("THOLD1", 10),
        lat_high=("TWLATCH", 15),
    ),
    dclk_mhz=30,
    dclk_width=("TWDCLK", 15),
    gclk_mhz=30,
    gclk_width=("TWGCLK", 30),
    output_ma=20,
)


class Cfd435aModel(Spwm16Model):
    sources = Spwm16Model.sources | each_from(
        "a guess from its kin",
        "command length",
        "unlock command",
        "latches a frame",
        "dead pulse",
        "dead time",
        "GCLK rest before VSYNC",
        "GCLK rest after VSYNC",
        "row out of step",
        "row change outside the dead time",
    )
    profile = Profile(
        Facts(
            latch_lat=1,
            vsync_lat=3,
            unlock_lat=14,
            register_lats=(4, 6, 8, 10),
            dead_pulse_ns=300,
            dead_time_ns=1200,
            grey_at="top",
        ),
        at_5v=AT_5V,
        # The datasheet times the pins at 5 V only.
        at_3v3=replace(AT_5V, output_ma=12),
        power_up_registers=(0, 0, 0, 0),
        last_line=BitField(1, 10, 6),
        refresh_multiple=BitField(1, 12, 11),
        unused_grey_bits=BitField(2, 3, 2),
        both_edges=BitField(3, 2, 2),
        gain=BitField(1, 5, 0),
        section_counts=(1024, 512, 256, 128),
        line_pulses=(1041, 529, 273, 145),
        line_pulses_on_both_edges=(529, 273, 145, 81),
        milliamps=lambda gain, rext: 218 / rext * (17 + gain),
    )

    def output_currents(self) -> Floats:
        return self.milliamps(SOME_REXT)[:, None, :, None]
