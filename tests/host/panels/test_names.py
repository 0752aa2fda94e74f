"""`chip` and `rows` take what is printed on a chip, and values are read as engineers type them."""

import json
import re

import pytest

from scanlight import InputError, load_design
from scanlight.gateware.drivers import CHIPS
from scanlight.gateware.drivers.hub75.plain import Hub75
from scanlight.host.cli import main
from scanlight.host.panels.printed import COLUMN_DRIVERS, ROW_DRIVERS
from tests.support import ROOT, write_panel

SIZE = dict(width=32, height=16)


def plan(**panel):
    return load_design({"chip": "hub75", **SIZE, **panel}).plan


def refused(**panel):
    with pytest.raises(InputError) as error:
        plan(**panel)
    return str(error.value)


@pytest.mark.parametrize(
    ("printed", "kind", "options"),
    [
        ("ICN2037BP", "hub75", {"max_dck_mhz": 20}),
        ("ICND2038S", "fm6126a", {"latch_lat": 3}),
        ("icn 2038s", "fm6126a", {"latch_lat": 3}),
        ("DP3246", "fm6126a", {"latch_lat": 3, "reg1": 0x00FF, "reg2": 0xFF00}),
        ("FM6124HJ", "fm6126a", {}),
        ("SM16208SJ", "hub75", {}),
        ("SN74HC595N", "hub75", {"invert_data": True}),
        ("DP3264S", "dp3264", {}),
        ("ICN2153", "icnd2153", {}),
        ("ICND2053", "icn2053", {}),
        ("SM16380", "sm16380sc", {}),
        ("SM16380SC", "sm16380sc", {}),
        ("SM16380SH", "sm16380sh", {}),
        ("MBI5152GP", "mbi5153", {"vsync_lat": 3}),
        ("MBI5353GFN-B", "mbi5353", {}),
        ("spwm_strobe", "spwm_strobe", {}),
    ],
)
def test_a_printed_name_gives_its_kind_and_settings(printed, kind, options):
    panel = plan(chip=printed).panel
    assert (panel.chip, panel.options) == (kind, options)


@pytest.mark.parametrize(
    ("printed", "kind"),
    [
        ("74HC138D", "binary"),
        ("SN74LS138", "binary"),
        ("DP32019B", "binary"),
        ("DP32020A", "sm5368"),
        ("ICND2018", "sm5368"),
        ("RUL5158E", "sm5368"),
        ("SM5266PH", "sm5266"),
        ("APM4953", "direct"),
        ("two-wire", "two_wire"),
    ],
)
def test_a_printed_row_driver_gives_its_kind(printed, kind):
    assert plan(rows=printed, height=8).panel.rows == kind


@pytest.mark.parametrize(("key", "table"), [("chip", COLUMN_DRIVERS), ("rows", ROW_DRIVERS)])
def test_every_name_is_planned_or_sent_to_learn_and_is_in_the_docs(key, table):
    page = (ROOT / "docs/chips/names.md").read_text("utf-8").lower()
    for part in table:
        for name in part.names.split():
            assert name.lower() in page
        name = part.names.split()[-1]
        if not part.kind:
            assert "scanlight learn" in refused(**{key: name})
        elif part.kind != "al5887":
            size = dict(height=8) if key == "rows" else {}
            assert getattr(plan(**{key: name}, **size).panel, key) == part.kind
    assert {part.kind for part in COLUMN_DRIVERS} == {None, *CHIPS}


@pytest.mark.parametrize(
    ("panel", "cause"),
    [
        (dict(chip="SM16380XY"), "unknown chip"),
        (dict(chip="ICND1065AP"), "other registers"),
        (dict(chip="ICN2038"), "did you mean 'icn2038s'"),
        (dict(chip="LS9930"), "not public"),
        (dict(chip="ICN2018"), "give it as rows"),
        (dict(rows="FM6124"), "give it as chip"),
        (dict(chip="74HC245"), "only a buffer"),
        (dict(rows="binery"), "did you mean 'binary'"),
    ],
)
def test_a_name_that_cannot_be_driven_says_why(panel, cause):
    assert cause in refused(**panel)


def test_no_suggestion_crosses_between_plain_and_pwm_chips():
    names = [(name, part.kind) for part in COLUMN_DRIVERS for name in part.names.split()]
    is_plain = {name.lower(): isinstance(CHIPS[kind], Hub75) for name, kind in names if kind}
    suggested = 0
    for name in is_plain:
        for digit in "19":
            slip = re.sub(r"\d(?=\D*$)", digit, name)
            try:
                plan(chip=slip)
            except InputError as error:
                if match := re.search(r"did you mean '(\w+)'", str(error)):
                    suggested += 1
                    assert is_plain[match[1]] == is_plain[name], slip
    assert suggested > 20


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("rext", "4k7", (4700,) * 3),
        ("rext", "1,200 Ω", (1200,) * 3),
        ("rext", "880R", (880,) * 3),
        ("vdd", "3V3", 3.3),
        ("vdd", "3,3 V", 3.3),
        ("white_amps", "500mA", 0.5),
        ("refresh", "1.92 kHz", 1920),
        ("scan", "1/8 scan", 8),
        ("scan", "8S", 8),
        ("dead_time_ns", "2us", 2000),
        ("dead_time_ns", "1.5 µs", 1500),
        ("dead_time_ns", "1500", 1500),
        ("max_dck_mhz", "10 MHz", 10),
        ("reg2", "5FC0", 0x5FC0),
        ("reg3", "4047", 0x4047),
        ("reg2", "7DDB/71DB/5DDB", [0x7DDB, 0x71DB, 0x5DDB]),
        ("gain", "0x10", 16),
        ("invert_rows", "yes", True),
    ],
)
def test_values_as_engineers_type_them(key, text, value):
    if key in ("rext", "vdd", "white_amps", "refresh", "scan"):
        assert getattr(plan(chip="mbi5353", **{key: text}).panel, key) == value
    else:
        assert plan(chip="icn2053", options={key: text}).panel.options[key] == value


def test_plan_shows_the_kind_its_evidence_and_every_override(tmp_path, capsys):
    options = dict(reg2=40, dead_time_ns="2us")
    path = write_panel(tmp_path / "p.toml", options, chip="ICN2038S", rows="ICN2018", **SIZE)
    assert main(["plan", path, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["chip"], facts["rows"]) == ("fm6126a", "sm5368")
    assert facts["names"][0] == "ICN2038S is driven as fm6126a, latch_lat = 3 (second-hand)"
    assert facts["overridden"] == [
        "reg2 = 0x0028 (default 0x0040)",
        "dead_time_ns = 2000 (default 200)",
    ]
    assert any(line.startswith("latch_lat = 3 (second-hand)") for line in facts["assumed"])
    assert any("did you mean 0x0040" in line for line in facts["warnings"])
    assert main(["plan", path]) == 0
    text = capsys.readouterr().out
    assert all(line in text for line in facts["names"] + facts["overridden"])
