"""Panels that between them use each chip's modes, scans, chains, lanes and supplies."""

from gateware.drivers import CHIPS

CASES = {
    "mbi5353": {
        "16 bits, static": dict(width=16, height=1, grey_bits=16, refresh=100),
        "15 bits, two lanes, 3.3 V chain": dict(
            width=50, height=6, scan=3, grey_bits=15, vdd=3.3, refresh=9000, color_order="gbr"
        ),
        "14 bits, rising edges, no multiplier": dict(
            width=64,
            height=2,
            scan=1,
            grey_bits=14,
            refresh=140_000,
            options=dict(
                dck_edges="rising", multiplier=False, vsync_lat=2, current_gain=[9, 99, 127]
            ),
        ),
        "13 bits, 32 lines, one chip at 3.3 V": dict(
            width=7, height=64, grey_bits=13, vdd=3.3, rext=880, fps=30, refresh=1000
        ),
        "slow clocks, six lanes": dict(
            width=17,
            height=12,
            scan=2,
            grey_bits=13,
            options=dict(
                dck_edges="rising",
                max_dck_mhz=7,
                max_gck_mhz=10,
                dead_time_ns=4000,
                line_pulses=260,
            ),
        ),
    },
}


def cases_of(chip):
    """A chip with no cases of its own still gets a small panel."""
    return CASES.get(chip, {"small": dict(width=20, height=4)})


PANELS = {
    f"{chip}: {name}": dict(chip=chip, **panel)
    for chip in CHIPS
    for name, panel in cases_of(chip).items()
}
