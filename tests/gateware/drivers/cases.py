"""Panels that between them use each chip's modes, scans, chains, lanes and supplies."""

from scanlight.host.panels.file import load_design
from tests.support import SMALL, design_of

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
            width=7, height=64, grey_bits=13, vdd=3.3, rows="sm5266", rext=880, fps=30, refresh=1000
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
    "al5958q": {
        "16 bits, one chip, single edge": dict(
            width=16, height=2, scan=1, grey_bits=16, vdd=5, options=dict(double_edge=False)
        ),
        "32 lines": dict(width=20, height=32, vdd=3.3, rext=[3000, 2000, 1400]),
        "32 lines, cut short": dict(width=32, height=32, fps=60, options=dict(cut_cycle=True)),
        "the gain with every frame": dict(width=64, height=2, rext=650, options=dict(current=2)),
        "mono, other facts": dict(
            width=100,
            height=3,
            grey_bits=15,
            refresh=30_000,
            color_order="mono",
            options=dict(start_lat=12, latch_lat=1, block_order="channel", black_frame=9, gap=0),
        ),
    },
    "al58263": {
        "static, automatic, APDM": dict(width=40, height=2, scan=1),
        "static, manual, PWM, mode 1, 3.3 V": dict(
            width=17,
            height=1,
            vdd=3.3,
            options=dict(
                sync="manual", modulation="pwm", transfer_mode=1, global_lat=2, latch_lat=0
            ),
        ),
        "40 rows of two colours": dict(
            width=16, height=40, scan=40, grey_bits=12, rows="sm5368", color_order="rb"
        ),
        "32 rows that load while lit": dict(width=16, height=32, rows="sm5266"),
        "mono, direct rows, 12 bits behind zeros": dict(
            width=30,
            height=4,
            grey_bits=12,
            color_order="mono",
            rows="direct",
            options=dict(blanking="zeros", transfer_mode=1, invert_rows=True),
        ),
    },
    "cfd435a": {
        "16 bits, single edge, 3.3 V": dict(
            width=16, height=1, grey_bits=16, vdd=3.3, refresh=100, options=dict(multiplier=False)
        ),
        "15 bits, sm5368 rows": dict(
            width=33, height=10, scan=5, grey_bits=15, rows="sm5368", fps=170
        ),
        "mono, other facts": dict(
            width=20,
            height=3,
            grey_bits=14,
            color_order="mono",
            rows="direct",
            options=dict(
                vsync_lat=2,
                unlock_lat=0,
                register_lats=[5, 7, 9, 11],
                line_pulses=97,
                dead_pulse_ns=0,
                grey_at="bottom",
                invert_dck=True,
            ),
        ),
    },
    "fm6126a": {
        "latch over the last clocks, slow, sm5368 rows": dict(
            width=20,
            height=6,
            grey_bits=14,
            rows="sm5368",
            options=dict(latch_lat=3, max_dck_mhz=10),
        ),
    },
    "hub75": {
        "150 cycles a second": dict(width=64, height=64, grey_bits=12, fps=150),
        "one lane, two banks of 8 bits": dict(width=64, height=16, scan=16, board="hx8k"),
        "three lanes": dict(width=40, height=9, scan=3, grey_bits=10, fps=1000),
        "two chains": dict(
            width=32,
            height=8,
            grey_bits=10,
            fps=1000,
            layout=dict(tiles=[1, 2], chain_per_row=True),
        ),
        "64 lines, both polarities inverted": dict(
            width=16,
            height=64,
            scan=64,
            grey_bits=9,
            fps=500,
            rows="sm5368",
            options=dict(invert_oe=True, invert_data=True),
        ),
        "43 two-wire rows in halves, green and red": dict(
            width=32,
            height=43,
            grey_bits=10,
            rows="two_wire",
            color_order="gr",
            layout=dict(fold="halves_swapped"),
        ),
        "mono, six lanes": dict(width=20, height=12, scan=2, fps=1000, color_order="mono"),
        "two-wire rows": dict(width=32, height=12, scan=6, grey_bits=9, rows="two_wire"),
        "mono, 8 planes, direct rows": dict(
            width=32, height=4, scan=4, grey_bits=8, rows="direct", color_order="mono"
        ),
    },
    "fm6363": {
        "an even first line, two-wire rows": dict(
            width=16, height=16, rows="two_wire", options=dict(first_line_extra=0)
        )
    },
    "hub12": {
        "two by two, red and green": dict(width=64, height=32, color_order="rg", grey_bits=10)
    },
    "fm6373": {"64 lines": dict(width=16, height=64, scan=64, rows="sm5368")},
    "icnd1065l": {
        "a long row clock in a short row": dict(
            width=16, height=6, rows="DP32020A", options=dict(row_clocks=52)
        ),
    },
    "sm16380sc": {
        "40 lines, inverted": dict(
            width=16,
            height=80,
            scan=40,
            rows="sm5368",
            options=dict(invert_oe=True, invert_data=True),
        ),
    },
    "mbi5153": {"13 bits, 3.3 V": dict(width=16, height=4, vdd=3.3, grey_bits=13, fps=1000)},
    "al5887": {
        "four on SPI": dict(width=9, height=5, color_order="bgr", options=dict(bus="spi")),
        "mono, no dither, 5 V": dict(
            width=10,
            height=3,
            vdd=5,
            color_order="mono",
            options=dict(dither=False, power_save=True),
        ),
    },
}

_FOUR_TILES = dict(width=128, height=128, layout=dict(tile_size=[64, 64]))
PLAIN_SIZES = {
    "64×64": dict(width=64, height=64, grey_bits=12),
    "64×64, `fps = 150`": dict(width=64, height=64, grey_bits=12, fps=150),
    "128×64": dict(width=128, height=64),
    "256×64": dict(width=256, height=64),
    "128×128, four tiles in one chain": _FOUR_TILES,
    "128×128, two chains": _FOUR_TILES | dict(layout=dict(tiles=[2, 2], chain_per_row=True)),
    "336×64": dict(width=336, height=64),
}

PANELS = {
    f"{chip}: {name}": dict(chip=chip, **panel)
    for chip, panels in CASES.items()
    for name, panel in panels.items()
}


def design_named(name):
    """One of these panels, or a shipped example."""
    return design_of(**PANELS[name]) if name in PANELS else load_design(name)


_SMALL = {
    "al5958q": dict(height=1, grey_bits=15),
    "al58263": dict(grey_bits=12),
    "al5887": dict(width=4, height=3),
    "mbi5353": SMALL,
    "cfd435a": dict(grey_bits=13),
    **{chip: dict(scan=2, grey_bits=8, fps=8000) for chip in ("hub75", "fm6126a", "fm6127")},
    **{chip: dict(scan=2, grey_bits=8, fps=4000) for chip in ("hub12", "hub08")},
    "icnd1065l": dict(scan=2, rows="sm5368"),
}


def small_design(chip):
    """A panel with a short PWM cycle, for tests that run many cycles or run slowly."""
    return design_of(**dict(chip=chip, width=16, height=2) | _SMALL.get(chip, dict(scan=2)))
