"""The S-PWM chips of HUB75 panels that take a grey clock.

All is second-hand. The ICN2053 and MBI5153 have been held against recordings of real panels.
"""

from dataclasses import replace

from scanlight.host.virtual.models.parts.shift_chain import PortTiming
from scanlight.host.virtual.models.parts.sources import WHOLE_CYCLES, habits
from scanlight.host.virtual.models.spwm16.hub75_chip import Hub75Spwm16
from scanlight.host.virtual.models.spwm16.profile import BitField, Facts, Hub75Profile, Ratings

ORDINARY = Ratings(
    PortTiming(
        data_setup=("data set-up", 5),
        data_hold=("data hold", 5),
        clock_to_do=("DCLK to DO", 25),
        lat_to_do=("LAT to DO", 25),
        lat_rise_setup=("LAT set-up", 10),
        lat_fall_setup=("LAT set-up", 10),
        lat_hold=("LAT hold", 10),
        lat_high=("LAT width", 15),
    ),
    dclk_mhz=25,
    dclk_width=("tw(DCLK)", 10),
    gclk_mhz=25,
    gclk_width=("tw(GCLK)", 10),
)
MBI5153_AT_5V = replace(
    ORDINARY,
    port=replace(ORDINARY.port, lat_fall_setup=("LAT fall to DCLK", 50), lat_low=("LAT low", 50)),
    dclk_mhz=30,
    gclk_mhz=33,
    both_edges_gclk_mhz=16.6,
)


class GenericSpwmModel(Hub75Spwm16):
    """A chip that the panel file alone describes. Its registers mean nothing to the model."""

    profile = Hub75Profile(
        Facts(
            latch_lat=1,
            vsync_lat=3,
            unlock_lat=14,
            register_lats=(4, 6, 8, 10, 2),
            dead_pulse_ns=0,
            dead_time_ns=1200,
            grey_at="top",
            line_pulses=138,
            visits=16,
            before_vsync_lats=(14, 12),
            writes_in_pause=True,
        ),
        at_5v=ORDINARY,
        at_3v3=ORDINARY,
        # A real ICN2053 panel works with 333 ns.
        rest_after_vsync_ns=300,
    )


class Icn2053Model(Hub75Spwm16):
    profile = replace(
        GenericSpwmModel.profile,
        last_line=BitField(1, 12, 8),
        read_lats=(5, 7, 9, 11),
        outputs_off_lat=13,
    )


class Fm6353Model(Hub75Spwm16):
    profile = replace(
        Icn2053Model.profile,
        facts=replace(Icn2053Model.profile.facts, grey_at="bottom", grey_bits=14),
    )


class Fm6363Model(Hub75Spwm16):
    profile = replace(
        Fm6353Model.profile,
        facts=replace(
            Fm6353Model.profile.facts,
            grey_bits=13,
            line_pulses=74,
            visits=32,
            dck_runs=True,
            first_line_extra=4,
        ),
        last_line=BitField(1, 13, 8),
    )


class Sm16380scModel(Hub75Spwm16):
    profile = replace(
        GenericSpwmModel.profile,
        facts=replace(
            GenericSpwmModel.profile.facts,
            register_lats=(4, 8, 16, 12, 6, 15, 11),
            before_vsync_lats=(),
            writes_in_pause=False,
            line_pulses=1024 // 2**3 + 3,
        ),
        last_line=BitField(1, 12, 7),
    )


class Mbi5153Model(Hub75Spwm16):
    sources = {"": "its preliminary datasheet, second-hand"} | WHOLE_CYCLES
    # The datasheet has a dead time. A recorded driver has none, and selects no row round a change.
    sources |= habits(
        "dead pulse", "dead time", "row change outside the dead time", "pulses a line"
    )
    profile = Hub75Profile(
        Facts(
            latch_lat=1,
            vsync_lat=3,
            unlock_lat=14,
            register_lats=(4, 8),
            dead_pulse_ns=300,
            dead_time_ns=1200,
            grey_at="top",
            reset_lat=10,
            pulses_before_vsync=50,
        ),
        at_5v=MBI5153_AT_5V,
        at_3v3=replace(MBI5153_AT_5V, dclk_mhz=25, gclk_mhz=20, both_edges_gclk_mhz=10),
        power_up_registers=(0x032B, 0x1010),
        last_line=BitField(1, 12, 8),
        unused_grey_bits=BitField(1, 7, 7),
        both_edges=BitField(1, 6, 6),
        most_grey_bits=14,
        section_counts=(512,),
        line_pulses=(513,),
        line_pulses_on_both_edges=(257,),
        read_lats=(5, 9),
        # The datasheet and one driver have this length, and a recorded driver has 3.
        other_vsync_lat=2,
        first_vsync_needs_data=True,
        rows_move_in_dead_pulse=True,
        rest_until_lat_rises=True,
        gclk_percent=20,
    )


class Mbi5252Model(Mbi5153Model):
    """One public driver lights it, as an MBI5153 with only the first register written."""

    sources = Mbi5153Model.sources | {"": "the MBI5153's datasheet, second-hand"}
    profile = replace(
        Mbi5153Model.profile,
        facts=replace(Mbi5153Model.profile.facts, vsync_lat=2, register_lats=(4,)),
        other_vsync_lat=None,
    )
