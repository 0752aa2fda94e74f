"""What holds for any panel file and any bytes."""

from contextlib import suppress

import numpy as np
from hypothesis import event, given, settings
from hypothesis import strategies as st

from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.planning.options import Between
from scanlight.gateware.drivers.planning.registers import Registers
from scanlight.host.link.packets import DamagedReply, decode_reply
from scanlight.host.network import artnet, ddp, e131
from scanlight.host.panels.layout import Layout
from tests.support import design_of

# From the datasheets, for 5 V and for 3.3 V: DCK and GCK in MHz, a chained bit in ns, and mA.
LIMITS = {
    "mbi5353": [(15, 33, 35, 20), (12.5, 20, 42, 10)],
    "al5958q": [(24, 24, 60, 20)] * 2,
    "al58263": [(25, 16, 40, 55), (15, 16, 60, 35)],
    "cfd435a": [(30, 16.67, 23, 20), (30, 16.67, 23, 12)],
    "al5887": [(2, 0, 0, 70)] * 2,
}
BOTH_EDGES_GCK = {"mbi5353": ("gclk_multiplier", 16.6, 10), "al5958q": ("double_edge_gck", 12, 12)}

junk = st.one_of(
    st.integers(-2, 70_000),
    st.floats(),
    st.text(max_size=3),
    st.lists(st.integers(0, 9), max_size=4),
    st.booleans(),
)


def mostly(sensible):
    return st.integers(0, 29).flatmap(lambda n: junk if n == 29 else sensible)


def values_of(option):
    allowed = option.allowed
    if isinstance(allowed, Between):
        return st.floats(allowed.low, allowed.high)
    return st.sampled_from(allowed)


@st.composite
def panel_files(draw):
    chip = CHIPS[draw(st.sampled_from(list(CHIPS)))]
    settable = {option.name: values_of(option) for option in chip.options}
    settable |= {
        f.name: st.integers(0, 1 << f.width) for f in Registers(chip.registers).user_fields()
    }
    settable["current"] = st.floats(0.1, 80)
    names = draw(st.lists(st.sampled_from(list(settable)), max_size=3))
    optional = {
        "scan": st.sampled_from([1, 2, 4, 8, 16, 32]),
        "vdd": st.floats(2.9, 5.6),
        "fps": st.floats(1, 200),
        "grey_bits": st.integers(8, 16),
        "refresh": st.floats(10, 8000),
        "rext": st.floats(200, 8000),
        "rows": st.sampled_from(["binary", "sm5368", "sm5266", "two_wire", "direct"]),
        "color_order": st.sampled_from(["rgb", "gbr", "mono"]),
    }
    keys = draw(st.lists(st.sampled_from(list(optional)), max_size=3))
    return {
        "chip": chip.name,
        "width": draw(mostly(st.integers(1, 12) | st.integers(1, 200))),
        "height": draw(mostly(st.sampled_from([2, 4, 8, 16, 32, 64]))),
        "options": {name: draw(mostly(settable[name])) for name in names},
        **{key: draw(mostly(optional[key])) for key in keys},
    }


@settings(max_examples=600)
@given(panel_files())
def test_a_panel_file_is_refused_in_one_line_or_keeps_every_limit(table):
    try:
        plan = design_of(**table).plan
    except ValueError as error:
        event("refused")
        assert type(error) is ValueError or type(error).__name__ == "InputError"
        assert len(str(error).splitlines()) == 1
        return
    panel, waveform, mode = plan.panel, plan.waveform, plan.waveform.mode
    supply = int(panel.vdd < 4.5)
    # Chips without a datasheet here are held to the usual limit of HUB75 panels.
    dck, gck, chained_bit, milliamps = LIMITS.get(panel.chip, [(25, 25, 0, 0)] * 2)[supply]
    if panel.chip in BOTH_EDGES_GCK and plan.registers[BOTH_EDGES_GCK[panel.chip][0]][0]:
        gck = BOTH_EDGES_GCK[panel.chip][1 + supply]
    assert waveform.dck_hz <= dck * 1e6
    assert waveform.gck_hz <= gck * 1e6
    both_edges = panel.chip == "mbi5353" and panel.options.get("dck_edges") != "rising"
    assert plan.chain.chips == 1 or 1e9 / waveform.dck_hz / (1 + both_edges) >= chained_bit
    assert max(plan.currents or [0]) <= milliamps * 1.005
    assert mode.fps >= (panel.fps or 0)
    assert mode.refresh_hz >= (panel.refresh or 0)
    assert mode.grey_bits == (panel.grey_bits or mode.grey_bits)
    assert 0 < mode.light <= 1

    layout = Layout.of(panel, plan.chain)
    used = layout.order[layout.order < np.prod(layout.shape)]
    np.testing.assert_array_equal(np.sort(used), np.arange(np.prod(layout.shape)))


HEADS = [b"", b"\x41\x01\x0b\x01", b"Art-Net\0\x00\x50\x00\x0e", b"\x00\x10\x00\x00ASC-E1.17\0\0\0"]


@settings(max_examples=300)
@given(st.sampled_from(HEADS), st.binary(max_size=200))
def test_parsers_raise_nothing_but_their_own_error(head, rest):
    parsers = {
        ddp.parse: ddp.DdpError,
        artnet.parse: artnet.ArtNetError,
        e131.parse: e131.SacnError,
    }
    for parse, error in parsers.items():
        with suppress(error):
            parse(head + rest)
    for line in (rest, rest.hex().encode()):
        with suppress(DamagedReply):
            assert len(decode_reply(line).page) < len(line)
