"""The AL5887's registers, light and faults, through both buses."""

import numpy as np
import pytest

from scanlight.host.virtual.models.al5887.chip import CYCLE, Al5887Model
from scanlight.host.virtual.models.base import Defect, Hardware
from scanlight.host.virtual.trace import MS, NS
from tests.host.virtual.models.al5887_bench import I2cBench, SpiBench

LINEAR = 0x8E
FULL = 0xFFF0
both_buses = pytest.mark.parametrize("bench_type", [I2cBench, SpiBench])


def started(bench_type=SpiBench, config=LINEAR, **options):
    bench = bench_type(**options)
    bench.write(None, 0x00, 0x40, config)
    return bench


def shown(bench):
    model = bench.run()
    assert not model.rules.violations
    return model.cycles[-1].levels[0, 0]


def send_picture(bench):
    """Gives the levels that it should have."""
    picture = np.random.default_rng(1).integers(0, 256, (bench.hardware.chips, 48))
    for chip, registers in enumerate(picture.tolist()):
        bench.write(chip, 0x08, *registers)
    products = picture[:, :12].repeat(3, axis=1) * picture[:, 12:]
    return np.minimum((products * 8192 + 65025) // 130050, 4095) << 4


@both_buses
def test_a_picture_is_exact_however_the_trace_is_cut(bench_type):
    bench = started(bench_type, chips=4)
    expected = send_picture(bench)
    bench.read(3, 0x14, 2)
    edges = np.concatenate([wire.edges for wire in bench.trace().wires.values()])
    results = []
    for cuts in (), edges, edges[::7] + 1:
        model = bench.run(cuts)
        bench.wait(-600_000)
        assert not model.rules.violations
        assert np.array_equal(model.cycles[-1].levels[0, 0], expected)
        light = [cycle.levels.tolist() for cycle in model.cycles]
        results.append((light, bench.answer.edges.tolist(), model.rules.closest))
    assert results[0] == results[1] == results[2]


@both_buses
def test_late_power_up(bench_type):
    bench = started(bench_type)
    send_picture(bench)
    middle = round((500_000 + bench.now) / 2 * NS)
    bench.wait(500_000)
    bench.write(None, 0x00, 0x40, LINEAR)
    expected = send_picture(bench)
    bench.wait(600_000)
    model, trace = Al5887Model(bench.hardware), bench.trace()
    model.feed(trace.between(middle, trace.end))
    assert model.cycles[0].start == middle
    assert np.array_equal(model.cycles[-1].levels[0, 0], expected)


def test_cycles_run_from_power_up_and_weigh_light_by_time():
    bench = started()
    last_rise = 250 + 15 * 500
    bench.now = 3.75 * CYCLE / NS - last_rise
    bench.write(0, 0x14, 0xFF)
    cycles = bench.run().cycles
    assert [cycle.levels[0, 0, 0, 0] for cycle in cycles[:5]] == [0, 0, 0, 0x4000, FULL]
    assert (cycles[1].start, cycles[1].visits, cycles[1].lit) == (266_666_667, 8, 266_666_667)


@pytest.mark.parametrize(
    ("config", "brightness", "color", "level"),
    [
        (LINEAR, 255, 255, FULL),
        (LINEAR, 255, 1, 16 << 4),
        (LINEAR, 4, 4, 1 << 4),
        (0x8A, 255, 255, 0xFF80),
        (0x8A, 128, 255, 257 << 7),
        (0x8A, 4, 4, 0),
        (0xAE, 255, 255, FULL),
        (0xAE, 128, 255, 244 << 4),
        (0xAE, 0, 255, 0),
        (0x8F, 255, 255, 0),
    ],
)
def test_duty(config, brightness, color, level):
    bench = started(config=config)
    bench.write(0, 0x13, brightness)
    bench.write(0, 0x37, color)
    assert shown(bench)[0, 35] == level


def test_bank_mode_of_the_datasheets_example():
    bench = started()
    bench.write(0, 0x02, 0xFE, 0x0F, 51, 255, 0, 85)
    bench.write(0, 0x14, *[255] * 6)
    assert shown(bench)[0].tolist() == [FULL] * 3 + [819 << 4, 0, 273 << 4] * 11


@both_buses
@pytest.mark.parametrize(("how", "kept"), [("standby", 0xFF), ("reset", 0), ("en", 0)])
def test_going_dark(bench_type, how, kept):
    bench = started(bench_type)
    bench.write(0, 0x37, 0xFF, 0xFE)
    if how == "en":
        bench.set("en", 0)
        bench.set("en", 1, 3000)
        bench.wait(503_000)
    else:
        bench.write(0, *{"standby": (0x00, 0), "reset": (0x38, 0xFF)}[how])
    color = bench.read(0, 0x37)
    assert not shown(bench).any()
    assert bench.bytes_at(color) == [kept]


@both_buses
def test_defaults_and_writable_registers(bench_type):
    bench = bench_type()
    before = bench.read(1, 0, 128)
    bench.write(1, 0, *[0x5C] * 128)
    after = bench.read(1, 0, 128)
    shown(bench)
    expected = [0, 0xAE, 0, 0, 0xFF, 0, 0, 0] + [0xFF] * 12 + [0] * 108
    expected[0x65] = 0x10
    assert bench.bytes_at(before) == expected
    for address in *range(0x38), 0x66, 0x67, 0x68, *range(0x6A, 0x72), 0x74, 0x75:
        expected[address] = 0x5C
    assert bench.bytes_at(after) == expected


@pytest.mark.parametrize(
    ("rset", "config", "dimming", "milliamps"),
    [
        (2100, LINEAR, 0, 39),
        (2100, 0x8C, 0, 29.25),
        (2100, LINEAR, 0x20, 7),
        (2100, LINEAR, 0x1F, 70),
        (2100, LINEAR, 0x3F, 38),
        (14700, LINEAR, 0, 5.57),
        (36500, LINEAR, 0, 2.24),
        (2000, LINEAR, 0x1F, 73.5),
        (1000, LINEAR, 0x20, 14.7),
    ],
)
def test_current(rset, config, dimming, milliamps):
    bench = started(config=config, rext=(rset,) * 3)
    bench.write(0, 0x66, dimming)
    bench.write(0, 0x14, 1)
    rules = bench.run().rules
    assert rules.closest["IOUT"].measured == pytest.approx(milliamps, abs=0.005)
    assert bool(rules.broken) == (milliamps > 70)


@both_buses
def test_led_faults_latch_until_cleared(bench_type):
    defects = [Defect("open", 0, 1, 0, 9), Defect("short", 0, 1, 0, 35)]
    bench = started(bench_type, defects=defects)
    bench.write(None, 0x14, *[255] * 36)
    bench.wait(270_000)
    bench.write(1, 0x37, 0)
    found = bench.read(1, 0x65) + bench.read(1, 0x76, 10)
    healthy = bench.read(0, 0x65)
    bench.write(1, 0x68, 0x02)
    cleared = bench.read(1, 0x65)
    bench.write(1, 0x68, 0x01)
    bench.wait(270_000)
    again = bench.read(1, 0x65) + bench.read(1, 0x7F)
    assert np.argwhere(shown(bench) == 0).tolist() == [[1, 9], [1, 35]]
    assert bench.bytes_at(found) == [0x13, 0, 2, 0, 0, 0, 0, 0, 0, 0, 8]
    assert bench.bytes_at(healthy + cleared + again) == [0x10, 0x10, 0x01, 0]


@pytest.mark.parametrize(
    ("color", "wait_code", "wait_us", "found"),
    [(8, 0, 270, 1), (7, 0, 2000, 0), (8, 0, 255, 0), (8, 3, 1055, 0), (8, 3, 1070, 1)],
)
def test_detection_needs_duty_and_time(color, wait_code, wait_us, found):
    bench = started(defects=[Defect("open", 0, 0, 0, 0)])
    bench.write(0, 0x67, wait_code)
    bench.write(0, 0x14, color)
    bench.wait(1000 * wait_us)
    fault = bench.read(0, 0x76)
    bench.run()
    assert bench.bytes_at(fault) == [found]


@pytest.mark.parametrize(
    ("kind", "flag", "mask", "low"),
    [
        ("short", 0x02, (0x68, 0x40), True),
        ("short", 0x02, (0x68, 0x48), False),
        ("short", 0x02, (0x74, 0x01), False),
        ("short", 0x02, (0x6D, 0x01), True),
        ("open", 0x01, (0x6D, 0x01), False),
        ("thermal", 0x04, (0x68, 0x50), False),
        ("undervoltage", 0x08, (0x68, 0x50), True),
    ],
)
def test_masks_quieten_err_but_not_the_flags(kind, flag, mask, low):
    led = (0, 24) if kind in ("open", "short") else ()
    bench = started(defects=[Defect(kind, 0, 0, *led)])
    bench.write(0, 0x68, 0x40)
    bench.write(0, *mask)
    bench.write(0, 0x14 + 24, 255)
    bench.wait(300_000)
    flags = bench.read(0, 0x65)
    assert bench.run().devices[0].pulls_err(bench.trace().end) == low
    assert bench.bytes_at(flags) == [0x10 | flag]


@both_buses
def test_a_missing_chip_is_silent_and_dark(bench_type):
    bench = started(bench_type, defects=[Defect("missing", 0, 0)])
    bench.write(None, 0x14, 255)
    answers = bench.read(0, 0x01) + bench.read(1, 0x01)
    assert shown(bench)[:, 0].tolist() == [0, FULL]
    assert bench.bytes_at(answers) == [0xFF, LINEAR]


def test_power_save_needs_30_ms_of_dark():
    bench = started(config=LINEAR | 0x10)
    bench.write(1, 0x14, 255)
    dark, lit = bench.run().devices.values()
    assert [dark.saves_power(time * MS) for time in (30, 31)] == [False, True]
    assert not lit.saves_power(31 * MS)
    assert dark.read(31 * MS, 0x00) == 0x40
    assert not dark.saves_power(32 * MS)


@pytest.mark.parametrize("wrong", [dict(chips=5), dict(lines=2), dict(facts={"bus": "can"})])
def test_impossible_hardware(wrong):
    with pytest.raises(ValueError, match="must be"):
        Al5887Model(Hardware(**dict(pins=1, chips=1, lines=1, vdd=3.3) | wrong))


def test_no_fault_is_flagged_while_clr_fault_stays_set():
    bench = started(defects=[Defect("open", 0, 0, 0, 0)])
    bench.write(0, 0x14, 255)
    reads = []
    for clear_bits in (0x03, 0x00):
        bench.write(0, 0x68, clear_bits)
        bench.wait(300_000)
        reads += bench.read(0, 0x68) + bench.read(0, 0x76)
    assert bench.run().rules.violations == []
    assert bench.bytes_at(reads) == [0x03, 0, 0x00, 1]
